namespace ACoder.ML.Tests.Input;

public class LabelTests
{
    private readonly MLContext _ml = new(0);
    private readonly Table _table = Table.Random(1, 200, 4);

    [Fact]
    public void EveryTwoValuedLabelGivesTheSameModel()
    {
        IDataView[] views =
        [
            Labelled(1f, 0f), Labelled(1f, -1f), Labelled(1.0, -0.0), Labelled(1, -1), Labelled(1L, 0L), Labelled((byte)1, (byte)0),
            Labelled((short)1, (short)-1),
            Keyed(true, false), Keyed(1f, -1f), Keyed(10, 9), Keyed("spam", "ham"), Keyed("1", "0"),
        ];
        foreach (IDataView view in views)
            Reference.AssertSameBits(_table.Fit(), Fit(view));
    }

    [Fact]
    public void AKeysMeaningDoesNotDependOnWhichValueCameFirst()
    {
        IDataView data = Labelled("yes", "no");
        IDataView byValue = _ml.Transforms.Conversion.MapValueToKey(
            "Label", keyOrdinality: Microsoft.ML.Transforms.ValueToKeyMappingEstimator.KeyOrdinality.ByValue).Fit(data).Transform(data);
        Reference.AssertSameBits(Fit(Keyed("yes", "no")), Fit(byValue));
    }

    [Fact]
    public void OtherLabelsAreRefusedWithTheValuesAndTheFix()
    {
        IDataView three = View(_table.Rows.Select((_, i) => i % 3 - 1));
        (IDataView View, string Values)[] cases =
        [
            (Labelled(2f, 1f), "1, 2"), (Labelled(1f, 0.5f), "0.5, 1"), (three, "-1, 0, 1"), (Labelled("spam", "ham"), "'ham', 'spam'"),
            (_ml.Transforms.Conversion.MapValueToKey("Label").Fit(three).Transform(three), "a key with 3 values and holds -1, 0, 1"),
        ];
        foreach ((IDataView view, string values) in cases)
        {
            string message = Assert.Throws<ArgumentOutOfRangeException>(() => Fit(view)).Message;
            Assert.All(new[] { "'Label'", values, "MapValue" }, part => Assert.Contains(part, message));
        }
    }

    [Fact]
    public void EveryKindOfNumberIsEvaluatedFreshOrKept()
    {
        double auc = _ml.BinaryClassification.Evaluate(_table.Fit().Transform(_table.View())).AreaUnderRocCurve;
        double error = _ml.Regression.Evaluate(_ml.Regression.Trainers.ACoder().Fit(Labelled(1f, 0f)).Transform(Labelled(1f, 0f))).RSquared;
        IDataView unlabelled = _ml.Transforms.DropColumns("Label").Fit(Labelled(1, 0)).Transform(Labelled(1, 0));
        IDataView[] twoValued = [Labelled(1f, -1f), Labelled(1.0, -1.0), Labelled(1, -1), Labelled(1L, 0L), Labelled((byte)1, (byte)0)];
        foreach (IDataView data in twoValued)
        {
            Assert.All(
                KeptModels.Forms(_ml, Fit(data)),
                form => Assert.Equal(auc, _ml.BinaryClassification.Evaluate(form.Transform(data)).AreaUnderRocCurve));
        }

        foreach (IDataView data in new[] { Labelled(1, 0), Labelled(1L, 0L), Labelled(1.0, 0.0), Labelled((short)1, (short)0) })
        {
            ITransformer model = _ml.Regression.Trainers.ACoder().Append(_ml.Transforms.Concatenate("Both", "Label", "Score")).Fit(data);
            Assert.All(KeptModels.Forms(_ml, model), form => Assert.Equal(error, _ml.Regression.Evaluate(form.Transform(data)).RSquared));
            var folds = _ml.Regression.CrossValidate(data, _ml.Regression.Trainers.ACoderPoisson());
            Assert.InRange(folds.Average(fold => fold.Metrics.RootMeanSquaredError), 0.2, 0.6);

            ITransformer alone = _ml.Regression.Trainers.ACoder().Fit(data);
            Assert.Equal(KeptModels.Scores(model, data), KeptModels.Scores(KeptModels.Reload(_ml, alone), unlabelled));
            Assert.All(KeptModels.Forms(_ml, alone), form => KeptModels.AssertOnnxAgrees(_ml, form, data));
        }
    }

    [Fact]
    public void MissingLabelsAreSkipped()
    {
        ACoderTransformer expected = new Table(_table.Rows[..150]).Fit();
        IDataView numbers = View(_table.Rows.Select((row, i) => i >= 150 ? float.NaN : row.Label ? 1 : 0));
        foreach (IDataView data in new[] { numbers, _ml.Transforms.Conversion.MapValueToKey("Label").Fit(numbers).Transform(numbers) })
        {
            Reference.AssertSameBits(expected, Fit(data));
            Assert.Equal(50, Fit(data).Report.SkippedRows);
        }
    }

    private ACoderTransformer Fit(IDataView data) => _ml.BinaryClassification.Trainers.ACoder().Fit(data);

    private IDataView Labelled<T>(T positive, T negative) => View(_table.Rows.Select(row => row.Label ? positive : negative));

    private IDataView Keyed<T>(T positive, T negative) =>
        _ml.Transforms.Conversion.MapValueToKey("Label").Fit(Labelled(positive, negative)).Transform(Labelled(positive, negative));

    private IDataView View<T>(IEnumerable<T> labels) =>
        _ml.Data.LoadFromEnumerable(
            _table.Rows.Zip(labels, (row, label) => new Row<T> { Label = label, Features = [.. row.Features.DenseValues()] }).ToList());

    private sealed class Row<T>
    {
        public T Label { get; set; }

        [VectorType(4)]
        public float[] Features { get; set; }
    }
}
