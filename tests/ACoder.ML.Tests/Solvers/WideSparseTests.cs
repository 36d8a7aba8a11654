using ACoder.ML.Benchmarks.Support;

namespace ACoder.ML.Tests.Solvers;

/// <summary>Rows like text: a few common columns, many rare ones, and most of those in one row only.</summary>
public class WideSparseTests
{
    private const int Width = 40_000;

    private static readonly Table Counts = Words(binary: false), Presence = Words(binary: true);

    public static IEnumerable<object[]> Optima() => Case.Read(RealData.Folder, Case.Wide)
        .Where(problem => !problem.Data.StartsWith("imdb", StringComparison.Ordinal))
        .Select(problem => new object[] { problem.Data, problem.L1, problem.L2, problem.Optimum });

    [RealDataTheory]
    [MemberData(nameof(Optima))]
    public void TextAndCategoriesReachTheCertifiedOptimum(string name, double l1, double l2, double optimum)
    {
        Table table = Table.Read(Pipelines.Open(new MLContext(1), RealData.Folder, name));
        foreach (bool vr in new[] { false, true })
            Reference.AssertCertified(table, table.Fit(new() { L1Regularization = l1, L2Regularization = l2 }, vr), optimum, 5e-13);
    }

    [Theory]
    [InlineData(false, 0, 1e-3, true)]
    [InlineData(false, 0, 1e-3, false)]
    [InlineData(true, 0, 1e-4, true)]
    [InlineData(false, 5e-4, 1e-3, true)]
    [InlineData(true, 5e-4, 0, true)]
    public void CompactedAndSampledFitsMatchACoderAloneOnEveryColumn(bool binary, double l1, double l2, bool intercept)
    {
        Table table = binary ? Presence : Counts;
        Options Plain() => new() { L1Regularization = l1, L2Regularization = l2, FitIntercept = intercept, Route = SolverRoute.Columns };

        // Factors, even of one, leave the columns as they are.
        Options exact = Plain();
        exact.PenaltyFactors = [.. Enumerable.Repeat(1.0, Width)];
        exact.AllowVarianceReduction = false;
        exact.ConvergenceTolerance = 1e-9;
        ACoderTransformer alone = table.Fit(exact), model = table.Fit(Plain());

        Assert.Equal((true, 0), (alone.Report.Converged, alone.Report.VarianceReducedIterations));
        Reference.AssertCertified(table, model, alone.Report.Objective);
        Assert.Contains("VR-A-CODER in", model.Report.ToString());
        Assert.Equal((Width, model.Weights().Count(weight => weight != 0)), (model.Report.FeatureCount, model.Report.NonZeroWeightCount));
        Assert.InRange(model.Report.NonZeroWeightCount, 0.98 * alone.Report.NonZeroWeightCount, 1.02 * alone.Report.NonZeroWeightCount);

        Options warm = Plain();
        warm.ExampleWeightColumnName = "Weight";
        Assert.InRange(
            new MLContext().BinaryClassification.Trainers.ACoder(warm).Fit(table.View(), alone.Model.SubModel).Report.Iterations, 0, 1);
    }

    [Theory]
    [InlineData("bounds")]
    [InlineData("factors")]
    [InlineData("standardised")]
    [InlineData("groups")]
    public void EveryPenaltyOptionReachesTheSameOptimum(string kind)
    {
        TrainingReport Fit(bool allow) => Counts.Fit(new()
        {
            L1Regularization = kind == "factors" ? 0 : 3e-4,
            L2Regularization = 1e-2,
            Route = SolverRoute.Columns,
            AllowVarianceReduction = allow,
            EnforceNonNegativity = kind == "bounds",
            UpperBounds = kind == "bounds" ? [.. Enumerable.Repeat(0.125, Width)] : null,
            PenaltyFactors = kind == "factors" ? [.. Enumerable.Range(0, Width).Select(j => j < 2 ? 0.0 : 1 + j % 3)] : null,
            StandardizePenalty = kind == "standardised",
            FeatureGroups = kind == "groups" ? [[0, 1, 2], [5, 9]] : null,
        }).Report;
        TrainingReport alone = Fit(allow: false), sampled = Fit(allow: true);
        Assert.True(alone.Converged && sampled.Converged, sampled.ToString());
        Assert.Equal(alone.Objective, sampled.Objective, 1e-6 * alone.Objective);
        Assert.NotEqual(0, sampled.VarianceReducedIterations);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(5e-4)]
    public void NeitherTheThreadsNorTheSeedChangeABit(double l1)
    {
        ACoderTransformer Fit(int threads) =>
            Counts.Fit(new() { L1Regularization = l1, Route = SolverRoute.Columns, NumberOfThreads = threads }, seed: threads);
        Reference.AssertSameBits(Fit(1), Fit(2));
        Reference.AssertSameBits(Fit(1), Fit(5));
    }

    [Theory]
    [InlineData(10f)]
    [InlineData(1e3f)]
    [InlineData(1e6f)]
    public void ARareColumnOfHugeValuesDoesNotHoldARidgeBack(float size)
    {
        // Its two largest rows are soon fitted. They are then most of its variance, and none of its curvature.
        int[] positives = [.. Enumerable.Range(0, Counts.Rows.Length).Where(i => Counts.Rows[i].Label).Take(8)];
        Table table = new([.. Counts.Rows.Select((row, i) =>
        {
            int rank = Array.IndexOf(positives, i);
            float value = rank < 0 ? 0 : rank < 2 ? 100 * size : size / 10;
            float[] values = [.. row.Features.GetValues(), value];
            var features = new VBuffer<float>(Width + 1, values.Length, values, [.. row.Features.GetIndices(), Width]);
            return new Support.Example { Label = row.Label, Features = features, Weight = row.Weight };
        })]);
        TrainingReport plain = Counts.Fit().Report, report = table.Fit().Report;
        Assert.True(report is { Converged: true, VarianceReducedIterations: > 0 }, report.ToString());
        Assert.InRange(report.DataPasses, 1, 4 * plain.DataPasses);
    }

    [Fact]
    public void APathAndItsFoldsSampleRowsToo()
    {
        var search = new CrossValidationOptions { NumberOfFolds = 3, Path = new() { L1Ratio = 0, NumberOfPoints = 5 } };
        ACoderTransformer model = new MLContext().BinaryClassification.Trainers.ACoder().WithCrossValidation(search).Fit(Counts.View());
        Assert.True(model.Report is { Converged: true, VarianceReducedIterations: > 0, Warnings: [] }, model.Report.ToString());
    }

    private static Table Words(bool binary)
    {
        var random = new Random(1);
        return new Table([.. Enumerable.Range(0, 1500).Select(_ =>
        {
            int[] words = [.. Enumerable.Range(0, random.Next(3, 50)).Select(_ => (int)Math.Pow(Width, random.NextDouble()) - 1)];
            int[] indices = [.. words.Distinct().Order()];
            float[] counts = [.. indices.Select(j => binary ? 1f : words.Count(word => word == j))];
            double score = indices.Sum(j => j % 7 == 3 ? 1 : j % 7 == 5 ? -1 : 0);
            return new Support.Example
            {
                Label = random.NextDouble() < 1 / (1 + Math.Exp(-score)),
                Features = new VBuffer<float>(Width, indices.Length, counts, indices),
                Weight = 1 + random.Next(3),
            };
        })]);
    }
}
