using Microsoft.ML.Trainers;

namespace ACoder.ML.Tests.Families;

/// <summary>ML.NET's own calls, and ours, on the trainers other than the binary one.</summary>
public class FamilyEcosystemTests
{
    private readonly MLContext _ml = new(seed: 1);

    private IDataView Data => _ml.Data.LoadFromEnumerable(Enumerable.Range(0, 240).Select(
        i => new { Count = i % 4 * 3 + i % 5 / 4, Kind = $"k{i % 4}", Signal = (float)(i % 4), Noise = (float)Math.Sin(i * i) }).ToList());

    private EstimatorChain<Microsoft.ML.Transforms.ValueToKeyMappingTransformer> Prepare =>
        _ml.Transforms.Concatenate("Features", "Signal", "Noise")
            .Append(_ml.Transforms.Conversion.ConvertType("Label", "Count", DataKind.Single))
            .Append(_ml.Transforms.Conversion.MapValueToKey("Key", "Kind"));

    [Fact]
    public void PermutationImportanceTakesAFittedPipeline()
    {
        var linear = Prepare.Append(_ml.Regression.Trainers.ACoder()).Fit(Data);
        // Its last predictor is ours, and the earlier one must not be taken for it.
        ITransformer poisson = Prepare.Append(_ml.Regression.Trainers.LbfgsPoissonRegression(l1Regularization: 1e6f))
            .Append(_ml.Regression.Trainers.ACoderPoisson()).Fit(Data);
        ITransformer classes = Prepare.Append(_ml.MulticlassClassification.Trainers.ACoder("Key"))
            .Append(_ml.Transforms.Conversion.MapKeyToValue("Predicted", "PredictedLabel")).Fit(Data);
        IDataView rows = Prepare.Fit(Data).Transform(Data);

        var ofLinear = _ml.Regression.PermutationFeatureImportance(linear, rows);
        var ofPoisson = _ml.Regression.PermutationFeatureImportance(poisson, rows);
        var ofClasses = _ml.MulticlassClassification.PermutationFeatureImportance(classes, rows, "Key");

        Assert.All([ofLinear, ofPoisson], each => Assert.InRange(each["Signal"].RSquared.Mean, -2.5, -1.5));
        Assert.All([ofLinear, ofPoisson], each => Assert.InRange(each["Noise"].RSquared.Mean, -0.01, 0.01));
        Assert.InRange(ofClasses["Signal"].MicroAccuracy.Mean, -0.9, -0.6);
        Assert.Equal(0, ofClasses["Noise"].MicroAccuracy.Mean, 0.01);
    }

    [Fact]
    public void APointOfACurveBecomesAModelAndAWrongCallNamesTheRightOne()
    {
        IDataView rows = Prepare.Fit(Data).Transform(Data);
        PathPoint point = _ml.Regression.Trainers.ACoderPoisson().WithCrossValidation().Fit(rows).CrossValidation.OneStandardError.Fit;

        Assert.Equal(point.GetWeights(), point.ToTransformer<PoissonRegressionModelParameters>().Model.Weights);
        foreach (Action wrong in new Action[] { () => point.ToTransformer(), () => point.ToTransformer<MaximumEntropyModelParameters>() })
            Assert.Contains("ToTransformer<PoissonRegressionModelParameters>()", Assert.Throws<InvalidOperationException>(wrong).Message);
    }
}
