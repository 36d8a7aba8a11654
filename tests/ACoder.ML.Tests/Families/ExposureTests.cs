using MathNet.Numerics.Distributions;

namespace ACoder.ML.Tests.Families;

public class ExposureTests
{
    private readonly MLContext _ml = new(seed: 1);

    [Fact]
    public void TheScoreIsARateAndNeedsNoExposureEvenBehindANormaliser()
    {
        IDataView rows = View(new(0, 2, 3), new(0, 6, 1), new(10, 0.5f, 1), new(10, 1.5f, 5));
        var model = _ml.Transforms.NormalizeMinMax("Features").Append(Poisson()).Fit(rows);
        IDataView bare = _ml.Transforms.SelectColumns("Features").Fit(rows).Transform(rows);
        Assert.Equal([0.5f, 0.5f, 3, 3], model.Transform(bare).GetColumn<float>("Score"), (a, b) => Math.Abs(a - b) < 1e-5);
        Assert.Empty(model.GetReport().Warnings);
    }

    [Fact]
    public void RowsWithNoExposureAreSkippedAndTheirClaimsCounted()
    {
        Policy[] good = [new(0, 2, 3), new(0, 6, 1), new(1, 0.5f, 1), new(1, 1.5f, 5)];
        var model = Poisson().Fit(View([.. good, new(0, 0, 0), new(1, 0, 2), new(1, float.NaN, 1)]));
        Assert.Equal(3, model.Report.SkippedRows);
        Assert.Contains("of which 2 had a positive label", Assert.Single(model.Report.Warnings));
        Assert.Equal(Problem.Parameters(Poisson().Fit(View(good))), Problem.Parameters(model));
    }

    [Theory]
    [InlineData(1.5, -1, 1, "'Years' holds -1 in row 1", "not its logarithm")]
    [InlineData(1.5, 1, -2, "'Label' holds -2 in row 1", "Regression.Trainers.ACoder")]
    [InlineData(2, 1, 0, "'Label' holds 0 in row 1", "Power")]
    [InlineData(0.5, 1, 1, "Power", "from 1 (Poisson) to 2 (Gamma)")]
    [InlineData(2.1, 1, 1, "Power", "from 1 (Poisson) to 2 (Gamma)")]
    [InlineData(double.NaN, 1, 1, "Power", "from 1 (Poisson) to 2 (Gamma)")]
    public void BadInputNamesItsCauseAndTheFix(double power, float years, float label, string cause, string fix)
    {
        string message = Assert.ThrowsAny<ArgumentException>(() => Tweedie(power).Fit(View(new(0, 1, 1), new(1, years, label)))).Message;
        Assert.Contains(cause, message);
        Assert.Contains(fix, message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void OverdispersedCountsAreToldOfAndPowerOneWidensTheirErrors(bool isMixed)
    {
        var random = new Random(1);
        int Count(double mean) => MathNet.Numerics.Distributions.Poisson.Sample(random, mean * (isMixed ? Gamma.Sample(random, 1, 1) : 1));
        IDataView rows = View([.. Enumerable.Range(0, 2000).Select(i => new Policy(i % 2, 1 + i % 3, Count((1 + i % 2) * (1 + i % 3))))]);
        (CoefficientTable plain, CoefficientTable quasi) = (Poisson().Fit(rows).GetCoefficients(), Tweedie(1).Fit(rows).GetCoefficients());

        Assert.Equal(isMixed ? 4 : 1, plain.Statistics.PearsonDispersion, isMixed ? 0.5 : 0.1);
        Assert.Equal(isMixed, plain.ToString().Contains("overdispersed"));
        Assert.Equal(plain.Features[0].Weight, quasi.Features[0].Weight, 1e-9);
        Assert.Equal(
            Math.Sqrt(plain.Statistics.PearsonDispersion), (quasi.Features[0].StandardError / plain.Features[0].StandardError).Value, 1e-7);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void StreamedRowsAndFoldsKeepTheirExposures(bool useFile)
    {
        IDataView rows =
            View([.. Enumerable.Range(0, 60_000).Select(i => new Policy(i % 2, 1 + i % 5, (1 + i % 5) * (1 + i % 2) * (i % 3)))]);
        var streamed = Tweedie(1.5, options => (options.MaximumMemoryBytes, options.UseTemporaryFile) = (700_000, useFile)).Fit(rows);
        Assert.NotEqual(RowStorage.Memory, streamed.Report.Storage);
        Assert.Equal(Math.Log(2), streamed.Model.Weights[0], 1e-5);

        // Two weights cannot overfit, so the held-out deviance is the training one.
        CrossValidationCurve curve = Tweedie(1.5).WithCrossValidation().Fit(_ml.Data.TakeRows(rows, 3000)).CrossValidation;
        Assert.Equal(CrossValidationMetric.TweedieDeviance, curve.Metric);
        Assert.Equal(1, curve.Best.Mean / (2 * streamed.Report.Objective), 0.01);
    }

    private ACoderPoissonTrainer Poisson() =>
        _ml.Regression.Trainers.ACoderPoisson(new ACoderPoissonTrainer.Options { ExposureColumnName = "Years", L2Regularization = 0 });

    private ACoderTweedieTrainer Tweedie(double power, Action<LinearTrainerOptions> set = null)
    {
        var options = new ACoderTweedieTrainer.Options { Power = power, ExposureColumnName = "Years", L2Regularization = 0 };
        set?.Invoke(options);
        return _ml.Regression.Trainers.ACoderTweedie(options);
    }

    private IDataView View(params Policy[] rows)
    {
        IDataView view = _ml.Data.LoadFromEnumerable(rows);
        return _ml.Transforms.Concatenate("Features", "Age").Fit(view).Transform(view);
    }

    private sealed record Policy(float Age, float Years, float Label);
}
