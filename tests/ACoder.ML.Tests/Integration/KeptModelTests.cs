using MathNet.Numerics.Distributions;
using Microsoft.ML.Transforms;

namespace ACoder.ML.Tests.Integration;

/// <summary>A model must do what its fit said: fresh, loaded, exported, and where only Microsoft.ML is installed.</summary>
public class KeptModelTests
{
    private readonly MLContext _ml = new(0);
    private readonly Random _random = new(1);

    private double Noise => Normal.Sample(_random, 0, 1);

    [Theory]
    [InlineData(false, null, true)]
    [InlineData(true, null, true)]
    [InlineData(false, 600_000L, true)]
    [InlineData(true, 600_000L, false)]
    public void MissingCellsAreTrainedOnAndScoredAsTheirColumnsMean(bool isSparse, long? budget, bool useFile)
    {
        Table whole = Table.Random(1, 3000, 12, density: isSparse ? 0.2 : 1, weighted: true);
        Table holed = whole.Map((row, i) =>
            [.. row.Select((x, j) => j == 11 || j == 0 && _random.NextDouble() < (whole.Rows[i].Label ? 0.8 : 0.1) ? float.NaN : x)]);
        Example[] observed = [.. holed.Rows.Where(row => !float.IsNaN(row.Features.GetItemOrDefault(0)))];
        double sum = observed.Sum(row => (double)row.Weight * row.Features.GetItemOrDefault(0));
        float mean = (float)(sum / observed.Sum(row => (double)row.Weight));
        Table filled = holed.Map((row, _) => [.. row.Select((x, j) => !float.IsNaN(x) ? x : j == 0 ? mean : 0)]);
        IDataView data = (holed = isSparse ? holed.AsSparse() : holed).View();

        ACoderTransformer model = holed.Fit(new() { MaximumMemoryBytes = budget, UseTemporaryFile = useFile });
        Assert.Equal((3000, 0, 6000 - observed.Length), (model.Report.RowCount, model.Report.SkippedRows, model.Report.FilledCells));
        Assert.Equal(budget is null, model.Report.Storage == RowStorage.Memory);
        Assert.Empty(model.Report.Warnings);
        Assert.Equal(filled.Fit().Report.Objective, model.Report.Objective, 1e-6);
        Assert.Equal(KeptModels.Scores(filled.Fit(), filled.View()), KeptModels.Scores(model, data), (a, b) => Math.Abs(a - b) < 0.01);
        AssertKept(model, data);
    }

    [Fact]
    public void EveryTrainerFillsAndCentres()
    {
        IDataView data = Rows(600, i => (i % 3, [1e7f + 20 * (i % 3) + 9 * (float)Noise, i % 5 == 0 ? float.NaN : (float)Noise]));
        data = _ml.Transforms.Conversion.MapValueToKey("Key", "Label").Append(_ml.Transforms.Conversion.MapKeyToVector("Tags", "Key"))
            .Fit(data).Transform(data);
        IEstimator<ITransformer>[] trainers =
        [
            _ml.MulticlassClassification.Trainers.ACoder("Key"), _ml.MulticlassClassification.Trainers.ACoderMultiLabel("Tags"),
            _ml.Regression.Trainers.ACoderPoisson(), _ml.Regression.Trainers.ACoderTweedie().WithCrossValidation(0, 2),
        ];
        foreach (ITransformer model in trainers.Select(trainer => trainer.Fit(data)))
        {
            Assert.Equal((true, 120), (model.GetReport().Converged, model.GetReport().FilledCells));
            Assert.IsType<NormalizingTransformer>(((IEnumerable<ITransformer>)model.AsStandard()).ElementAt(1));
            Assert.All(KeptModels.Scores(model, data), score => Assert.True(float.IsFinite(score)));
            Assert.All(KeptModels.Forms(_ml, model), form => Assert.Equal(KeptModels.Scores(model, data), KeptModels.Scores(form, data)));
        }
    }

