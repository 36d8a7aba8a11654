using System.Globalization;
using System.Text.Json;

namespace ACoder.ML.Tests.Solvers;

public class AwkwardTableTests
{
    private static readonly string[] Kinds = ["sentinel", "huge cell", "filled rows", "wild rows", "near duplicate", "powers"];
    private static readonly string[] Penalties = ["none", "default", "lasso", "net", "free column", "non-negative", "group"];

    private static int Seeds => int.Parse(Environment.GetEnvironmentVariable("ACODER_SEEDS") ?? "3", CultureInfo.InvariantCulture);

    public static IEnumerable<object[]> Draws() => from kind in Kinds from penalty in Penalties select new object[] { kind, penalty };

    public static IEnumerable<object[]> Cases() =>
        File.ReadLines(RealData.PathOf("hard/cases.jsonl")).Select(line => new object[] { line });

    [RealDataTheory]
    [MemberData(nameof(Cases))]
    public void EveryHardCaseReachesItsMinimumWithGlmsErrors(string line)
    {
        JsonElement known = JsonDocument.Parse(line).RootElement;
        string file = known.GetProperty("file").GetString();
        var table = new Table([.. File.ReadLines(RealData.PathOf($"hard/{file}"))
            .Select(row => Array.ConvertAll(row.Split(','), text => float.Parse(text, CultureInfo.InvariantCulture)))
            .Select(row => new Example { Label = row[0] > 0, Weight = row[1], Features = new(row.Length - 2, row[2..]) })]);
        double optimum = known.GetProperty("optimum").GetDouble();
        foreach (bool vr in new[] { false, true })
        {
            Options options = known.GetProperty("options").Deserialize<Options>();
            options.L2Regularization ??= table.UsualL2;
            ACoderTransformer model = table.Fit(options, vr);
            bool fitsInFloats = file is not "filled-row.csv";
            Assert.Equal(fitsInFloats ? StopReason.Converged : StopReason.PrecisionLimit, model.Report.StopReason);
            Assert.Equal(optimum, fitsInFloats ? model.Report.Objective : model.Report.History[^1].Objective, 1e-6 * optimum);
            Assert.InRange(model.Report.Iterations, 1, 40);
            if (!known.TryGetProperty("errors", out JsonElement errors))
                continue;
            IEnumerable<double> ours = model.GetCoefficients().Features.Select(row => row.StandardError.Value);
            Assert.Equal(errors.Deserialize<double[]>(), ours, (double a, double b) => Math.Abs(b / a - 1) < 1e-3);
        }
    }

