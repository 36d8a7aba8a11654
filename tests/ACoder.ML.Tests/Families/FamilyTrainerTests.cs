using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Plots;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace ACoder.ML.Tests.Families;

public class FamilyTrainerTests
{
    private readonly MLContext _ml = new(seed: 1);

    public static TheoryData<string> Kinds => FamilyOptimumTests.Kinds;

    // glm(Charge ~ Plan + Region + Months, weights = Calls + 1)
    [Fact]
    public void LeastSquaresHasRsStatistics()
    {
        CoefficientTable table = _ml.Regression.Trainers.ACoder("Charge", exampleWeightColumnName: "CallsAndOne", l2Regularization: 0)
            .Fit(Customers.View(_ml, Customers.All, "Plan", "Region", "Months")).GetCoefficients();
        Customers.AssertRow(table["Months"], 0.08821958977, 0.01580561591, 3.075299876e-08);
        Assert.Equal(0.05720334703, table["Months"].ConfidenceLower.Value, 1e-8);
        Assert.Equal(270936.2772, table.Statistics.Deviance, 1e-3);
        Assert.Equal(709205.38, table.Statistics.NullDeviance, 1e-3);
        Assert.Equal(7549.920794, table.Statistics.Aic, 1e-5);
        Assert.Equal(7589.182836, table.Statistics.Bic, 1e-5);
    }

