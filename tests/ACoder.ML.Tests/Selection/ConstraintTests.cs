using ACoder.ML.Tests.Solvers;
using CsCheck;

namespace ACoder.ML.Tests.Selection;

public class ConstraintTests
{
    private const double Infinity = double.PositiveInfinity;

    [Fact]
    public void TheGapStaysABoundWithFactorsAndBounds()
    {
        var columns = Gen.OneOfConst(0, 1, 1, 3.0).Select(Gen.OneOfConst(
            (-Infinity, Infinity), (-Infinity, Infinity), (0, Infinity), (-0.25, 0.125), (0.25, Infinity), (0, 0), (-Infinity, -0.5)));
        PropertyTests.ForAll(
            Gen.Int[0, 9999].Select(columns.Array[2, 8], Gen.OneOfConst(0, 0.5, 1), Gen.Bool.Array[3], Gen.Enum<SolverRoute>()), sample =>
        {
            (int seed, (double Factor, (double Lower, double Upper) Range)[] terms, double mix, bool[] flags, SolverRoute route) = sample;
            Table table = Table.Random(seed, 150, terms.Length, flags[0] ? 1 : 0.3, weighted: true);
            double l1 = 0.02 * mix;
            double l2 = 0.02 * (1 - mix);
            double Objective(double[] w, double b) =>
                Reference.Loss(table, w, b) + w.Select((v, j) => terms[j].Factor * (l1 * Math.Abs(v) + l2 * v * v / 2)).Sum();
            (double[] weights, double bias) = Reference.Minimise(
                table, j => (l1 * terms[j].Factor, l2 * terms[j].Factor, terms[j].Range.Lower, terms[j].Range.Upper), flags[1]);

            var options = new Options
            {
                L1Regularization = l1,
                L2Regularization = l2,
                FitIntercept = flags[1],
                Route = route,
                PenaltyFactors = terms.Select(term => term.Factor).ToArray(),
                LowerBounds = terms.Select(term => term.Range.Lower).ToArray(),
                UpperBounds = terms.Select(term => term.Range.Upper).ToArray(),
            };
            ACoderTransformer model = table.Fit(options, vr: flags[2] && route is SolverRoute.Automatic or SolverRoute.Columns);
            Reference.AssertCertified(
                model.Report, Objective([.. model.Weights().Select(w => (double)w)], model.Bias()), Objective(weights, bias));
            Assert.All(model.Report.History, entry => Assert.False(entry.DualityGap < entry.Objective - Objective(weights, bias) - 1e-14));
            Assert.All(model.Weights(), (weight, j) => Assert.InRange(weight, terms[j].Range.Lower, terms[j].Range.Upper));
        });
    }

    [Fact]
    public void UnpenalisedColumnsMayBeCollinearOrPerfectlyBalanced()
    {
        // Every row comes twice, with opposite values in the last column, so that column's sums are all zero.
        Table half = Table.Random(1, 200, 4);
        Table table =
            new Table([.. half.Rows, .. half.Rows]).Map((row, i) => [.. row, row[0] > 0 ? 1 : 0, row[0] > 0 ? 0 : 1, i < 200 ? 1 : -1]);
        double[] factors = [1, 1, 1, 1, 0, 0, 0];
        TrainingReport report = table.Fit(new() { L1Regularization = 0.01, L2Regularization = 0, PenaltyFactors = factors }).Report;
        (double[] weights, double bias) = Reference.Minimise(table, j => (0.01 * factors[j], 0, -Infinity, Infinity));
        Reference.AssertCertified(report, report.Objective, Reference.Loss(table, weights, bias) + 0.01 * weights[..4].Sum(Math.Abs));
    }

    [Theory]
    [InlineData(100)]
    [InlineData(20)]
    public void AnUnpenalisedColumnThatSeparatesAllRowsOrSomeIsReported(int rows)
    {
        Table plain = Table.Random(1, 100, 3);
        ACoderTransformer model = plain.Map((row, i) => [.. row, plain.Rows[i].Label && i < rows ? 1 : 0])
            .Fit(new() { PenaltyFactors = [1, 1, 1, 0] });
        Assert.Equal(StopReason.Separable, model.Report.StopReason);
        Assert.InRange(model.Report.Iterations, 1, 60);
    }

    [Fact]
    public void ABoundThatSinglePrecisionLacksIsRoundedInwards()
    {
        ACoderTransformer model = Table.Random(1, 300, 4)
            .Fit(new() { LowerBounds = [-0.1, -0.1, -0.1, -0.1], UpperBounds = [0.1, 0.1, 0.1, 0.1] });
        Assert.True(model.Report.Converged);
        Assert.Equal(MathF.BitDecrement(0.1f), model.Weights().Max(Math.Abs));
    }

