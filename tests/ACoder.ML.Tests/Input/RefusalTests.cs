namespace ACoder.ML.Tests.Input;

public class RefusalTests
{
    private readonly MLContext _ml = new(0);

    [Theory]
    [InlineData("Nope", "Label", null, "'Nope'|Doubles, Unsized|FeatureColumnName|Concatenate")]
    [InlineData("Doubles", "Label", null, "'Doubles'|vector of Double|ConvertType")]
    [InlineData("Unsized", "Label", null, "'Unsized'|[VectorType(n)]")]
    [InlineData("Scalar", "Label", null, "'Scalar'|Concatenate")]
    [InlineData("Text", "Label", null, "'Text'|FeaturizeText")]
    [InlineData("Good", "Nope", null, "'Nope'|LabelColumnName")]
    [InlineData("Good", "Good", null, "label column 'Good'|Boolean")]
    [InlineData("Good", "Label", "Nope", "'Nope'|ExampleWeightColumnName")]
    [InlineData("Good", "Label", "Text", "weight column 'Text'|ConvertType")]
    public void ABadColumnIsNamedWithItsFixAloneAndInAPipeline(string features, string label, string weight, string parts)
    {
        IDataView data = _ml.Data.LoadFromEnumerable([new Mixed()]);
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder(label, features, weight);
        foreach (IEstimator<ITransformer> estimator in new IEstimator<ITransformer>[] { trainer,
            _ml.Transforms.CopyColumns("Copy", "Good").Append(trainer) })
        {
            string message = Assert.Throws<ArgumentOutOfRangeException>(() => estimator.Fit(data)).Message;
            Assert.All(parts.Split('|'), part => Assert.Contains(part, message));
        }
    }

    [Fact]
    public void ARowOfTheWrongLengthIsNamed()
    {
        IDataView data = _ml.Data.LoadFromEnumerable([new Mixed(), new Mixed { Good = [1, 2, 3] }]);
        Assert.Contains("Row 1 of the feature column 'Good' has 3 values", Assert.Throws<InvalidOperationException>(
            () => _ml.BinaryClassification.Trainers.ACoder(featureColumnName: "Good").Fit(data)).Message);
    }

    [Fact]
    public void AnInvalidOptionIsNamedWithItsValueAndTheRule()
    {
        (Options Options, string Message)[] cases =
        [
            (new() { L1Regularization = -0.5 }, "L1Regularization is -0.5, but it must be finite and not negative"),
            (new() { L2Regularization = double.NaN }, "L2Regularization is NaN"),
            (new() { ConvergenceTolerance = 0 }, "ConvergenceTolerance is 0, but it must be above 0"),
            (new() { MaximumNumberOfIterations = 0 }, "MaximumNumberOfIterations is 0, but it must be at least 1"),
            (new() { NumberOfThreads = -1 }, "NumberOfThreads is -1"),
            (new() { BatchSize = 0 }, "BatchSize is 0"),
            (new() { TimeLimit = TimeSpan.Zero }, "TimeLimit is 00:00:00"),
            (new() { FeatureColumnName = null }, "FeatureColumnName is null"),
            (new() { Route = SolverRoute.GramMatrix }, "Route is GramMatrix"),
            (new() { Form = SolverForm.Published }, "LipschitzConstant is null"),
        ];
        foreach ((Options options, string message) in cases)
        {
            Assert.Contains(
                message, Assert.Throws<ArgumentOutOfRangeException>(() => _ml.BinaryClassification.Trainers.VrACoder(options)).Message);
        }
    }

    [Fact]
    public void OptionsAreCopiedAndNeverChanged()
    {
        var options = new Options { L1Regularization = 0.01 };
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder(options);
        options.L1Regularization = 100;
        Assert.Equal(0.01, trainer.Fit(Table.Random(1, 50, 3).View()).Report.L1Regularization);
        Assert.Equal((null, null, null), (options.L2Regularization, options.NumberOfThreads, options.MaximumNumberOfIterations));
    }

    [Theory]
    [InlineData(1, 300)]
    [InlineData(0.1, 300)]
    [InlineData(1, 30_000)]
    public void BadRowsAreSkippedCountedAndWarnedOfOnce(double density, int rows)
    {
        Table clean = Table.Random(1, rows, 19, density);
        Example[] spoiled =
            [.. Table.Random(2, 7, 19, density)
                .Map((row, i) =>
                    [.. row.Select((value, j) =>
                        j != 2 + 8 * i ? value : i < 2 ? float.PositiveInfinity : float.NegativeInfinity)]).Rows];
        spoiled[3].Weight = 0;
        spoiled[4].Weight = -1;
        spoiled[5].Weight = float.NaN;
        spoiled[6].Weight = float.PositiveInfinity;
        var table = new Table([.. clean.Rows, .. density < 1 ? new Table(spoiled).AsSparse().Rows : spoiled]);
        List<string> log = [];
        _ml.Log += (_, e) => log.Add(e.RawMessage);

        ACoderTransformer model = _ml.BinaryClassification.Trainers.ACoder(exampleWeightColumnName: "Weight").Fit(table.View());
        Reference.AssertSameBits(clean.Fit(), model);
        Assert.Equal((7, rows), (model.Report.SkippedRows, model.Report.RowCount));
        Assert.Contains("Skipped 7 rows: 3 with infinite", Assert.Single(log, line => line.Contains("Skipped")));
    }

    [Fact]
    public void WhenNoRowRemainsTheColumnAndSlotAreNamed()
    {
        const float Infinity = float.PositiveInfinity;
        IDataView data =
            _ml.Data.LoadFromEnumerable([new Mixed { Scalar = Infinity, Good = [Infinity, 1] }, new Mixed { Scalar = -Infinity }]);
        string message = Assert.Throws<InvalidOperationException>(
            () => _ml.Transforms.Concatenate("Features", "Good", "Scalar").Append(_ml.BinaryClassification.Trainers.ACoder()).Fit(data))
                .Message;
        Assert.Contains("column 'Features', most often in slot 2 ('Scalar')", message);
        Assert.Contains("no rows", Assert.Throws<InvalidOperationException>(
            () => _ml.BinaryClassification.Trainers.ACoder(featureColumnName: "Good")
                .Fit(_ml.Data.LoadFromEnumerable(Array.Empty<Mixed>())))
                .Message);
    }

    private sealed class Mixed
    {
        public bool Label { get; set; }

        [VectorType(2)]
        public float[] Good { get; set; } = [1, 2];

        [VectorType(2)]
        public double[] Doubles { get; set; } = [1, 2];

        public float[] Unsized { get; set; } = [1, 2];

        public float Scalar { get; set; }

        public string Text { get; set; } = "a";
    }
}
