using Microsoft.ML.Trainers;
using Candidate = ACoder.ML.Training.Search.Thresholds.Candidate;
using LabelOptions = ACoder.ML.ACoderMultiLabelTrainer.Options;

namespace ACoder.ML.Tests.Families;

public class MultiLabelTests
{
    private readonly MLContext _ml = new(seed: 1);

    [Theory]
    [InlineData(12, 1, 0, 1e-3, false)]
    [InlineData(12, 1, 1e-2, 0, true)]
    [InlineData(5000, 0.004, 0, 1e-4, false)]
    [InlineData(5000, 0.004, 2e-4, 1e-4, false)]
    [InlineData(5000, 0.004, 5e-4, 0, true)]
    public void EachLabelIsItsOwnBinaryFitFromOneReadingOnAnyThreads(int width, double density, double l1, double l2, bool vr)
    {
        var rows = Tagged.Random(1, 900, width, density, labels: 11);
        int read = 0;
        ACoderTransformer<LinearMulticlassModelParameters> Fit(int threads)
        {
            var options = new LabelOptions
            {
                L1Regularization = l1,
                L2Regularization = l2,
                ExampleWeightColumnName = "Weight",
                NumberOfThreads = threads,
            };
            var trainers = _ml.MulticlassClassification.Trainers;
            return (vr ? trainers.VrACoderMultiLabel(options) : trainers.ACoderMultiLabel(options)).Fit(rows.View(() => read++));
        }

        ACoderTransformer<LinearMulticlassModelParameters> model = Fit(1);
        Assert.Equal(900, read);
        Assert.True(model.Report.Converged, model.Report.ToString());
        Assert.Equal(Problem.Parameters(model), Problem.Parameters(Fit(3)));
        double total = 0;
        foreach ((CoefficientTable table, int k) in model.GetCoefficients().Classes.Select((table, k) => (table, k)))
        {
            double objective = rows.Objective(k, table, l1, l2);
            Assert.Equal(1, objective / rows.Binary(k).Fit(new() { L1Regularization = l1, L2Regularization = l2 }).Report.Objective, 1e-6);
            total += objective;
        }

        Assert.Equal(total, model.Report.Objective, 1e-9 * total);
        Assert.InRange(model.Report.DualityGap.Value, 0, 1e-6 * total);
        Assert.Equal(Enumerable.Range(0, model.Report.Iterations + 1), model.Report.History.Select(entry => entry.Iteration));
    }

    [Fact]
    public void KeysBooleansAndNumbersAreTheSameLabels()
    {
        var rows = Tagged.Random(2, 200, 6, 1, labels: 4);
        double[] Fit(string label) => Problem.Parameters(_ml.MulticlassClassification.Trainers.ACoderMultiLabel(label).Fit(rows.View()));
        Assert.Contains(rows.Rows, row => row.Keys.All(key => key == 0));
        Assert.Equal(Fit("Label"), Fit("Keys"));
        Assert.Equal(Fit("Label"), Fit("Numbers"));
    }

    [Theory]
    [InlineData(6, 1, 4)]
    [InlineData(6, 1, 2)]
    [InlineData(5000, 0.004, 4)]
    public void AConstantLabelGetsAConstantProbabilityAndAWarning(int width, double density, int labels)
    {
        var rows = Tagged.Random(2, 300, width, density, labels);
        rows.Rows.ForEach(row => (row.Label[0], row.Label[1]) = (false, true));
        var model = _ml.MulticlassClassification.Trainers.ACoderMultiLabel(l2Regularization: 1e-3).Fit(rows.View());

        Assert.Equal(labels > 2 ? StopReason.Converged : StopReason.SingleClass, model.Report.StopReason);
        Assert.Collection(
            model.Report.Warnings,
            warning => Assert.Contains("No training row has the label 'Label[0]'", warning),
            warning => Assert.Contains("Every training row has the label 'Label[1]'", warning));
        Assert.All(model.Transform(rows.View()).GetColumn<float[]>("Probability"), chances =>
        {
            Assert.Equal(1.0 / 602, chances[0], 1e-6);
            Assert.Equal(601.0 / 602, chances[1], 1e-6);
        });
    }

