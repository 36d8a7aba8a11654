using ACoder.ML.Statistics;
using Microsoft.ML.Trainers;

namespace ACoder.ML.Tests.Selection;

public class PathTests
{
    private readonly MLContext _ml = new(0);
    private readonly Table _table = Table.Random(1, 240, 18, weighted: true);

    private ACoderTrainer Trainer => _ml.BinaryClassification.Trainers.ACoder(exampleWeightColumnName: "Weight");

    [Theory]
    [InlineData(240, 18, 1, false)]
    [InlineData(240, 18, 0.3, true)]
    [InlineData(240, 18, 0, false)]
    [InlineData(25, 110, 1, false)]
    [InlineData(25, 110, 0, false)]
    public void EveryPointIsACertifiedTransformerFromOneReading(int rows, int width, double ratio, bool vr)
    {
        Table table = Table.Random(2, rows, width, weighted: true);
        int read = 0;
        var raw = new Options { ExampleWeightColumnName = "Weight", StandardizePenalty = false };
        ACoderTrainer trainer = vr ? _ml.BinaryClassification.Trainers.VrACoder(raw) : _ml.BinaryClassification.Trainers.ACoder(raw);
        IReadOnlyList<PathPoint> path =
            trainer.FitPath(table.View(wrap: all => all.Where(_ => ++read > 0)), new() { L1Ratio = ratio, NumberOfPoints = 12 });

        Assert.Equal((rows, 12), (read, path.Count));
        if (ratio > 0)
            Assert.Equal(rows < width ? 1e-2 : 1e-4, path[^1].Strength / path[0].Strength, 1e-12);
        else
            Assert.InRange(path[^1].Strength * rows / width, 1e-4, 1e-3);
        foreach (PathPoint point in path)
        {
            Reference.AssertCertified(
                table, point.ToTransformer(), Reference.Optimum(table, ratio * point.Strength, (1 - ratio) * point.Strength));
        }
    }

    [Theory]
    [InlineData("plain")]
    [InlineData("no bias")]
    [InlineData("free column")]
    [InlineData("non-negative groups")]
    public void ThePathStartsAtTheSmallestL1ThatSelectsNothing(string kind)
    {
        var options = new Options
        {
            ExampleWeightColumnName = "Weight",
            FitIntercept = kind != "no bias",
            PenaltyFactors = kind == "free column" ? [0, .. Enumerable.Repeat(1.0, 17)] : null,
            FeatureGroups = kind == "non-negative groups" ? [.. Enumerable.Range(0, 18).Chunk(3)] : null,
            EnforceNonNegativity = kind == "non-negative groups",
        };
        IReadOnlyList<PathPoint> path = _ml.BinaryClassification.Trainers.ACoder(options)
            .FitPath(_table.View(), new() { NumberOfPoints = 2, SmallestStrengthRatio = 0.98 });
        Assert.Equal(kind == "free column" ? 1 : 0, path[0].Report.NonZeroWeightCount);
        Assert.True(path[1].Report.NonZeroWeightCount > path[0].Report.NonZeroWeightCount);
        Assert.All(path, point => Assert.True(point.Report.Converged));
    }

    [Fact]
    public void AWarmStartReachesTheColdOptimumFromAnywhere()
    {
        Table table = _table.Map((row, _) => [.. row, 0, 7]), other = Table.Random(9, 100, 20);
        ACoderTrainer lasso =
            _ml.BinaryClassification.Trainers.ACoder(exampleWeightColumnName: "Weight", l1Regularization: 0.01, l2Regularization: 0);
        ACoderTransformer cold = lasso.Fit(table.View());
        LinearModelParameters[] starts =
        [
            cold.Model.SubModel, other.Fit().Model.SubModel,
            other.Map((row, _) => [.. row.Select(value => 1e-6f * value)]).Fit(new() { L2Regularization = 0 }).Model.SubModel,
            _ml.BinaryClassification.Trainers.LbfgsLogisticRegression().Fit(table.View()).Model.SubModel,
        ];
        foreach (LinearModelParameters start in starts)
            Reference.AssertCertified(table, lasso.Fit(table.View(), start), Reference.Optimum(_table, 0.01, 0));
        Assert.True(lasso.Fit(table.View(), cold.Model.SubModel).Report.Iterations < cold.Report.Iterations / 2);
        Assert.Contains("has 20 weights", Assert.Throws<ArgumentException>(() => lasso.Fit(_table.View(), starts[0])).Message);
    }

    [Theory]
    [InlineData(false, SolverRoute.GramMatrix)]
    [InlineData(false, SolverRoute.Direct)]
    [InlineData(true, SolverRoute.Columns)]
    public void AStepWithNoFeatureToMoveStillFitsTheBias(bool vr, SolverRoute route)
    {
        Table table = _table.Map((row, _) => [1 + 0.01f * row[0], .. row[1..]]);
        double[] fixedFirst = [2, .. new double[17]];
        ACoderTransformer model =
            table.Fit(new() { L2Regularization = 0, LowerBounds = fixedFirst, UpperBounds = fixedFirst, Route = route }, vr);
        Assert.True(model.Report.Converged);
        Assert.Equal(Reference.Minimise(table, j => (0, 0, fixedFirst[j], fixedFirst[j])).Bias, model.Bias(), 1e-5);
    }