    [Theory]
    [InlineData("timestamps", null)]
    [InlineData("timestamps", 0.0)]
    [InlineData("cubic", 0.0)]
    public void ColumnsFarFromZeroScoreAsWellAsTheFitDid(string kind, double? l2)
    {
        (double, float[]) Timestamps(int _)
        {
            float start = 1.7e9f + _random.Next(100_000), end = start + _random.Next(3000);
            return ((end - start) / 100 + 0.1 * Noise, [start, end]);
        }

        (double, float[]) Cubic(int _)
        {
            double year = 1990 + _random.Next(31), t = (year - 2005) / 10;
            return (t * t * t - t + 0.1 * Noise, [(float)year, (float)(year * year), (float)(year * year * year)]);
        }

        IDataView data = Rows(2000, kind == "cubic" ? Cubic : Timestamps);
        var model = _ml.Regression.Trainers.ACoder(l2Regularization: l2).Fit(data);
        double error = _ml.Regression.Evaluate(model.Transform(data)).RootMeanSquaredError;

        Assert.True(model.Report.Converged || kind == "cubic", model.Report.ToString());
        Assert.Equal(1, error / Math.Sqrt(2 * model.Report.History[^1].Objective), 0.01);
        Assert.InRange(error, 0.09, kind == "cubic" ? 0.2 : 0.11);
        AssertKept(model, data, onnxTolerance: 0.03);

        // The parameters and the table are for the features as they were given.
        CoefficientTable loaded = KeptModels.Reload(_ml, model).GetCoefficients();
        Assert.Equal(model.Model.Weights, loaded.Features.Select(row => (float)row.Weight));
        Assert.Equal((model.Model.Bias, "Features[0]"), ((float)loaded.Bias.Weight, loaded.Features[0].Name));
    }

    [Fact]
    public void OrdinaryDataGetsNoStep()
    {
        IDataView data = Rows(500, i => (i % 30 + Noise, [1990 + i % 30, (float)Noise]));
        Assert.IsType<RegressionPredictionTransformer<Microsoft.ML.Trainers.LinearRegressionModelParameters>>(
            KeptModels.Reload(_ml, _ml.Regression.Trainers.ACoder().Fit(data)));
    }

    [Fact]
    public void ImportanceSeesThroughTheSteps()
    {
        IDataView data = _ml.Data.LoadFromEnumerable([.. Enumerable.Range(0, 400).Select(
            i => new { Label = i % 20, Time = 1.7e9f + 128 * (i % 20), Other = i % 7 == 0 ? float.NaN : (float)Noise })]);
        ITransformer model = _ml.Transforms.Concatenate("Features", "Time", "Other").Append(_ml.Regression.Trainers.ACoder()).Fit(data);
        foreach (ITransformer form in new[] { model, KeptModels.Reload(_ml, model).AsStandard() })
        {
            var importance = _ml.Regression.PermutationFeatureImportance(form, form.Transform(data));
            Assert.Equal(-2, importance["Time"].RSquared.Mean, 0.3);
            Assert.Equal(0, importance["Other"].RSquared.Mean, 0.001);
        }
    }

    [Theory]
    [InlineData(float.NaN, "ReplaceMissingValues")]
    [InlineData(1.7e9f, "NormalizeMeanVariance")]
    public void TrainersThatKeepOnlyTheParametersRefuseWhatNeedsAStep(float offset, string remedy)
    {
        IDataView data = Rows(300, i => (i % 3, [128 * (i % 3 + i % 2) + (float.IsNaN(offset) && i > 9 ? 0 : offset)]));
        data = _ml.Transforms.Conversion.MapValueToKey("Label").Fit(data).Transform(data);
        var trainers = _ml.MulticlassClassification.Trainers;
        ACoderTrainer binary = _ml.BinaryClassification.Trainers.ACoder();
        IEstimator<ITransformer> mend = float.IsNaN(offset) ? _ml.Transforms.ReplaceMissingValues("Features")
            : _ml.Transforms.NormalizeMeanVariance("Features", fixZero: false);
        IEstimator<ITransformer>[] both = [trainers.OneVersusAll(binary), trainers.PairwiseCoupling(binary)];
        foreach (IEstimator<ITransformer> trainer in both)
        {
            Assert.Contains(remedy, Assert.Throws<InvalidOperationException>(() => trainer.Fit(data)).Message);
            Assert.InRange(_ml.MulticlassClassification.Evaluate(mend.Append(trainer).Fit(data).Transform(data)).MicroAccuracy, 0.5, 1);
        }
    }

