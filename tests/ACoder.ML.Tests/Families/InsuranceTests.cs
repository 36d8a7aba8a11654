using System.Globalization;
using System.IO.Compression;
using ACoder.ML.Benchmarks.Peers;

namespace ACoder.ML.Tests.Families;

/// <summary>Counts, pure premiums and severities, each with its exposure, against insurance.R and insurance.py.</summary>
public class InsuranceTests
{
    private static readonly Dictionary<string, Book> Books = new()
    {
        ["policies"] = new("Years", "Claims", "Cost", ["Area"], ["Age", "Power"]),
        ["beMTPL97"] = new("expo", "nclaims", "amount", ["coverage", "fuel"], ["ageph", "bm", "power", "agec", "long", "lat"]),
        ["swmotorcycle"] = new("Exposure", "ClaimNb", "ClaimAmount", ["Gender", "RiskClass"], ["OwnerAge", "VehAge"]),
    };

    private readonly MLContext _ml = new(seed: 1);

    /// <summary>R's glm(Charge ~ Months, Gamma("log"), weights = Calls + 1). Repeated rows would have a dispersion of 0.117.</summary>
    [Fact]
    public void AGammaWeightIsAPrecisionAsInR()
    {
        var ml = new MLContext(seed: 1);
        CoefficientTable table = ml.Regression.Trainers.ACoderTweedie("Charge", "Features", "CallsAndOne", l2Regularization: 0, power: 2)
            .Fit(Customers.View(ml, Customers.All, "Months")).GetCoefficients();
        Assert.Equal(0.35333297, table.Statistics.Dispersion, 1e-6);
        Assert.Equal(5.6811323e-4, table["Months"].StandardError.Value, 1e-9);
        Assert.Equal((998, 25039.46), (table.Statistics.ResidualDegreesOfFreedom, Math.Round(table.Statistics.Aic, 2)));
    }

    [Fact]
    public void TheSampleMatchesRAndScikitLearn() => AssertMatches("policies", File.ReadAllText(Checkout.SampleData("policies.csv")));

    [RealDataTheory]
    [InlineData("beMTPL97")]
    [InlineData("swmotorcycle")]
    public void SoDoThePublicSets(string name)
    {
        using FileStream file = File.OpenRead(RealData.PathOf($"families/{name}.csv.gz"));
        using var text = new StreamReader(new GZipStream(file, CompressionMode.Decompress));
        AssertMatches(name, text.ReadToEnd());
    }

    [RealDataFact]
    public void ATweedieLassoOnRareLevelsReachesItsOptimum()
    {
        var problem = new Problem(FamilyData.FromLibSvm(Kind.Tweedie, RealData.PathOf("hard/levels.libsvm.gz")));

        IFittedTransformer model = problem.Fit(options => (options.L1Regularization, options.L2Regularization) = (1e-5, 0));

        problem.AssertCertified(model, 22.60464922);
        Assert.Equal(22.60464922, model.Report.Objective, 2.3e-5);
    }

    private static Dictionary<string, double[]> Answers(string file, string set, string model) =>
        File.ReadLines(Path.Combine(Checkout.Root, "tests", "ACoder.ML.Tests", "Families", file)).Select(line => line.Split('\t'))
            .Where(cells => cells[0] == set && cells[1] == model)
            .ToDictionary(cells => cells[2],
                cells => Array.ConvertAll(cells[3..], cell => double.Parse(cell, CultureInfo.InvariantCulture)));

    private static void AssertIsGlm(Dictionary<string, double[]> glm, CoefficientTable table)
    {
        ModelStatistics statistics = table.Statistics;
        Assert.Equal(glm.Count - 2, statistics.ParameterCount);
        Assert.Equal(1, statistics.Deviance / glm["deviances"][0], 1e-7);
        Assert.Equal(1, statistics.NullDeviance / glm["deviances"][1], 1e-7);
        Assert.Equal(1, statistics.PearsonDispersion / glm["dispersion and freedom"][0], 1e-5);
        Assert.Equal(glm["dispersion and freedom"][1], statistics.ResidualDegreesOfFreedom);
        Assert.All(table.Features.Append(table.Bias).Where(row => !row.IsReference), row =>
        {
            Assert.Equal(glm[row.Name][0], row.Weight, 1e-4 * glm[row.Name][1]);
            Assert.Equal(1, row.StandardError.Value / glm[row.Name][1], 1e-5);
        });
    }

    private void AssertMatches(string set, string text)
    {
        using var scratch = new Scratch();
        Book book = Books[set];
        string[] header = text[..text.IndexOf('\n')].Split(',');
        TextLoader.Column Column(string name) => new(
            name, book.Categories.Contains(name) ? DataKind.String : name == book.Cost ? DataKind.Double : DataKind.Single,
            Array.IndexOf(header, name));
        string[] features = [.. book.Categories, .. book.Numbers];
        IDataView rows = _ml.Data.LoadFromTextFile(
            scratch.Write(text), [.. features.Concat([book.Years, book.Claims, book.Cost]).Select(Column)], ',', true, allowQuoting: true);
        InputOutputColumnPair[] categories = [.. book.Categories.Select(name => new InputOutputColumnPair(name))];
        rows = _ml.Data.Cache(_ml.Transforms.Categorical.OneHotEncoding(categories)
            .Append(_ml.Transforms.Concatenate("Features", features)).Fit(rows).Transform(rows));

        var counts =
            new ACoderPoissonTrainer.Options { LabelColumnName = book.Claims, ExposureColumnName = book.Years, L2Regularization = 0 };
        AssertIsGlm(Answers("insurance.tsv", set, "counts"), _ml.Regression.Trainers.ACoderPoisson(counts).Fit(rows).GetCoefficients());
        foreach ((string model, double power, string exposure) in new[] { ("premium", 1.5, book.Years), ("severity", 2, book.Claims) })
        {
            CoefficientTable Fit(double l2) => _ml.Regression.Trainers.ACoderTweedie(new ACoderTweedieTrainer.Options
            {
                Power = power,
                LabelColumnName = book.Cost,
                ExposureColumnName = exposure,
                L2Regularization = l2,
                ConvergenceTolerance = l2 > 0 ? 1e-11 : 1e-6,
            }).Fit(rows).GetCoefficients();

            AssertIsGlm(Answers("insurance.tsv", set, model), Fit(0));
            Dictionary<string, double[]> ridge = Answers("insurance-ridge.tsv", set, model);
            CoefficientTable table = Fit(0.01);
            Assert.All(table.Features.Append(table.Bias), row => Assert.Equal(ridge[row.Name][0], row.Weight, 1e-4));
        }
    }

    private sealed record Book(string Years, string Claims, string Cost, string[] Categories, string[] Numbers);
}
