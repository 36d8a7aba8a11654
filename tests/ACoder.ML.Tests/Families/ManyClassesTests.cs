using Microsoft.ML.Trainers;

namespace ACoder.ML.Tests.Families;

public class ManyClassesTests
{
    private readonly MLContext _ml = new(seed: 1);

    [Theory]
    [InlineData(2048, null, true)]
    [InlineData(50_000, null, true)]
    [InlineData(2048, 600_000L, true)]
    [InlineData(2048, 600_000L, false)]
    public void KeysThatNeverOccurCostNothingAndShareOneWarning(int keys, long? budget, bool useFile)
    {
        uint[] used = [7, 1000, (uint)keys - 1];
        var options = new ACoderMulticlassTrainer.Options { MaximumMemoryBytes = budget, UseTemporaryFile = useFile };
        options.L2Regularization = 1.0 / 3000;
        IDataView spread = View(Rows(3000, 3, k => used[k]), keys);

        var model = _ml.MulticlassClassification.Trainers.ACoder(options).Fit(spread);
        var plain = _ml.MulticlassClassification.Trainers.ACoder(options).Fit(View(Rows(3000, 3, k => (uint)k), 3));

        Assert.Equal(budget is null, model.Report.Storage == RowStorage.Memory);
        Assert.Equal(plain.Report.Objective, model.Report.Objective);
        Assert.EndsWith($"and {keys - 13} more. The model never predicts such a class.", Assert.Single(model.Report.Warnings));
        Assert.Equal(
            plain.Transform(spread).GetColumn<uint>("PredictedLabel").Take(20).Select(key => used[key - 1] + 1),
            model.Transform(spread).GetColumn<uint>("PredictedLabel").Take(20));
        Assert.InRange(_ml.MulticlassClassification.Trainers.ACoder(options).Fit(spread, model.Model).Report.Iterations, 0, 1);
    }

    [Theory]
    [InlineData(1500, 4500)]
    [InlineData(100, 5000)]
    public void ManyClassesOnCategoriesConvergeWithoutAClassMatrix(int classes, int rows)
    {
        TrainingReport report = _ml.MulticlassClassification.Trainers.ACoder().Fit(View(Rows(rows, classes, k => (uint)k), classes)).Report;

        Assert.True(report.Converged, report.ToString());
        Assert.NotEqual(0, report.VarianceReducedIterations);
    }

    [Theory]
    [InlineData(SolverRoute.Columns)]
    [InlineData(SolverRoute.GramMatrix)]
    public void ACancelledStepEndsAtOnceAndOneOutOfTimeIsAbandoned(SolverRoute route)
    {
        IDataView data = View(Rows(2000, 30, k => (uint)k), 30);
        using var source = new CancellationTokenSource();
        var limit = TimeSpan.FromMilliseconds(300);
        ACoderMulticlassTrainer Trainer(Action atStart, bool hasLimit) => _ml.MulticlassClassification.Trainers.ACoder(new()
        {
            L2Regularization = 5e-4,
            Route = route,
            StepsPerEpoch = 20_000_000,
            TimeLimit = hasLimit ? limit : null,
            CancellationToken = source.Token,
            Progress = new Callback(_ => atStart()),
        });

        TrainingReport report = Trainer(() => Thread.Sleep(route == SolverRoute.Columns ? TimeSpan.Zero : limit), true).Fit(data).Report;

        Assert.Equal(StopReason.TimeLimit, report.StopReason);
        Assert.Equal(report.History[0].Objective, report.Objective, 1e-6);
        Assert.Throws<OperationCanceledException>(() => Trainer(source.Cancel, false).Fit(data));
    }

    [Theory]
    [InlineData("a", "", "c")]
    [InlineData("a", "b", "a")]
    public void AModelWithEmptyOrRepeatedClassNamesLoadsAgain(params string[] names)
    {
        var schema = SchemaDefinition.Create(typeof(Row));
        schema["Label"].ColumnType = new KeyDataViewType(typeof(uint), 3);
        schema["Label"].AddAnnotation(
            "KeyValues", new VBuffer<ReadOnlyMemory<char>>(3, [.. names.Select(name => name.AsMemory())]),
            new VectorDataViewType(TextDataViewType.Instance, 3));
        IDataView data = _ml.Data.LoadFromEnumerable(Rows(300, 3, k => (uint)k), schema);
        ACoderTransformer<MaximumEntropyModelParameters> model = _ml.MulticlassClassification.Trainers.ACoder().Fit(data);

        using var file = new MemoryStream();
        _ml.Model.Save(model, data.Schema, file);
        ITransformer loaded = _ml.Model.Load(file, out _);

        Assert.Equal(model.Transform(data).GetColumn<float[]>("Score"), loaded.Transform(data).GetColumn<float[]>("Score"));
        Assert.Equal(names, loaded.GetCoefficients().Classes.Select(table => table.Bias.ClassName));
    }

    /// <summary>Two categories of eight levels, which say something of the class.</summary>
    private static List<Row> Rows(int count, int classes, Func<int, uint> keyOf)
    {
        var random = new Random(1);
        int LevelOf(int hint) => random.Next(3) == 0 ? random.Next(8) : hint % 8;
        return [.. Enumerable.Range(0, count).Select(i => new Row
        {
            Label = keyOf(i % classes),
            Features = new(16, 2, [1, 1], [LevelOf(i % classes), 8 + LevelOf(i % classes / 8)]),
        })];
    }

    private IDataView View(List<Row> rows, int keys)
    {
        var schema = SchemaDefinition.Create(typeof(Row));
        schema["Label"].ColumnType = new KeyDataViewType(typeof(uint), keys);
        return _ml.Data.LoadFromEnumerable(rows, schema);
    }

    private sealed class Row
    {
        public uint Label { get; set; }

        [VectorType(16)]
        public VBuffer<float> Features { get; set; }
    }
}