    // glm(Calls ~ Plan + Region + Months + offset(log(Months)), poisson)
    [Fact]
    public void PoissonWithExposureHasRsStatistics()
    {
        var options = new ACoderPoissonTrainer.Options
        {
            LabelColumnName = "Calls",
            L2Regularization = 0,
            FeatureRules = [new("LogMonths") { FixedWeight = 1 }]
        };
        Customer[] rows = [.. Customers.All, Customers.All[0] with { Months = 0 }];
        var model = _ml.Regression.Trainers.ACoderPoisson(options).Fit(Customers.View(_ml, rows, "Plan", "Region", "Months", "LogMonths"));
        CoefficientTable table = model.GetCoefficients();
        Assert.Contains("'LogMonths'", model.Report.Warnings.Single(), StringComparison.Ordinal);
        Customers.AssertRow(table["Region.east"], -0.2012566726376, 0.070495320555, 4.305118551e-03);
        Assert.Equal(1041.646674, table.Statistics.Deviance, 1e-5);
        Assert.Equal(1167.511939, table.Statistics.NullDeviance, 1e-5);
        Assert.Equal(3100.606202, table.Statistics.Aic, 1e-5);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AModelEvaluatesSavesAndExports(string kind)
    {
        var problem = Problem.OfCustomers(Enum.Parse<Kind>(kind));
        IDataView data = problem.Data.View(_ml);
        var pipeline = new EstimatorChain<ITransformer>().Append((IEstimator<ITransformer>)problem.Trainer(_ml));
        ITransformer model = pipeline.Fit(data);
        bool isClasses = problem.Data.Kind == Kind.Multinomial;

        // ML.NET's evaluator must find on each fold the loss that a plain sum over the same rows does.
        var folds = isClasses
            ? _ml.MulticlassClassification.CrossValidate(data, pipeline, 3, "Key")
                .Select(fold => (fold.Model, fold.ScoredHoldOutSet, Loss: fold.Metrics.LogLoss))
            : _ml.Regression.CrossValidate(data, pipeline, 3)
                .Select(fold => (fold.Model, fold.ScoredHoldOutSet, Loss: fold.Metrics.MeanSquaredError));
        Assert.All(
            folds, fold => Assert.Equal(PlainLoss(problem.Data.Kind, fold.Model, fold.ScoredHoldOutSet), fold.Loss, 1e-5 * fold.Loss));

        using var file = new MemoryStream();
        _ml.Model.Save(model, data.Schema, file);
        Assert.DoesNotContain(
            "ACoder",
            string.Join(
                ' ', new System.IO.Compression.ZipArchive(file).Entries.Select(entry =>
                    new StreamReader(entry.Open()).ReadToEnd().Replace("\0", "", StringComparison.Ordinal))), StringComparison.Ordinal);
        ITransformer loaded = _ml.Model.Load(file, out _);
        Assert.Equal(Problem.Parameters(model), Problem.Parameters(loaded));

        IDataView scored = loaded.Transform(data);
        float[] scores = isClasses ? scored.GetColumn<float[]>("Score").First() : [scored.GetColumn<float>("Score").First()];
        using var onnx = new MemoryStream();
        _ml.Model.ConvertToOnnx(model, data, onnx, "Score");
        using var session = new InferenceSession(onnx.ToArray());
        var features = NamedOnnxValue.CreateFromTensor(
            "Features", new DenseTensor<float>(problem.Data.Rows[0].Features.DenseValues().ToArray(), [1, 6]));
        using var results = session.Run([features]);
        Assert.All(results.Single().AsEnumerable<float>().Zip(scores), pair => Assert.Equal(pair.Second, pair.First, 1e-4 * pair.Second));
    }

    [Fact]
    public void APredictionEngineGivesTheClassByName()
    {
        IDataView data = _ml.Data.LoadFromEnumerable(Customers.All);
        var model = Customers.Featurizer(_ml, "Charge").Append(_ml.MulticlassClassification.Trainers.ACoder("PlanKey"))
            .Append(_ml.Transforms.Conversion.MapKeyToValue("PredictedLabel")).Fit(data);
        var engine = _ml.Model.CreatePredictionEngine<Customer, Prediction>(model);
        Assert.Equal("premium", engine.Predict(Customers.All[0] with { Charge = 90 }).PredictedLabel);
        Assert.Equal("premium", model.GetCoefficients().Classes.MaxBy(each => each.Features[0].Weight).ClassName);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void PathsWarmStartsAndSearchesWork(string kind)
    {
        var problem = Problem.OfCustomers(Enum.Parse<Kind>(kind));
        IDataView data = problem.Data.View(_ml);
        IReadOnlyList<PathPoint> path =
            problem.Trainer(_ml, options => options.StandardizePenalty = false).FitPath(data, new PathOptions { NumberOfPoints = 12 });
        Assert.Equal(0, path[0].Report.NonZeroWeightCount);
        Assert.NotEqual(0, path[1].Report.NonZeroWeightCount);
        Assert.Equal(path[^1].Report.NonZeroWeightCount, path[^1].GetWeights().Count(weight => weight != 0));
        Assert.Equal(path[^1].GetCoefficients().Features.Select(row => (float)row.Weight), path[^1].GetWeights());
        Assert.NotEmpty(path.Plot().Plot.PlottableList);

        dynamic last = ((dynamic)path[^1]).ToTransformer();
        void AtLast(LinearTrainerOptions options) => (options.L1Regularization, options.L2Regularization) = (path[^1].Strength, 0);
        problem.AssertCertified((IFittedTransformer)last, problem.PlainMinimum(path[^1].Strength, 0));
        Assert.InRange((int)problem.Trainer(_ml, AtLast).Fit(data, last.Model).Report.Iterations, 0, 2);

        var options = new CrossValidationOptions { Path = new() { NumberOfPoints = 12 } };
        CrossValidationCurve curve = problem.Trainer(_ml).WithCrossValidation(options).Fit(data).CrossValidation;
        double unit = problem.Data.Kind == Kind.Multinomial ? 1 : 2;
        Assert.Equal(unit * path[0].Report.Objective, curve.Points[0].Mean, 0.03 * curve.Points[0].Mean);
        Assert.True(curve.Best.Mean < curve.Points[0].Mean);
        Assert.Throws<ArgumentOutOfRangeException>(
            () => problem.Trainer(_ml).WithCrossValidation(options with { Metric = CrossValidationMetric.AreaUnderRocCurve }));
    }

    [Fact]
    public void AccuracyCountsOneOfTwoTiedClasses()
    {
        Problem problem = Problem.OfCustomers(Kind.Multinomial).Map((row, i) => (i % 5 / 2, [1]));
        problem.Data.Rows.ForEach(row => row.Weight = 1);
        var options = new CrossValidationOptions { Path = new() { Strengths = [1] }, Metric = CrossValidationMetric.Accuracy };
        CrossValidationCurve curve = problem.Trainer(_ml).WithCrossValidation(options).Fit(problem.Data.View(_ml)).CrossValidation;
        Assert.Equal(0.4, curve.Best.Mean, 1e-9);
    }

    [Fact]
    public void AJointSearchConvergesOnEveryFold()
    {
        var options =
            new ACoderMulticlassTrainer.Options { LabelColumnName = "PlanKey", SelectFeaturesJointly = true, StandardizePenalty = true };
        var model = _ml.MulticlassClassification.Trainers.ACoder(options).WithCrossValidation(new() { L1Ratios = [0.5, 1] })
            .Fit(Customers.View(_ml, Customers.All, "Region", "Months", "Charge"));
        Assert.Empty(model.Report.Warnings);
        Assert.All(
            model.GetCoefficients().Features.GroupBy(row => row.Name), rows => Assert.Single(rows.DistinctBy(row => row.Weight == 0)));
    }

    [Fact]
    public void APerfectFitConvergesAndSaysWhyItHasNoErrors()
    {
        var model = _ml.Regression.Trainers.ACoder("Calls", l2Regularization: 0)
            .Fit(Customers.View(_ml, Customers.All[..3], "Region", "Months", "Charge"));
        Assert.True(model.Report.Converged);
        Assert.Contains("as many weights as rows", model.GetCoefficients().WhyNoStandardErrors, StringComparison.Ordinal);
    }

    [Fact]
    public void AClassWithNoRowsOrOneIsWarnedOf()
    {
        Problem problem = Problem.OfCustomers(Kind.Multinomial).Map((row, i) => (i == 0 ? 4 : row.Label, [.. row.Features.DenseValues()]));
        double minimum = problem.PlainMinimum(0, 1 / problem.Data.TotalWeight);
        foreach (SolverRoute route in new[] { SolverRoute.Automatic, SolverRoute.Columns })
        {
            IFittedTransformer model = problem.FitRidge(options => options.Route = route);
            problem.AssertCertified(model, minimum);
            Assert.Equal(2, model.Report.Warnings.Count);
            Assert.All(model.Transform(problem.Data.View(_ml)).GetColumn<float[]>("Score"), scores => Assert.Equal(0, scores[3]));
        }

        var options = new CrossValidationOptions { Path = new() { NumberOfPoints = 5 }, Metric = CrossValidationMetric.Accuracy };
        CrossValidationCurve curve = problem.Trainer(_ml).WithCrossValidation(options).Fit(problem.Data.View(_ml)).CrossValidation;
        Assert.InRange(curve.Best.Mean, 0.65, 0.85);
    }

    [Theory]
    [InlineData("Gaussian", 0.1f)]
    [InlineData("Gaussian", 0)]
    [InlineData("Poisson", 3)]
    [InlineData("Poisson", 0)]
    public void AConstantLabelGivesAConstantModelAndAWarning(string kind, float label)
    {
        Problem problem = Problem.OfCustomers(Enum.Parse<Kind>(kind)).Map((row, _) => (label, [.. row.Features.DenseValues()]));
        foreach (double l2 in new[] { 0, 1e-3 })
        {
            IFittedTransformer model = problem.Fit(options => options.L2Regularization = l2);
            Assert.Equal(kind == "Poisson" && label == 0 ? StopReason.SingleClass : StopReason.Converged, model.Report.StopReason);
            Assert.StartsWith("Every training row has the label", model.Report.Warnings.Single(), StringComparison.Ordinal);
            Assert.Equal(label, model.Transform(problem.Data.View(_ml)).GetColumn<float>("Score").First(), 1e-3);
            Assert.DoesNotContain("NaN", model.ToString(), StringComparison.Ordinal);
        }
    }

    [Fact]
    public void BadLabelsAreRefusedOrCounted()
    {
        static Problem With(Kind kind, float label) =>
            Problem.OfCustomers(kind).Map((row, i) => (i == 7 ? label : row.Label, [.. row.Features.DenseValues()]));
        Assert.Contains(
            "row 7", Assert.Throws<ArgumentOutOfRangeException>(() => With(Kind.Poisson, -1).Fit()).Message, StringComparison.Ordinal);
        Assert.Equal(1, With(Kind.Poisson, float.NaN).Fit().Report.SkippedRows);
        Assert.Equal(1, With(Kind.Gaussian, float.PositiveInfinity).Fit().Report.SkippedRows);

        IDataView data = Customers.View(_ml, Customers.All, "Months");
        Assert.Contains("MapValueToKey", Assert.Throws<ArgumentOutOfRangeException>(
            () => _ml.MulticlassClassification.Trainers.ACoder("Calls").Fit(data)).Message, StringComparison.Ordinal);
        Assert.Throws<ArgumentOutOfRangeException>(() => _ml.Regression.Trainers.ACoder("PlanKey").Fit(data));
        Assert.Throws<InvalidOperationException>(
            () => Problem.OfCustomers(Kind.Multinomial).Map((row, _) => (2, [.. row.Features.DenseValues()])).Fit());
        Assert.Throws<ArgumentOutOfRangeException>(
            () => Problem.OfCustomers(Kind.Multinomial).Fit(options => options.FeatureRules = [new("Features[0]") { FixedWeight = 1 }]));
    }

    [Theory]
    [InlineData("Multinomial")]
    [InlineData("Poisson")]
    public void AnUnpenalisedWeightThatRunsOffIsNamed(string kind)
    {
        Problem problem = Problem.OfCustomers(Enum.Parse<Kind>(kind))
            .Map((row, i) => (row.Label, [.. row.Features.DenseValues(), row.Label == 0 && i < 99 ? 1 : 0]));
        TrainingReport report = problem.Fit(options => options.L2Regularization = 0).Report;
        Assert.Equal(StopReason.Separable, report.StopReason);
        Assert.Contains("'Features[6]'", report.Warnings.Single(), StringComparison.Ordinal);
    }

    private static double PlainLoss(Kind kind, ITransformer model, IDataView rows)
    {
        double[][] scorers = [.. Problem.Parameters(model).Chunk(7)];
        return rows.GetColumn<float[]>("Features").Zip(rows.GetColumn<float>("Label"), (features, label) =>
        {
            double[] scores = [.. scorers.Select(weights => weights.Zip(features.Append(1), (weight, value) => weight * value).Sum())];
            return kind == Kind.Multinomial ? Math.Log(scores.Sum(Math.Exp)) - scores[(int)label]
                : Math.Pow(label - (kind == Kind.Gaussian ? scores[0] : Math.Exp(scores[0])), 2);
        }).Average();
    }

    private sealed class Prediction
    {
        public string PredictedLabel { get; set; }
    }
}
