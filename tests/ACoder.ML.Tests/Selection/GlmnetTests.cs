using System.Globalization;

namespace ACoder.ML.Tests.Selection;

/// <summary>Against the answers that reference.R got from R.</summary>
public class GlmnetTests
{
    private static readonly Table Spam = Table.Read(new MLContext().Data.LoadFromLibSvmFile(Checkout.SampleData("spambase.libsvm")));
    private static readonly double[] Factors = [0, 0, 2, 2, .. Enumerable.Repeat(1.0, 53)];

    private static readonly Dictionary<string, double[]> Answers =
        File.ReadLines(Path.Combine(Checkout.Root, "tests", "ACoder.ML.Tests", "Selection", "reference.tsv"))
        .Select(line => line.Split('\t')).ToDictionary(
            fields => fields[0], fields => fields[1].Split(' ').Select(text => double.Parse(text, CultureInfo.InvariantCulture)).ToArray());

    private static readonly Dictionary<string, Func<Options>> Settings = new()
    {
        ["class weight"] = () => new() { PositiveInstanceWeight = 3 },
        ["balanced"] = () => new() { BalanceClasses = true },
        ["non-negative"] = () => new() { EnforceNonNegativity = true },
        ["bounds"] = () => new()
        {
            LowerBounds = [.. Factors.Select(_ => -0.3)],
            UpperBounds = [.. Factors.Select((_, j) => new[] { 0.2, double.PositiveInfinity, 0 }[j % 3])]
        },
        ["factors"] = () => new() { PenaltyFactors = Factors },
        ["standardised"] = () => new() { StandardizePenalty = true },
        ["standardised, no bias"] = () => new() { StandardizePenalty = true, FitIntercept = false },
        ["all together"] =
            () => new() { StandardizePenalty = true, PenaltyFactors = Factors, EnforceNonNegativity = true, PositiveInstanceWeight = 3 },
    };

    public static IEnumerable<object[]> Cases() =>
        from name in Settings.Keys from vr in new[] { false, true } select new object[] { name, vr };

    [Theory]
    [MemberData(nameof(Cases))]
    public void TheWeightsAreGlmnets(string name, bool vr)
    {
        Options options = Settings[name]();
        (options.L1Regularization, options.L2Regularization) = name is "bounds" or "factors" ? (0.01, 0) : (0.005, 0.005);
        options.ConvergenceTolerance = name == "bounds" ? 1e-8 : 1e-11;
        ACoderTransformer model = Spam.Fit(options, vr);
        Assert.True(model.Report.Converged, model.Report.ToString());
        AssertClose(Answers[name], model.Weights().Append(model.Bias()).Select(value => (double)value), absolute: 1e-4);
        Assert.Equal(Answers[name][..^1].Select(Math.Sign), model.Weights().Select(Math.Sign));
    }

    [Fact]
    public void APathStartsWhereGlmnetsDoes()
    {
        double First(Options options, double ratio) =>
            new MLContext().BinaryClassification.Trainers.ACoder(options)
                .FitPath(Spam.View(), new() { L1Ratio = ratio, NumberOfPoints = 1 })[0].Strength;
        double[] ours =
        [
            First(new() { StandardizePenalty = false }, 1), First(new() { StandardizePenalty = true }, 0.5),
            First(new() { StandardizePenalty = true }, 0),
            First(new() { StandardizePenalty = true, PenaltyFactors = Factors, PositiveInstanceWeight = 3 }, 1),
        ];
        AssertClose(Answers["first strengths"], ours, relative: 1e-6);
    }

    [Fact]
    public void TheStatisticsAreGlms()
    {
        CoefficientTable table = Spam.Map((row, _) => [.. row[..8], row[56]]).Fit(new() { L2Regularization = 0 }).GetCoefficients();
        Coefficient[] rows = [.. table.Features, table.Bias];
        AssertClose(Answers["glm weights"], rows.Select(row => row.Weight), relative: 1e-5);
        AssertClose(Answers["glm errors"], rows.Select(row => row.StandardError.Value), relative: 1e-5);
        AssertClose(Answers["glm p"], rows.Select(row => row.PValue.Value), relative: 1e-3);
        AssertClose(Answers["glm lower"], rows.Select(row => row.ConfidenceLower.Value), absolute: 1e-5);
    }

    private static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double absolute = 0, double relative = 0) =>
        Assert.Equal(expected, actual, (double a, double b) => Math.Abs(a - b) <= absolute + relative * Math.Abs(a));
}
