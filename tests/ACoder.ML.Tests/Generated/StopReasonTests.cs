namespace ACoder.ML.Tests.Generated;

/// <summary>Tables on which a claim is easily false, with their known minima.</summary>
public class StopReasonTests
{
    [Theory]
    [InlineData("Squared", 1e6, 9.9996e-5)]
    [InlineData("Squared", 202_400, 9.9996e-5)]
    [InlineData("Poisson", 3e4, 9.11162e-4)]
    public void ACodeBesideItsOwnLevelsReachesTheMinimum(string loss, float shift, double minimum)
    {
        int[] levels = [0, 1, 2, 3];
        float[][] features = [.. levels.Select(g => levels.Select(slot => slot == g ? 1f : 0).Prepend(shift + g).ToArray())];
        double[] labels = [.. levels.Select(g => loss == "Squared" ? g + 1.0 : g * g)];
        var problem = new SmallProblem(Enum.Parse<LossKind>(loss), features, labels) { L1 = 1e-4 };

        IFittedTransformer model = problem.Fit();

        Assert.Null(GeneratedProblemTests.FaultOf(problem, model));
        Assert.Equal(minimum, model.Report.History[^1].Objective, 1e-5 * minimum);
    }

    [Theory]
    [InlineData("330 301 101", true, 0.64954)]
    [InlineData("120 021 120", true, 0.63651)]
    [InlineData("330 301 101", false, 0.64954)]
    public void ALevelThatLacksAClassIsSeparable(string counts, bool hasBias, double infimum)
    {
        (int Level, int Class)[] rows = [.. counts.Split(' ').SelectMany(
            (digits, level) => digits.SelectMany((digit, k) => Enumerable.Repeat((level, k), digit - '0')))];
        float[][] features = [.. rows.Select(row => Enumerable.Range(0, 3).Select(slot => slot == row.Level ? 1f : 0).ToArray())];

        double[] labels = [.. rows.Select(row => (double)row.Class)];
        TrainingReport report = new SmallProblem(LossKind.Multiclass, features, labels) { HasBias = hasBias }.Fit().Report;

        Assert.Equal(StopReason.Separable, report.StopReason);
        Assert.Equal(infimum, report.Objective, 1e-5);
    }

    [Fact]
    public void SeveralClassesAreProvedOnAColumnInLargeUnits()
    {
        int[] rows = [1, 2, 3, 4, 5, 6];
        float[][] features = [.. rows.Select(i => new[] { (float)(1e6 * Math.Sin(i + 1)), (float)Math.Sin(2 * i + 4) })];

        TrainingReport report = new SmallProblem(LossKind.Multiclass, features, [.. rows.Select(i => (i - 1) % 4.0)]) { L2 = 1.0 / 6 }
            .Fit().Report;

        Assert.True(report.Converged, report.ToString());
        Assert.Equal(0.457723528, report.Objective, 5e-7);
    }

    [Theory]
    [InlineData(500, null)]
    [InlineData(700, null)]
    [InlineData(700, 3_000_000L)]
    [InlineData(2500, null)]
    public void ManyUnpenalisedLevelsBesidePenalisedColumnsAreProved(int levels, long? budget)
    {
        Table others = Table.Random(3, 8 * levels, 2600, density: 0.002);
        var table = new Table([.. others.Rows.Select((row, i) => new Example
        {
            Label = i < 2 * levels ? i < levels : row.Label,
            Features = new(
                2600 + levels, row.Features.GetValues().Length + 1, [.. row.Features.GetValues(), 1],
                [.. row.Features.GetIndices(), 2600 + i % levels]),
        })]);
        double[] factors = [.. Enumerable.Repeat(1.0, 2600), .. new double[levels]];

        TrainingReport Fit(double? l2, long? bytes, double tolerance = 1e-6) => table
            .Fit(new() { L2Regularization = l2, PenaltyFactors = factors, MaximumMemoryBytes = bytes, ConvergenceTolerance = tolerance })
            .Report;
        TrainingReport report = Fit(table.UsualL2, budget);
        TrainingReport finer = Fit(table.UsualL2, null, 1e-9);
        Assert.True(Fit(null, budget).Converged);

        Assert.True(report.Converged, report.ToString());
        Assert.InRange(report.Iterations, 1, 30);
        Assert.InRange(finer.Objective, report.Objective - report.DualityGap.Value, report.Objective);
    }

    [Theory]
    [InlineData(4, 530_000)]
    [InlineData(80, 600_000)]
    public void CollinearUnpenalisedColumnsConvergeInATinyBudget(int width, long budget)
    {
        Table table = Table.Random(2, 1500, width).Map((row, _) => [.. row, 2 * row[0], MathF.Round(row[1]), 1 - MathF.Round(row[1])]);

        TrainingReport report = table.Fit(new() { L2Regularization = 0, MaximumMemoryBytes = budget }).Report;

        Assert.True(report.Converged, report.ToString());
        Assert.Equal(table.Fit(new() { L2Regularization = 0 }).Report.Objective, report.Objective, 1e-6 * report.Objective);
    }
}