    [Theory]
    [InlineData(CrossValidationMetric.LogLoss, false)]
    [InlineData(CrossValidationMetric.LogLoss, true)]
    [InlineData(CrossValidationMetric.AreaUnderRocCurve, false)]
    [InlineData(CrossValidationMetric.AreaUnderRocCurve, true)]
    public void CrossValidationPicksByItsRuleAndRefits(CrossValidationMetric metric, bool oneError)
    {
        var options =
            new CrossValidationOptions { Metric = metric, UseOneStandardErrorRule = oneError, Path = new() { NumberOfPoints = 30 } };
        ACoderTransformer model = _ml.Transforms.CopyColumns("Copy", "Label").Append(Trainer.WithCrossValidation(options))
            .Fit(_table.View())
            .LastTransformer;
        CrossValidationCurve curve = model.CrossValidation;
        double Badness(CrossValidationPoint point) => metric == CrossValidationMetric.LogLoss ? point.Mean : -point.Mean;

        Assert.Equal(curve.Points.Min(Badness), Badness(curve.Best));
        Assert.Equal(curve.Points.Where(point => Badness(point) <= Badness(curve.Best) + (oneError ? curve.Best.StandardError : 0))
            .Max(point => point.Fit.Strength), model.Report.L1Regularization);
        Assert.True(Badness(curve.Best) < Badness(curve.Points[0]) - 0.05 && curve.Best.StandardError > 0);
        Reference.AssertCertified(_table, model, Reference.Optimum(_table, model.Report));
    }

    [Fact]
    public void TheCurveIsThatOfFitsWhichNeverSawTheirFold()
    {
        // Each class's rows are alike but for a column of their own, so every stratified split gives the same answer.
        Table table =
            Table.Of(
                [.. Enumerable.Range(0, 12)
                    .Select(i => Enumerable.Range(0, 13).Select(j => j == i || j == 12 && i < 4 ? 1f : 0).ToArray())],
                [.. Enumerable.Range(0, 12).Select(i => i < 4)]);
        CrossValidationPoint point = Trainer.WithCrossValidation(
            new() { NumberOfFolds = 4, Path = new() { L1Ratio = 0, Strengths = [0.05] } }).Fit(table.View()).CrossValidation.Best;
        (double[] weights, double bias) =
            Reference.Minimise(new Table(table.Rows[1..10]), _ => (0, 0.05, double.NegativeInfinity, double.PositiveInfinity));
        Assert.Equal(Reference.Loss(new Table([table.Rows[0], .. table.Rows[10..]]), weights, bias), point.Mean, 1e-3);
        Assert.Equal(0, point.StandardError, 1e-3);
    }

    [Fact]
    public void FoldsFollowTheirSeedAndNotTheThreads()
    {
        IEnumerable<double> Curve(int seed, int threads) =>
            _ml.BinaryClassification.Trainers.ACoder(new Options { NumberOfThreads = threads })
            .WithCrossValidation(new() { Seed = seed, Path = new() { NumberOfPoints = 5 } }).Fit(Table.Random(1, 5000, 30).View())
            .CrossValidation.Points.Select(point => point.Mean);
        Assert.Equal(Curve(1, 1), Curve(1, 3));
        Assert.NotEqual(Curve(1, 1), Curve(2, 1));
    }

    [Fact]
    public void TooFewRowsOfAClassAndBadOptionsAreRefused()
    {
        var table = new Table([.. _table.Rows.Where(row => row.Label).Take(3), .. _table.Rows.Where(row => !row.Label)]);
        Assert.Contains("5 folds needs at least 5 rows of each class, but 3 are positive",
            Assert.Throws<InvalidOperationException>(() => Trainer.WithCrossValidation().Fit(table.View())).Message);
        Assert.Contains("NumberOfFolds is 1",
            Assert.Throws<ArgumentOutOfRangeException>(() => Trainer.WithCrossValidation(new() { NumberOfFolds = 1 })).Message);
        Assert.Contains("Strengths[1] is 2",
            Assert.Throws<ArgumentOutOfRangeException>(() => Trainer.FitPath(table.View(), new() { Strengths = [1, 2] })).Message);
    }

    [Fact]
    public void TheAreaUnderTheCurveCountsWeightsAndTies() =>
        Assert.Equal((2 * (1 + 0.5 * 3) + 1 * 4) / (3.0 * 4), HeldOutRows.AreaUnderRocCurve([5, 1, 1, 0], [1, 2, -3, -1]), 1e-15);
}
