namespace ACoder.ML.Tests.Solvers;

public class RealDataTests
{
    // The table is printed to twelve decimals.
    private const double TableError = 5e-13;

    public static IEnumerable<object[]> Optima() =>
        RealData.Optima().Select(row => new object[] { row.Name, row.L1, row.L2, row.Intercept, row.Optimum });

    [RealDataFact]
    public void CyclesDoNotGrowWithTheConditionNumber()
    {
        // With no bias to take up their means, madelon's columns are all nearly the same.
        TrainingReport report = RealData.Load("madelon").Fit(new() { L2Regularization = 1e-3, FitIntercept = false }).Report;
        Assert.True(report is { Converged: true, InnerIterations: < 20_000 }, report.ToString());
    }

    [RealDataTheory]
    [MemberData(nameof(Optima))]
    public void BothTrainersReachTheCertifiedOptimum(string name, double l1, double l2, bool intercept, double optimum)
    {
        Table table = RealData.Load(name);
        foreach (bool vr in new[] { false, true })
        {
            ACoderTransformer model = table.Fit(new() { L1Regularization = l1, L2Regularization = l2, FitIntercept = intercept }, vr);
            Reference.AssertCertified(table, model, optimum, TableError);
            Assert.All(model.Report.History, entry => Assert.True(entry.DualityGap >= entry.Objective - optimum - TableError));
        }
    }

    [RealDataFact]
    public void ALooserToleranceTakesNoLonger()
    {
        var ml = new MLContext(seed: 1);
        IDataView data = ml.Data.Cache(Benchmarks.Support.Pipelines.Open(ml, RealData.Folder, "amazon-onehot"));
        TrainingReport Fit(double tolerance) => ml.BinaryClassification.Trainers
            .ACoder(new Options { L1Regularization = 3e-5, L2Regularization = 0, ConvergenceTolerance = tolerance }).Fit(data).Report;

        int usual = Fit(1e-6).Iterations;
        Assert.All([0.5, 0.1, 1e-2, 1e-3], tolerance =>
        {
            TrainingReport report = Fit(tolerance);
            Assert.True(report.Converged && report.Iterations <= usual, report.ToString());
        });
    }
}