    [Theory]
    [MemberData(nameof(Draws))]
    public void RandomAwkwardTablesReachTheMinimumOfAnIndependentSolver(string kind, string penalty)
    {
        for (int seed = 0; seed < Seeds; seed++)
        {
            Table table = Draw(kind, 100 * seed + Array.IndexOf(Penalties, penalty));
            Options options = OptionsFor(penalty, table.Width);
            options.L2Regularization ??= table.UsualL2;
            var reference = new BarrierSolver(table, options);
            double minimum = reference.Minimum();
            ACoderTransformer model = table.Fit(options, vr: seed % 3 == 2);
            string account = $"Seed {seed}, minimum {minimum}: {model.Report}";

            double rounded = reference.Objective([.. model.Weights(), Training.NamedModel.Of(model).Scores[0].Bias]);
            CoefficientTable exact = model.GetCoefficients();
            double reached = model.Report.Converged ? rounded
                : reference.Objective([.. exact.Features.Select(row => row.Weight), exact.Bias.Weight]);
            Assert.True(model.Report.Converged || model.Report.Warnings.Single().Contains("cannot hold it"), account);
            Assert.True(reached <= minimum * (1 + 1e-6), account);
            Assert.True(!(model.Report.Objective - model.Report.DualityGap > minimum * (1 + 1e-9)), account);
            Assert.Equal(rounded, model.Report.Objective, 1e-8 * rounded);
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void RareLevelsThatSeparateTheirRowsAreFittedInFewStepsUnderAVanishingPenalty(int seed)
    {
        // Each of the first rows has a level of its own. A search meets this on most tables of categories.
        const int Rows = 500, Levels = 8;
        Table plain = Table.Random(seed, Rows, width: 6);
        Table table = plain.Map((features, i) => [.. features, .. Enumerable.Range(0, Levels).Select(level => level == i ? 1f : 0)]);
        TrainingReport rest = new Table(plain.Rows[Levels..]).Fit(new Options { L2Regularization = 0 }).Report;

        TrainingReport report = table.Fit(new Options { L1Regularization = 1e-30, L2Regularization = 0 }).Report;

        Assert.True(report.Converged, report.ToString());
        Assert.Equal(rest.Objective * (Rows - Levels) / Rows, report.Objective, 1e-6 * report.Objective);
        Assert.InRange(report.Iterations, 1, 12);
    }

    [Theory]
    [InlineData(1, 4, false)]
    [InlineData(25_000, 4, false)]
    [InlineData(1, 4, true)]
    [InlineData(25_000, 4, true)]
    [InlineData(1, 2500, false)]
    public void ACategoryWithOneLabelIsSeparableAndNamed(float weight, int levels, bool isLeftOut)
    {
        // Level 0 has positive rows only. Where it has no column, the bias runs off against all the others.
        int first = isLeftOut ? 1 : 0;
        var table = new Table([.. Enumerable.Range(0, Math.Max(200, 6 * levels)).Select(i => new Example
        {
            Label = i % levels == 0 || i / levels % 3 == 0,
            Weight = weight,
            Features = i % levels < first ? new(levels - first, 0, [], []) : new(levels - first, 1, [1], [i % levels - first]),
        })]);
        TrainingReport report = table.Fit(new() { L2Regularization = 0 }).Report;
        Assert.Equal(StopReason.Separable, report.StopReason);
        Assert.Contains(
            isLeftOut ? "'Features[0]', 'Features[1]', 'Features[2]' can" : "of 'Features[0]' can", Assert.Single(report.Warnings));
    }

    [Theory]
    [InlineData(1e9f, 0)]
    [InlineData(-1e9f, 0)]
    [InlineData(1e9f, 1e-4)]
    public void AHugeCellDoesNotStopAWideFit(float value, double l1)
    {
        Table plain = Table.Random(5, 900, 2600, density: 0.01);
        int row = Array.FindIndex(plain.Rows, example => example.Label);
        Table Tamed(float cell) => plain.Map((x, i) => [i == row ? cell : (plain.Rows[i].Label ? 1 : -1) + i % 7 - 3, .. x]).AsSparse();
        TrainingReport Fit(Table table, double? l2, long? budget = null) =>
            table.Fit(new() { L1Regularization = l1, L2Regularization = l2, MaximumMemoryBytes = budget }).Report;
        TrainingReport report = Fit(Tamed(value), plain.UsualL2, 12 << 20);
        Assert.True(Fit(Tamed(value), null, 12 << 20).Converged);
        Assert.True(report.Converged, report.ToString());

        // On its own side the row costs nothing. On the other, it holds the column's weight at zero.
        Table limit = value > 0 ? Tamed(1e3f) : plain;
        Assert.Equal(Fit(limit, plain.UsualL2).Objective, report.Objective, 2e-3);
    }

    [Fact]
    public void RowsFilledBeyondDoublePrecisionEarnNoFalseCertificate()
    {
        Table plain = Table.Random(1, 200, 2);
        Table table = plain.Map((row, i) => i < 2 ? [1e30f, 1e30f] : row);
        double attainable = plain.Map((row, i) => [i < 2 ? 0 : row[0] - row[1]]).Fit(new() { L2Regularization = 0.01 }).Report.Objective;
        TrainingReport report = table.Fit(new() { L2Regularization = 0.005 }).Report;
        Assert.InRange(report.Objective - report.DualityGap.Value, -1e-12, attainable);
    }

    [Fact]
    public void AnExactCombinationIsNamedAndTheOthersKeepTheirErrors()
    {
        Table plain = Table.Random(1, 300, 3).Map((row, _) => [.. row.Select(value => MathF.Round(8 * value))]);
        CoefficientTable expected = plain.Fit(new() { L2Regularization = 0 }).GetCoefficients();
        CoefficientTable table = plain.Map((row, _) => [.. row, row[0] - 2 * row[2] + 5, 7]).Fit(new() { L2Regularization = 0 })
            .GetCoefficients();

        Assert.Equal(
            [null, null, null, "a combination of (Bias), Features[0], Features[2]", "constant"], table.Features.Select(row => row.Note));
        Assert.Equal([0, 0], table.Features.Skip(3).Select(row => row.Weight));
        Assert.All(expected.Features.Append(expected.Bias).Zip(table.Features.Take(3).Append(table.Bias)), pair =>
        {
            Assert.Equal(pair.First.Weight, pair.Second.Weight, 1e-6);
            Assert.Equal(pair.First.StandardError.Value, pair.Second.StandardError.Value, 1e-6);
        });
        Assert.Contains("a combination of", table.ToString());
    }

    private static Options OptionsFor(string penalty, int width) => penalty switch
    {
        "none" => new() { L2Regularization = 0 },
        "default" => new(),
        "lasso" => new() { L1Regularization = 1e-3, L2Regularization = 0 },
        "net" => new() { L1Regularization = 1e-2, L2Regularization = 1e-3 },
        "free column" => new() { L1Regularization = 1e-2, PenaltyFactors = [0, .. Enumerable.Repeat(1.0, width - 1)] },
        "non-negative" => new() { EnforceNonNegativity = true, L2Regularization = 1e-6 },
        _ => new() { L1Regularization = 3e-3, L2Regularization = 0, FeatureGroups = [[0, 1], [2, width - 1]] },
    };

    private static Table Draw(string kind, int seed)
    {
        var random = new Random(seed);
        Table plain = Table.Random(seed, random.Next(80, 200), random.Next(4, 7), weighted: seed % 2 == 0);
        float huge = MathF.Pow(10, random.Next(4, 10)) * (random.Next(2) == 0 ? 1 : -1);
        float gap = MathF.Pow(10, -random.Next(2, 7));
        float centre = random.Next(3) switch { 0 => 13, 1 => 55, _ => 2005 };
        return plain.Map((row, i) => kind switch
        {
            "sentinel" => [i % 23 == 3 ? 999_999 : row[0], .. row[1..]],
            "huge cell" => [i == 7 ? huge : row[0], .. row[1..]],
            "filled rows" => i is 3 or 4 or 9 ? [.. row.Select(_ => huge)] : row,
            "wild rows" => i is 3 or 4 or 9 or 20 ? [.. row.Select(value => random.Next(2) == 0 ? value : value * huge)] : row,
            "near duplicate" => [.. row, row[0] + gap * (random.NextSingle() - 0.5f + (plain.Rows[i].Label ? 0.1f : 0))],
            _ => [.. Enumerable.Range(1, 3).Select(power => (float)Math.Pow(centre + Math.Round(4 * row[0]), power)), .. row[1..]],
        });
    }
}
