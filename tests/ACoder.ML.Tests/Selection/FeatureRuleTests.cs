using System.Text.Json;

namespace ACoder.ML.Tests.Selection;

public class FeatureRuleTests
{
    private static readonly string[] Columns = ["Plan", "Region", "Months", "Charge", "Calls"];

    private readonly MLContext _ml = new(seed: 1);

    [Fact]
    public void RulesFollowTheirNamesWhenTheSlotsMove()
    {
        FeatureRule[] rules =
        [
            new("Region.west") { PenaltyFactor = 0 }, new("Region") { PenaltyFactor = 1000 }, new("Plan") { IsGroup = true },
            new("Charge") { UpperBound = 0.01f }, new("Calls") { FixedWeight = 0.25 },
        ];
        CoefficientTable forward = Fit(Customers.All, rules).GetCoefficients();
        CoefficientTable sorted = Fit(Customers.All.OrderBy(row => row.Region).ThenBy(row => row.Charge), rules).GetCoefficients();

        Assert.NotEqual(forward.Features.Select(row => row.Name), sorted.Features.Select(row => row.Name));
        Assert.All(forward.Features, row => Assert.Equal(row.Weight, sorted[row.Name].Weight, 1e-3));
        Assert.NotEqual(0, forward["Region.west"].Weight);
        Assert.Equal(0, forward["Region.south"].Weight);
        Assert.Equal(0.01f, forward["Charge"].Weight);
        Assert.Equal((0.25, "fixed"), (forward["Calls"].Weight, forward["Calls"].Note));
    }

    [Fact]
    public void ARuleMeansWhatTheOptionsBySlotMean()
    {
        ACoderTransformer named = Fit(Customers.All, new("Plan") { IsGroup = true }, new("Months") { PenaltyFactor = 3 });
        var options = new Options
        {
            LabelColumnName = "Left",
            L1Regularization = 1e-3,
            FeatureGroups = [[0, 1, 2]],
            PenaltyFactors = [1, 1, 1, 1, 1, 1, 1, 3, 1, 1],
        };
        Reference.AssertSameBits(_ml.BinaryClassification.Trainers.ACoder(options).Fit(Customers.View(_ml, Customers.All, Columns)), named);
    }

    [Fact]
    public void RulesHoldForEveryOneOfSeveralLabelsAsInItsOwnFit()
    {
        FeatureRule[] rules =
            [new("Plan") { IsGroup = true }, new("Months") { FixedWeight = -0.01 }, new("Region") { LowerBound = 0, PenaltyFactor = 2 }];
        IDataView data = Customers.View(_ml, Customers.All, Columns);
        data = _ml.Transforms.Expression("Calling", "x => x > 1", "Calls")
            .Append(_ml.Transforms.Concatenate("Label", "Left", "Calling")).Fit(data).Transform(data);
        var model = _ml.MulticlassClassification.Trainers.ACoderMultiLabel(
            new ACoderMultiLabelTrainer.Options { L1Regularization = 1e-3, FeatureRules = rules }).Fit(data);
        double Alone(string label) => _ml.BinaryClassification.Trainers.ACoder(
            new Options { LabelColumnName = label, L1Regularization = 1e-3, FeatureRules = rules }).Fit(data).Report.Objective;

        Assert.Equal(1, model.Report.Objective / (Alone("Left") + Alone("Calling")), 1e-6);
        Assert.All(model.GetCoefficients().Classes, table =>
        {
            Assert.Equal(-0.01, table["Months"].Weight, 1e-9);
            Assert.All(table.Features.Skip(3).Take(4), row => Assert.True(row.Weight >= 0));
        });
    }

    [Theory]
    [InlineData("Regoin", "'Region'")]
    [InlineData("Region.norht", "'Region.north'")]
    [InlineData("months", "'Months'")]
    [InlineData("Months.1", "'Months'")]
    public void AnUnknownNameIsRefusedWithTheNearest(string name, string nearest)
    {
        var error = Assert.Throws<ArgumentOutOfRangeException>(() => Fit(Customers.All, new FeatureRule(name) { PenaltyFactor = 0 }));
        Assert.Contains($"The nearest names are {nearest}", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void ALevelThatAFoldLacksIsNoError()
    {
        Customer[] rows = [Customers.All[0] with { Region = "norte" }, .. Customers.All];
        var options = new Options { LabelColumnName = "Left", FeatureRules = [new("Region.norte") { FixedWeight = 0 }] };
        var pipeline = Customers.Featurizer(_ml, Columns).Append(_ml.BinaryClassification.Trainers.ACoder(options));
        var folds = _ml.BinaryClassification.CrossValidate(_ml.Data.LoadFromEnumerable(rows), pipeline, labelColumnName: "Left");
        Assert.Equal(4, folds.Count(fold => fold.Model.GetCoefficients().Features.Any(row => row.Name == "Region.norte")));
        Assert.Contains("lack", Fit(Customers.All, new FeatureRule("Region.abroad") { FixedWeight = 0 }).Report.Warnings.Single(),
            StringComparison.Ordinal);
    }

    [Fact]
    public void TheOnlySourceColumnKeepsItsName()
    {
        var options = new Options
        {
            LabelColumnName = "Left",
            FeatureRules = [new("Plan.basic") { FixedWeight = 2 }, new("Plan") { LowerBound = 1.5 }]
        };
        ACoderTransformer model = _ml.BinaryClassification.Trainers.ACoder(options).Fit(Customers.View(_ml, Customers.All, "Plan"));
        Assert.Equal(2, model.GetCoefficients().Features.Single(row => row.Name.EndsWith("basic", StringComparison.Ordinal)).Weight);
        Assert.Equal(1.5f, model.Weights().Min());
    }

    [Fact]
    public void RulesThatCannotHoldAreRefused()
    {
        Assert.Throws<ArgumentOutOfRangeException>(() => Fit(Customers.All, new FeatureRule("Calls") { FixedWeight = 1, LowerBound = 0 }));
        Assert.Throws<ArgumentOutOfRangeException>(() => Fit(Customers.All, new FeatureRule("Calls") { FixedWeight = double.NaN }));
        Assert.Throws<ArgumentOutOfRangeException>(() => Fit(Customers.All, new FeatureRule("Calls") { PenaltyFactor = -1 }));
        Assert.Throws<ArgumentOutOfRangeException>(
            () => Fit(Customers.All, new("Plan") { IsGroup = true }, new("Plan.basic") { PenaltyFactor = 2 }));
        Assert.Throws<ArgumentOutOfRangeException>(
            () => Fit(Customers.All, new("Plan") { LowerBound = 1 }, new("Plan.basic") { UpperBound = 0 }));
    }

    [Fact]
    public void RulesSurviveJson()
    {
        var options = new Options { FeatureRules = [new("a") { LowerBound = double.NegativeInfinity, IsGroup = true }] };
        Assert.Equal(options.FeatureRules, JsonSerializer.Deserialize<Options>(JsonSerializer.Serialize(options)).FeatureRules);
    }

    private ACoderTransformer Fit(IEnumerable<Customer> rows, params FeatureRule[] rules) =>
        _ml.BinaryClassification.Trainers.ACoder(new Options { LabelColumnName = "Left", L1Regularization = 1e-3, FeatureRules = rules })
            .Fit(Customers.View(_ml, rows, Columns));
}