    [Fact]
    public void ABadLabelIsRefusedWithTheFixAndAMissingOneIsSkipped()
    {
        var rows = Tagged.Random(2, 50, 3, 1, labels: 3);
        ITransformer Fit(string label) => _ml.MulticlassClassification.Trainers.ACoderMultiLabel(label).Fit(rows.View());
        Assert.Contains("TokenizeIntoWords", Assert.Throws<ArgumentOutOfRangeException>(() => Fit("Weight")).Message);
        rows.Rows[7].Numbers[1] = float.NaN;
        Assert.Equal(1, Fit("Numbers").GetReport().SkippedRows);
        rows.Rows[9].Numbers[1] = 2;
        Assert.Contains("holds 2 in row 9", Assert.Throws<ArgumentOutOfRangeException>(() => Fit("Numbers")).Message);
        Assert.Contains("ChangeModelThreshold", Assert.ThrowsAny<ArgumentException>(
            () => _ml.BinaryClassification.Trainers.ACoder().WithCrossValidation(new() { ChooseThresholds = true })).Message);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void StreamedRowsReachTheSameOptimum(bool useFile)
    {
        var rows = Tagged.Random(3, 20_000, 30, 1, labels: 3);
        TrainingReport Fit(long? budget) => _ml.MulticlassClassification.Trainers
            .ACoderMultiLabel(new LabelOptions { L2Regularization = 5e-5, MaximumMemoryBytes = budget, UseTemporaryFile = useFile })
            .Fit(rows.View()).Report;
        TrainingReport streamed = Fit(2_000_000);
        Assert.Equal(useFile ? RowStorage.TemporaryFile : RowStorage.DataView, streamed.Storage);
        Assert.True(streamed.Converged);
        Assert.Equal(1, streamed.Objective / Fit(null).Objective, 1e-6);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void APathStartsWhereTheFirstWeightEntersAndEveryPointIsOptimal(bool isGrouped)
    {
        var rows = Tagged.Random(4, 200, 6, 1, labels: 3);
        int[][] groups = isGrouped ? [[0, 1, 2], [3, 4]] : null;
        var path = _ml.MulticlassClassification.Trainers
            .ACoderMultiLabel(new LabelOptions { FeatureGroups = groups, ExampleWeightColumnName = "Weight", StandardizePenalty = false })
            .FitPath(rows.View(), new() { NumberOfPoints = 8, SmallestStrengthRatio = 0.3 });

        Assert.Equal(0, path[0].Report.NonZeroWeightCount);
        Assert.NotEqual(0, path[1].Report.NonZeroWeightCount);
        double Binary(int k, double l1) =>
            rows.Binary(k).Fit(new() { L1Regularization = l1, L2Regularization = 0, FeatureGroups = groups }).Report.Objective;
        double Sum(double l1) => Enumerable.Range(0, 3).Sum(k => Binary(k, l1));
        Assert.All(path, point => Assert.Equal(1, point.Report.Objective / Sum(point.Strength), 1e-6));
    }

    [Theory]
    [InlineData(20, 1, 0)]
    [InlineData(3000, 0.01, 0)]
    [InlineData(3000, 0.01, 1)]
    public void ASearchChoosesThresholdsThatRaiseF1AndAreSaved(int width, double density, double ratio)
    {
        var all = Tagged.Random(5, 4000, width, density, labels: 5);
        (IDataView train, IDataView test) = (new Tagged(all.Rows[..2500]).View(), new Tagged(all.Rows[2500..]).View());
        ACoderTransformer<LinearMulticlassModelParameters> Fit(bool choose) => _ml.MulticlassClassification.Trainers.ACoderMultiLabel()
            .WithCrossValidation(new() { Path = new() { L1Ratio = ratio }, NumberOfFolds = 3, ChooseThresholds = choose }).Fit(train);
        MultiLabelMetrics Measure(ITransformer model) => _ml.MulticlassClassification.EvaluateMultiLabel(model.Transform(test));
        (var plain, var chosen) = (Fit(false), Fit(true));

        Assert.True(chosen.Report.Converged);
        Assert.Equal(Problem.Parameters(plain), Problem.Parameters(chosen));
        Assert.Equal(1, Measure(plain).LogLoss / plain.CrossValidation.Best.Mean, 0.12);
        Assert.InRange(Measure(chosen).MacroF1Score - Measure(plain).MacroF1Score, 0.02, 1);

        using var file = new MemoryStream();
        _ml.Model.Save(chosen, train.Schema, file);
        IDataView scored = _ml.Model.Load(file, out _).Transform(test);
        double[] thresholds = [.. Enumerable.Range(0, 5).Select(k => chosen.CrossValidation.Thresholds[$"Label[{k}]"])];
        Assert.All(
            scored.GetColumn<float[]>("Probability").Zip(scored.GetColumn<bool[]>("PredictedLabel")),
            row => Assert.Equal(row.First.Zip(thresholds, (chance, least) => chance > least), row.Second));
    }

    [Fact]
    public void AThresholdMovesOnlyOnClearEvidence()
    {
        static Candidate[] Label(int positives, float high, float low) =>
            [.. Enumerable.Range(0, 400).Select(i => new Candidate(i < positives ? high : low, 1, i < positives))];
        Candidate[] lone = [.. Enumerable.Range(0, 400).Select(i => new Candidate(-6 - i / 400f, 1, i == 200))];
        Assert.Equal([0, -2.5f, 0], Training.Search.Thresholds.ForMicroF1([Label(200, 1, -1), Label(40, -2, -3), lone]));
    }

    [RealDataTheory]
    [InlineData(0, 1)]
    [InlineData(0, 2)]
    [InlineData(1, 3)]
    public void ChosenThresholdsDoNoWorseThanAHalfOnEnronsRareTags(double ratio, int seed)
    {
        IDataView train = _ml.Data.LoadFromLibSvmFile(RealData.PathOf("text/enron.libsvm"));
        IDataView test = _ml.Data.LoadFromLibSvmFileLike(RealData.PathOf("text/enron.t.libsvm"), train);
        var search = new CrossValidationOptions { Path = new() { L1Ratio = ratio }, ChooseThresholds = true, Seed = seed };
        var chosen = _ml.MulticlassClassification.Trainers.ACoderMultiLabel().WithCrossValidation(search).Fit(train);
        IDataView scored = chosen.Transform(test);
        IDataView atAHalf = _ml.Transforms.Expression("PredictedLabel", "s => s > 0", "Score").Fit(scored).Transform(scored);

        MultiLabelMetrics moved = _ml.MulticlassClassification.EvaluateMultiLabel(scored);
        MultiLabelMetrics plain = _ml.MulticlassClassification.EvaluateMultiLabel(atAHalf);
        Assert.InRange(moved.MicroF1Score, Math.Max(plain.MicroF1Score, 0.54), 1);
        Assert.InRange(moved.MacroF1Score, plain.MacroF1Score, 1);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ATagThatTrainingNeverSawIsAMiss(bool dropsTheText)
    {
        IDataView Rows(params string[][] tags) => _ml.Data.LoadFromEnumerable(
            [.. Enumerable.Range(0, 40).Select(i => new { Tags = tags[i % 2], X = (float)(i % 2) })]);
        var model = _ml.Transforms.Conversion.MapValueToKey("Label", "Tags").Append(_ml.Transforms.Concatenate("Features", "X"))
            .Append(_ml.MulticlassClassification.Trainers.ACoderMultiLabel()).Fit(Rows(["a"], ["b"]));
        IDataView scored = model.Transform(dropsTheText ? Rows(["a", "new"], ["b"]) : Rows(["a", "new", "new"], ["b", ""]));
        scored = dropsTheText ? _ml.Transforms.DropColumns("Tags").Fit(scored).Transform(scored) : scored;

        MultiLabelMetrics metrics = _ml.MulticlassClassification.EvaluateMultiLabel(scored);
        Assert.Equal(["a", "b", dropsTheText ? "(unseen)" : "new"], metrics.Labels.Select(label => label.Name));
        Assert.Equal((20, 0), (metrics.Labels[2].Support, metrics.Labels[2].Recall));
        Assert.Equal((0.8, 2.0 / 3), (metrics.MicroF1Score, metrics.MacroF1Score));
        Assert.InRange(metrics.LogLoss, 0, 0.5);
    }

    [Fact]
    public void TheMetricsAreScikitLearns()
    {
        // metrics.py makes the same rows.
        Scored RowAt(int i)
        {
            float[] scores = [.. Enumerable.Range(0, 4).Select(k => (i * (k + 3) % 11 - 5 - 2 * k) / 2f)];
            bool[] labels = [.. scores.Select((score, k) => score + i * i * (k + 2) % 7 > 2)];
            return new Scored { Label = labels, Score = scores, PredictedLabel = Array.ConvertAll(scores, score => score > 0) };
        }

        MultiLabelMetrics metrics =
            _ml.MulticlassClassification.EvaluateMultiLabel(_ml.Data.LoadFromEnumerable(Enumerable.Range(0, 60).Select(RowAt)));
        double[] ours =
        [
            metrics.LogLoss, metrics.MicroF1Score, metrics.MacroF1Score,
            .. metrics.Labels.SelectMany(label => new[] { label.Precision, label.Recall, label.F1Score, label.AreaUnderRocCurve }),
        ];
        string answers = File.ReadAllText(Path.Combine(Checkout.Root, "tests", "ACoder.ML.Tests", "Families", "metrics.tsv"));
        Assert.Equal(
            answers.Split('\t').Select(word => double.Parse(word, System.Globalization.CultureInfo.InvariantCulture)), ours,
            (expected, actual) => Math.Abs(expected - actual) < 1e-12);
    }

    private sealed class Scored
    {
        [VectorType(4)]
        public bool[] Label { get; set; }

        [VectorType(4)]
        public float[] Score { get; set; }

        [VectorType(4)]
        public bool[] PredictedLabel { get; set; }
    }
}