    [Fact]
    public void AsStandardKeepsEachStepsScope()
    {
        IDataView data = Table.Random(1, 300, 4).View();
        var shifted = _ml.Transforms.CopyColumns("Kept", "Features")
            .Append(_ml.Transforms.Expression("Features", "x => x + 1", "Features"), TransformerScope.Training);
        var flat = shifted.Append(_ml.BinaryClassification.Trainers.ACoder()).Fit(data);
        var nested = _ml.Transforms.CopyColumns("First", "Label").Append(shifted)
            .Append(_ml.BinaryClassification.Trainers.ACoder()).Fit(data);
        foreach (TransformerChain<ACoderTransformer> model in new[] { flat, nested })
        {
            var standard = (TransformerChain<ITransformer>)model.AsStandard();
            Assert.Equal(KeptModels.Scores(model, data), KeptModels.Scores(standard, data));
            Assert.Equal(
                model.Transform(data, TransformerScope.Everything).GetColumn<float>("Score"),
                standard.Transform(data, TransformerScope.Everything).GetColumn<float>("Score"));
        }
    }

    [Fact]
    public void AFigureThatMeansNothingIsAnError()
    {
        IDataView data = Customers.View(_ml, Customers.All, "Months", "Calls");
        Coefficient squares = _ml.Regression.Trainers.ACoder("Charge").Fit(data).GetCoefficients()["Months"];
        Coefficient margin = _ml.BinaryClassification.Trainers.AveragedPerceptron("Left").Fit(data).GetCoefficients()["Months"];
        var classes = _ml.MulticlassClassification.Trainers.ACoder("PlanKey");
        IDataView tagged = _ml.Transforms.Conversion.MapKeyToVector("Label", "PlanKey").Fit(data).Transform(data);
        ITransformer tags = KeptModels.Reload(_ml, _ml.MulticlassClassification.Trainers.ACoderMultiLabel().Fit(tagged));
        Coefficient tag = tags.GetCoefficients().Features[0];

        Assert.All([squares, margin], row => Assert.Throws<InvalidOperationException>(() => row.OddsRatio));
        Assert.Equal(Math.Exp(tag.Weight), tag.OddsRatio);
        Assert.StartsWith("Months: ", squares.ToString());
        Assert.Contains("\"Ratio\":null", System.Text.Json.JsonSerializer.Serialize(squares));
        Assert.Contains("Biases", Assert.Throws<InvalidOperationException>(() => classes.Fit(data).GetCoefficients().Bias).Message);
        Assert.Throws<InvalidOperationException>(() => classes.FitPath(data, new() { Strengths = [0.1] })[0].Bias);
    }

    private void AssertKept(ITransformer model, IDataView data, double onnxTolerance = 1e-4)
    {
        float[] scores = KeptModels.Scores(model, data);
        Assert.All(KeptModels.Forms(_ml, model), form => Assert.Equal(scores, KeptModels.Scores(form, data)));
        Assert.Equal(scores, KeptModels.Scores(model, model.Transform(data)));
        ModelScorer.AssertScoresTheSame(_ml, model, data, "Score");
        KeptModels.AssertOnnxAgrees(_ml, model, data, onnxTolerance);
    }

    private IDataView Rows(int count, Func<int, (double Label, float[] Features)> draw)
    {
        Row[] rows = [.. Enumerable.Range(0, count).Select(draw).Select(row => new Row((float)row.Label, row.Features))];
        var schema = SchemaDefinition.Create(typeof(Row), SchemaDefinition.Direction.Read);
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, rows[0].Features.Length);
        return _ml.Data.LoadFromEnumerable(rows, schema);
    }

    private sealed record Row(float Label, float[] Features);
}
