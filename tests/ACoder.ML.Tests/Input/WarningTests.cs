using ACoder.ML.Tests.Families;
using ACoder.ML.Tests.Generated;
using Kind = ACoder.ML.Benchmarks.Peers.Kind;

namespace ACoder.ML.Tests.Input;

/// <summary>Models that would be wrong or poor with no word.</summary>
public class WarningTests
{
    private readonly MLContext _ml = new(seed: 1);

    [Theory]
    [InlineData("Features", "Features")]
    [InlineData("LogYears", "LogYears")]
    [InlineData("Age", null)]
    public void ANormalisedOffsetIsRefusedWithItsNormaliser(string normalised, string blamed)
    {
        IDataView data = _ml.Data.LoadFromEnumerable(Enumerable.Range(0, 200).Select(
            i => new { Label = (float)(i % 7 % 3), Age = 20f + i % 40, LogYears = MathF.Log(0.1f + i % 9) }).ToList());
        IEstimator<ITransformer> normalise = _ml.Transforms.NormalizeMeanVariance(normalised);
        IEstimator<ITransformer> join = _ml.Transforms.Concatenate("Features", "Age", "LogYears");
        var trainer = _ml.Regression.Trainers.ACoderPoisson(new ACoderPoissonTrainer.Options
        {
            FeatureRules = [new("LogYears") { FixedWeight = 1 }],
        });

        var pipeline = normalised == "Features" ? join.Append(normalise) : normalise.Append(join);
        string refusal = Record.Exception(() => pipeline.AppendCacheCheckpoint(_ml).Append(trainer).Fit(data))?.Message;

        Assert.Equal(blamed, refusal?.Split("normaliser of the column '")[1].Split("' (NormalizingTransformer)")[0]);
    }

    [Theory]
    [InlineData(1_700_000_000, true)]
    [InlineData(1_700_000_037, false)]
    public void ALongLabelKeepsItsDigits(long first, bool isAFloat)
    {
        IDataView data = _ml.Data.LoadFromEnumerable(
            Enumerable.Range(0, 40).Select(i => new { Label = first + 2 * i, X = (float)i }).ToList());

        var model = _ml.Transforms.Concatenate("Features", "X").Append(_ml.Regression.Trainers.ACoder(l2Regularization: 0)).Fit(data);

        Assert.Equal(2, model.GetCoefficients().Features[0].Weight, 1e-7);
        Assert.Equal(first, model.GetCoefficients().Bias.Weight, 1e-5);
        Assert.Equal(isAFloat ? StopReason.Converged : StopReason.PrecisionLimit, model.GetReport().StopReason);
    }

    [Fact]
    public void OrdinaryFitsHaveNoWarnings()
    {
        foreach ((int rows, int width, double density) in new[] { (60, 4, 1), (400, 10, 1), (3000, 400, 0.03), (300, 3000, 0.01) })
        {
            Assert.Empty(Table.Random(1, rows, width, density).Fit().Report.Warnings);
            Assert.All(Enum.GetValues<Kind>().Where(kind => rows > 60 && kind != Kind.Binomial), kind =>
                Assert.Empty(Problem.Random(kind, 1, rows, width, density).Fit().Report.Warnings));
        }
    }

    [Theory]
    [InlineData("SelectFeaturesJointly has no effect")]
    [InlineData("FeatureGroups and IsGroup have no effect")]
    [InlineData("StandardizePenalty has no effect")]
    [InlineData("PenaltyFactors and PenaltyFactor have no effect")]
    [InlineData("BatchSize above 1 turns off")]
    [InlineData("BatchSize has no effect")]
    [InlineData("NumberOfBlocks above 1 turns off")]
    [InlineData("StepsPerEpoch has no effect")]
    [InlineData("TemporaryDirectory has no effect")]
    public void AnOptionWithNoEffectOrASideEffectIsReported(string expected)
    {
        TrainingReport report = Problem.Random(Kind.Multinomial, 1, 300, 4).Fit(options =>
        {
            string option = expected.Split(' ')[0];
            ((ACoderMulticlassTrainer.Options)options).SelectFeaturesJointly = option == "SelectFeaturesJointly";
            options.FeatureGroups = option == "FeatureGroups" ? [[0, 1]] : null;
            options.StandardizePenalty = option == "StandardizePenalty";
            options.PenaltyFactors = option == "PenaltyFactors" ? [1, 2, 1, 1] : null;
            options.L2Regularization = option is "StandardizePenalty" or "PenaltyFactors" ? 0 : 1e-3;
            options.BatchSize = option != "BatchSize" ? null : expected.Contains("above") ? 8 : 1;
            options.NumberOfBlocks = option == "NumberOfBlocks" ? 2 : null;
            options.StepsPerEpoch = option == "StepsPerEpoch" ? 100 : null;
            options.AllowVarianceReduction = option != "StepsPerEpoch";
            options.TemporaryDirectory = option == "TemporaryDirectory" ? "unused" : null;
            options.UseTemporaryFile = false;
        }).Report;

        Assert.StartsWith(expected, Assert.Single(report.Warnings));
    }

    [Theory]
    [InlineData("aaaabbbccc", "0000134226", "'Zone.a'")]
    [InlineData("aaaabbbccc", "1342000226", "'Zone.b'")]
    [InlineData("aaaaaabbbb", "0000001342", "'Zone.a'")]
    [InlineData("aaaabbbccc", "0000000226", "'Zone.a', 'Zone.b'")]
    public void SeparationBlamesTheLevelsThatRunOff(string zones, string counts, string blamed)
    {
        IDataView data = _ml.Data.LoadFromEnumerable(Enumerable.Range(0, 10).Select(
            i => new { Zone = zones[i..(i + 1)], Label = (float)(counts[i] - '0'), X = (float)("0123012012"[i] - '0') }).ToList());

        TrainingReport report = _ml.Transforms.Categorical.OneHotEncoding("Zone")
            .Append(_ml.Transforms.Concatenate("Features", "Zone", "X"))
            .Append(_ml.Regression.Trainers.ACoderPoisson(l2Regularization: 0)).Fit(data).LastTransformer.Report;

        Assert.Equal(StopReason.Separable, report.StopReason);
        Assert.Contains($"weights of {blamed} can", Assert.Single(report.Warnings));
    }
}