    [Theory]
    [InlineData(0, false, false, SolverRoute.GramMatrix)]
    [InlineData(0.01, false, false, SolverRoute.Direct)]
    [InlineData(0, true, false, SolverRoute.Columns)]
    [InlineData(0.01, true, true, SolverRoute.Columns)]
    public void GroupsEnterOrLeaveWholeAtTheOptimum(double l2, bool nonNegative, bool vr, SolverRoute route)
    {
        const double L1 = 0.04;
        Table table = Table.Random(3, 300, 12).Map((row, _) => [.. row.Select((value, j) => value * (1 + j % 2))]);
        int[][] given = [[9, 0, 4], [1, 2], [5, 7, 11], [3, 10]], all = [.. given, [6], [8]];
        double Objective(double[] w, double b) =>
            Reference.Objective(table, w, b, 0, l2) + all.Sum(group => L1 * Math.Sqrt(group.Length * group.Sum(j => w[j] * w[j])));

        // Proximal gradient descent.
        double[] weights = new double[12];
        double bias = 0;
        for (int iteration = 0; iteration < 3000; iteration++)
        {
            double[] errors =
                [.. table.Rows.Select(row => (1 / (1 + Math.Exp(-Reference.Score(row, weights, bias))) - (row.Label ? 1 : 0)) / 300)];
            weights =
                [.. weights.Select(
                    (w, j) => w - 0.2 * (l2 * w + errors.Select((error, i) => error * table.Rows[i].Features.GetItemOrDefault(j)).Sum()))
                        .Select(w => nonNegative ? Math.Max(w, 0) : w)];
            bias -= 0.2 * errors.Sum();
            foreach (int[] group in all)
            {
                double factor = Math.Max(0, 1 - 0.2 * L1 * Math.Sqrt(group.Length / group.Sum(j => weights[j] * weights[j])));
                Array.ForEach(group, j => weights[j] *= factor);
            }
        }

        ACoderTransformer model = table.Fit(new()
        {
            L1Regularization = L1,
            L2Regularization = l2,
            FeatureGroups = given,
            EnforceNonNegativity = nonNegative,
            Route = route,
            NumberOfBlocks = 5
        }, vr);
        Reference.AssertCertified(
            model.Report, Objective([.. model.Weights().Select(w => (double)w)], model.Bias()), Objective(weights, bias));
        Assert.All(model.Report.History, entry => Assert.True(entry.DualityGap >= entry.Objective - Objective(weights, bias)));
        Assert.Equal(weights.Select(Math.Sign), model.Weights().Select(Math.Sign));
        Assert.Equal([false, true], given.Select(group => group.Any(j => weights[j] != 0)).Distinct().Order());
    }

    [Fact]
    public void FeatureOptionsAreCheckedAndCopied()
    {
        (Options Options, string Message)[] cases =
        [
            (new() { PenaltyFactors = [1, -1, 1] }, "PenaltyFactors[1] is -1"),
            (new() { PenaltyFactors = [1, 1] }, "PenaltyFactors's length is 2, but it must equal the 3 slots"),
            (new() { EnforceNonNegativity = true, UpperBounds = [1, 1, -1] }, "LowerBounds[2] is 0, but with its upper bound of -1"),
            (new() { LowerBounds = [double.NaN, 0, 0] }, "LowerBounds[0] is NaN"),
            (new() { FeatureGroups = [[0, 1], [1]] }, "at most one group"),
            (new() { FeatureGroups = [[0, 3]] }, "only 3 slots"),
            (new() { FeatureGroups = [[0, 1]], PenaltyFactors = [1, 2, 1] }, "equal PenaltyFactors"),
            (new() { FeatureGroups = [[0, 1]], UpperBounds = [1, 1, 1] }, "0 or infinite"),
            (new() { PositiveInstanceWeight = 0 }, "PositiveInstanceWeight is 0"),
        ];
        Table table = Table.Random(1, 50, 3);
        foreach ((Options options, string message) in cases)
            Assert.Contains(message, Assert.Throws<ArgumentOutOfRangeException>(() => table.Fit(options)).Message);

        double[] factors = [1, 1, 1];
        ACoderTrainer trainer = new MLContext().BinaryClassification.Trainers.ACoder(new Options { PenaltyFactors = factors });
        factors[0] = 1000;
        Reference.AssertSameBits(table.Fit(), trainer.Fit(table.View()));
    }
}
