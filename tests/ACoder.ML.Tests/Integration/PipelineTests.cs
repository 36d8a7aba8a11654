using System.Globalization;
using Microsoft.ML.Trainers;
using CalibratedModel = Microsoft.ML.Calibrators.CalibratedModelParametersBase<
    Microsoft.ML.Trainers.LinearBinaryModelParameters, Microsoft.ML.Calibrators.PlattCalibrator>;

namespace ACoder.ML.Tests.Integration;

public class PipelineTests
{
    private readonly MLContext _ml = new(0);
    private readonly Table _table = Table.Random(1, 800, 9);

    [Fact]
    public void TheTestsRunOnTheMicrosoftMLThatWasAskedFor() =>
        Assert.StartsWith((string)AppContext.GetData("TestedMLVersion") ?? "unset",
            System.Diagnostics.FileVersionInfo.GetVersionInfo(typeof(MLContext).Assembly.Location).ProductVersion);

    [Fact]
    public void AppendsToAPipelineAndEvaluates()
    {
        IDataView data = _table.View(_ml);
        TransformerChain<ACoderTransformer> model = _ml.Transforms.CopyColumns("Inputs", "Features")
            .Append(_ml.BinaryClassification.Trainers.ACoder(featureColumnName: "Inputs", l2Regularization: 0)).Fit(data);
        CalibratedBinaryClassificationMetrics metrics = _ml.BinaryClassification.Evaluate(model.Transform(data));
        Assert.Equal(model.LastTransformer.Report.Objective, metrics.LogLoss * Math.Log(2), 1e-6);
    }

    [Fact]
    public void CrossValidatesLikeLbfgs()
    {
        double[] Losses(IEstimator<ITransformer> trainer) =>
            [.. _ml.BinaryClassification.CrossValidate(_table.View(_ml), trainer, numberOfFolds: 3, seed: 1)
                .Select(fold => fold.Metrics.LogLoss)];
        double[] expected = Losses(_ml.BinaryClassification.Trainers.LbfgsLogisticRegression(l1Regularization: 0));
        ACoderTrainer ours = _ml.BinaryClassification.Trainers.VrACoder(l2Regularization: 1.5 / _table.Rows.Length);
        Assert.Equal(expected, Losses(ours), (a, b) => Math.Abs(a - b) < 1e-3);
    }

    [Fact]
    public void PredictsOneRowAtATime()
    {
        ACoderTransformer model = _table.Fit();
        using PredictionEngine<Example, Prediction> engine =
            _ml.Model.CreatePredictionEngine<Example, Prediction>(model, _table.View(_ml).Schema);
        foreach (Example row in _table.Rows[..20])
        {
            Prediction prediction = engine.Predict(row);
            double score = Reference.Score(row, [.. model.Weights().Select(w => (double)w)], model.Bias());
            Assert.Equal(score, prediction.Score, 1e-5);
            Assert.Equal(1 / (1 + Math.Exp(-score)), prediction.Probability, 1e-5);
            Assert.Equal(score > 0, prediction.PredictedLabel);
        }
    }

    [Fact]
    public void DeclaresTheColumnsThatItAdds()
    {
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder();
        IDataView data = _table.View(_ml);
        IDataView scored = trainer.Append(_ml.Transforms.Concatenate("Both", "Score", "Probability")).Fit(data).Transform(data);
        Assert.Equal(
            ["Label", "Features", "Weight", "PredictedLabel", "Score", "Probability", "Both"], scored.Schema.Select(column => column.Name));
        Assert.False(trainer.Info.NeedNormalization || trainer.Info.WantCaching);
    }

    [Fact]
    public void AsStandardGivesTheSameModel()
    {
        IDataView data = _table.View(_ml);
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder();
        var standard = Assert.IsType<BinaryPredictionTransformer<CalibratedModel>>(trainer.Fit(data).AsStandard());
        Assert.Equal(standard.Model.SubModel.Weights, trainer.AsStandard().Fit(data).Model.SubModel.Weights);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ASavedModelScoresTheSameWhereOnlyMicrosoftMLIsInstalled(bool inChain)
    {
        IDataView data = _table.View(_ml);
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder(l1Regularization: 0.01);
        ITransformer model = inChain ? _ml.Transforms.NormalizeMinMax("Features").Append(trainer).Fit(data) : trainer.Fit(data);
        ModelScorer.AssertScoresTheSame(_ml, model, data, "Probability");
    }

    [Fact]
    public void AModelSavedByVersion1StillOpensWhole()
    {
        ITransformer model =
            _ml.Model.Load(Path.Combine(Checkout.Root, "tests", "ACoder.ML.Tests", "Integration", "Saved", "model-1.0.0.zip"), out _);
        CoefficientTable table = model.GetCoefficients();
        Assert.Equal(["Smokes"], table.Features.Select(row => row.Name));

        // It was fitted with no penalty to 3 positives in 4 where Smokes is 1, and 1 in 4 where it is 0.
        IDataView scored = model.Transform(_ml.Data.LoadFromEnumerable([new { Smokes = 1f }, new { Smokes = 0f }]));
        Assert.Equal([0.75f, 0.25f], scored.GetColumn<float>("Probability"), (float a, float b) => Math.Abs(a - b) < 1e-6);
    }

    /// <summary>Each line of scores.tsv has a model's name, its scores on the first three customers, and its biases.</summary>
    [Fact]
    public void EveryTrainersModelFromVersion1Point2ScoresAsItDid()
    {
        static float[] Numbers(string text) => [.. text.Split(' ').Select(word => float.Parse(word, CultureInfo.InvariantCulture))];
        string folder = Path.Combine(Checkout.Root, "tests", "ACoder.ML.Tests", "Integration", "Saved");
        string[][] cases = [.. File.ReadLines(Path.Combine(folder, "scores.tsv")).Select(line => line.Split('\t'))];
        Assert.Equal(6, cases.Length);
        foreach (string[] known in cases)
        {
            ITransformer model = _ml.Model.Load(Path.Combine(folder, known[0] + ".zip"), out _);
            float[] scores = KeptModels.Scores(model, _ml.Data.LoadFromEnumerable(Customers.All[..3]));
            Assert.Equal(Numbers(known[1]), scores, (float a, float b) => Math.Abs(a - b) <= 1e-6 * Math.Abs(a));
            Assert.Equal(Numbers(known[2]), model.GetCoefficients().Biases.Select(bias => (float)bias.Weight));
        }
    }

    [Theory]
    [InlineData(0, 0.01)]
    [InlineData(0.01, 0.01)]
    [InlineData(0.01, 0)]
    public void AgreesWithLbfgsAtEqualPenalties(double l1, double l2)
    {
        LinearBinaryModelParameters theirs =
            _ml.BinaryClassification.Trainers.LbfgsLogisticRegression(new LbfgsLogisticRegressionBinaryTrainer.Options
            {
                L1Regularization = (float)(800 * l1),
                L2Regularization = (float)(800 * l2),
                OptimizationTolerance = 1e-9f,
                NumberOfThreads = 1,
            }).Fit(_table.View(_ml)).Model.SubModel;
        ACoderTransformer ours = _table.Fit(new() { L1Regularization = l1, L2Regularization = l2, ConvergenceTolerance = 1e-9 });
        Assert.Equal(theirs.Weights.Append(theirs.Bias), ours.Weights().Append(ours.Bias()), (a, b) => Math.Abs(a - b) < 3e-3);
    }

    public sealed class Prediction
    {
        public float Score { get; set; }

        public float Probability { get; set; }

        public bool PredictedLabel { get; set; }
    }
}
