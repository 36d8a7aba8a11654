using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Benchmarks.Scale;

namespace ACoder.ML.Tests.Families;

/// <summary>Groups with several classes, on mini-batches and by direct solves.</summary>
public class JointSelectionTests
{
    private const int Width = 5000;

    [Theory]
    [InlineData(11, 2e-4, 0, false)]
    [InlineData(17, 2e-4, 1e-4, false)]
    [InlineData(9, 3e-4, 0, true)]
    public void GroupsOnShortTextsReachTheOptimumWithTheSameBitsOnAnyThreads(int classes, double l1, double l2, bool byHand)
    {
        var problem = new Problem(ClassesBenchmark.ShortTexts(700, classes, Width));
        IFittedTransformer Fit(int threads, bool samplesRows) => problem.Fit(options =>
        {
            (options.L1Regularization, options.L2Regularization, options.NumberOfThreads) = (l1, l2, threads);
            options.AllowVarianceReduction = samplesRows;
            ((ACoderMulticlassTrainer.Options)options).SelectFeaturesJointly = !byHand;
            options.FeatureGroups = byHand ? [.. Enumerable.Range(0, 1500).Select(slot => new[] { slot, Width - 1 - slot })] : null;
        });

        IFittedTransformer model = Fit(1, samplesRows: true);

        Assert.True(model.Report.Converged, model.Report.ToString());
        Assert.NotEqual(0, model.Report.VarianceReducedIterations);
        Assert.Equal(1, model.Report.Objective / Fit(1, samplesRows: false).Report.Objective, 1e-6);
        Assert.Equal(Problem.Parameters(model), Problem.Parameters(Fit(3, samplesRows: true)));
    }

    [Fact]
    public void OfTwoNearlyEqualWordsTheWeakerLeavesInFewerEpochsThanACoderTakesCycles()
    {
        var problem = new Problem(ClassesBenchmark.ShortTexts(700, 11, Width));
        foreach (Observation row in problem.Data.Rows)
        {
            int[] slots = row.Features.GetIndices().ToArray();
            float[] values = row.Features.GetValues().ToArray();
            row.Features = new(
                2 * Width, 2 * slots.Length, [.. values, .. values.Select(value => 0.999f * value)],
                [.. slots, .. slots.Select(slot => Width + slot)]);
        }

        IFittedTransformer model = problem.Fit(options => Select(options, 1e-3));
        TrainingReport cycles = problem.Fit(options =>
        {
            Select(options, 1e-3);
            options.AllowVarianceReduction = false;
        }).Report;

        Assert.True(model.Report.Converged, model.Report.ToString());
        Assert.InRange(model.Report.InnerIterations, 1, cycles.InnerIterations);
        Assert.All(model.GetCoefficients().Classes, table => Assert.DoesNotContain(table.Features.Skip(Width), row => row.Weight != 0));
    }

    [Fact]
    public void ADyingGroupOfASmallTableIsClosedInFewDirectSolves()
    {
        Problem problem = Problem.Random(Kind.Multinomial, 1, 600, 24, classes: 6).Map((row, _) =>
            row.Features.GetValues().ToArray() is var own ? (row.Label, [.. own.Select(value => value + 0.5f * own.Sum())]) : default);
        TrainingReport[] reports =
            [.. Enumerable.Range(1, 8).Select(step => problem.Fit(options => Select(options, Math.Pow(0.6, step + 3))).Report)];

        Assert.All(reports, report => Assert.True(report.Converged, report.ToString()));
        Assert.All(reports, report => Assert.InRange(report.Iterations, 0, 12));
        Assert.All(reports, report => Assert.Equal(report.Iterations, report.DirectIterations));
    }

    [Fact]
    public void ASearchWithGroupsOnWideRowsRanksAsExactFoldsDo()
    {
        var ml = new MLContext(seed: 1);
        var problem = new Problem(ClassesBenchmark.ShortTexts(400, 9, Width));
        CrossValidationCurve Search(IReadOnlyList<double> strengths, IReadOnlyList<double> factors = null)
        {
            var options =
                new ACoderMulticlassTrainer.Options { LabelColumnName = "Key", SelectFeaturesJointly = true, PenaltyFactors = factors };
            var search = new CrossValidationOptions { NumberOfFolds = 3, Path = new() { Strengths = strengths } };
            return ml.MulticlassClassification.Trainers.ACoder(options).WithCrossValidation(search)
                .Fit(problem.Data.View(ml)).CrossValidation;
        }

        CrossValidationCurve free = Search(null);
        CrossValidationCurve stated = Search([.. free.Points.Select(point => point.Fit.Strength)], free.Best.Fit.Report.PenaltyFactors);

        Assert.True(free.Best.Fit.Report.Converged);
        Assert.InRange(stated.Points.Single(point => point.Fit.Strength == free.Best.Fit.Strength).Mean / stated.Best.Mean, 1, 1.01);
    }

    private static void Select(LinearTrainerOptions options, double l1)
    {
        ((ACoderMulticlassTrainer.Options)options).SelectFeaturesJointly = true;
        (options.L1Regularization, options.L2Regularization) = (l1, 0);
    }
}
