namespace ACoder.ML.Tests.Solvers;

public class OptimumTests
{
    private static readonly Dictionary<string, Table> Shapes = new()
    {
        ["dense"] = Table.Random(1, 400, 21, weighted: true),
        ["unscaled"] = Table.Random(2, 500, 13, unscaled: true),
        ["sparse"] = Table.Random(3, 600, 70, density: 0.1, unscaled: true, weighted: true),
        ["binary"] = Table.Random(4, 900, 40, density: 0.2, binary: true),
        ["wide"] = Table.Random(5, 40, 180),
        ["mixed"] = new([.. Table.Random(6, 4200, 12).Rows, .. Table.Random(7, 8000, 12, density: 0.1).Rows]),
    };

    public static IEnumerable<object[]> Problems() =>
        from shape in Shapes.Keys
        from penalty in new[] { (0, 1e-3), (3e-3, 1e-3), (3e-3, 0.0), (0, 0) }
        from intercept in new[] { true, false }
        where penalty != (0, 0) || shape is not ("wide" or "sparse")
        select new object[] { shape, penalty.Item1, penalty.Item2, intercept };

    [Theory]
    [MemberData(nameof(Problems))]
    public void EveryRouteOfBothSolversReachesTheOptimum(string shape, double l1, double l2, bool intercept)
    {
        Table table = Shapes[shape];
        double optimum = Reference.Optimum(table, l1, l2, intercept);
        foreach (SolverRoute route in Enum.GetValues<SolverRoute>())
        {
            foreach (bool vr in route is SolverRoute.GramMatrix or SolverRoute.Direct ? [false] : new[] { false, true })
            {
                ACoderTransformer model =
                    table.Fit(new() { L1Regularization = l1, L2Regularization = l2, FitIntercept = intercept, Route = route }, vr);
                Reference.AssertCertified(table, model, optimum);
                Assert.Equal(l1 + l2 > 0, model.Report.DualityGap.HasValue);
                Assert.True(intercept || model.Bias() == 0);
                Assert.True(route == SolverRoute.Automatic ? model.Report.Route != route : model.Report.Route == route);
            }
        }
    }

    [Theory]
    [InlineData(false, SolverRoute.GramMatrix, 21, null, null)]
    [InlineData(false, SolverRoute.Columns, 3, null, null)]
    [InlineData(false, SolverRoute.Columns, 1000, null, null)]
    [InlineData(true, SolverRoute.Columns, 4, 1, 40)]
    [InlineData(true, SolverRoute.Columns, 21, 16, 10)]
    [InlineData(true, SolverRoute.Columns, 1, 5000, 1)]
    public void BlocksBatchesAndEpochLengthsLeaveTheOptimumAlone(bool vr, SolverRoute route, int blocks, int? batch, int? steps)
    {
        Table table = Shapes["dense"];
        var options = new Options
        {
            L1Regularization = 1e-2,
            L2Regularization = 1e-3,
            Route = route,
            NumberOfBlocks = blocks,
            BatchSize = batch,
            StepsPerEpoch = steps
        };
        Reference.AssertCertified(table, table.Fit(options, vr), Reference.Optimum(table, 1e-2, 1e-3));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void L1GivesExactZerosWhereTheOptimumHasThem(bool vr)
    {
        Table table = Shapes["dense"];
        double[] expected = Reference.Minimise(table, _ => (0.02, 0, double.NegativeInfinity, double.PositiveInfinity)).Weights;
        ACoderTransformer model = table.Fit(new() { L1Regularization = 0.02, L2Regularization = 0 }, vr);
        Assert.Contains(0, expected);
        Assert.Equal(expected.Select(Math.Sign), model.Weights().Select(Math.Sign));
        Assert.Equal(expected.Count(w => w != 0), model.Report.NonZeroWeightCount);
    }

    [Fact]
    public void ASampledGramMatrixReachesTheOptimumWithRareFeatures()
    {
        Table table = Table.Random(8, 30_000, 60).Map((row, i) => [.. row, i % 5000 == 7 ? 1 : 0, i % 3001 == 2 ? 50 : 0]);
        Reference.AssertCertified(
            table, table.Fit(new() { L1Regularization = 1e-6, L2Regularization = 0 }), Reference.Optimum(table, 1e-6, 0));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ColumnsThatAreNearlyTheSameReachTheOptimum(bool vr)
    {
        Table table = Table.Random(9, 1000, 50).Map((row, _) => [.. row.Select(value => row[0] + 0.03f * value)]);
        double optimum = table.Fit(new() { L2Regularization = 1e-6, ConvergenceTolerance = 1e-10 }).Report.Objective;
        Reference.AssertCertified(table, table.Fit(new() { L2Regularization = 1e-6 }, vr), optimum);
    }

    [Fact]
    public void BesideAnL1TheDefaultL2IsOneOverTheTotalWeight()
    {
        Table table = Shapes["dense"];
        Assert.Equal(table.UsualL2, table.Fit(new() { L1Regularization = 1e-3 }).Report.L2Regularization, 1e-15);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void RunningOutOfIterationsReturnsTheBestModelAndWarns(bool vr)
    {
        var ml = new MLContext(0);
        List<string> log = [];
        ml.Log += (_, e) => log.Add($"{e.Kind} {e.RawMessage}");
        Table table = Shapes["unscaled"];
        var options = new Options { MaximumNumberOfIterations = 2, L2Regularization = 1e-3 };
        ACoderTransformer model = (vr ? ml.BinaryClassification.Trainers.VrACoder(options)
            : ml.BinaryClassification.Trainers.ACoder(options)).Fit(table.View(ml));

        Assert.Equal((false, StopReason.IterationLimit, 2), (model.Report.Converged, model.Report.StopReason, model.Report.Iterations));
        Assert.Equal(model.Report.History.Min(entry => entry.Objective), Reference.Objective(table, model), 1e-7);
        Assert.InRange(Reference.Objective(table, model) - Reference.Optimum(table, 0, 1e-3), 0, model.Report.DualityGap.Value);
        Assert.Single(log, line => line.StartsWith("Warning", StringComparison.Ordinal) && line.Contains("MaximumNumberOfIterations"));
    }

    [Theory]
    [InlineData(40)]
    [InlineData(300)]
    public void RidgeOnLongDenseRowsIsSolvedInTheirSpan(int rows)
    {
        Table table = Table.Random(1, rows, 4000);
        foreach (double[] factors in new[] { null, Enumerable.Range(1, 4000).Select(j => 1.0 + j % 7).ToArray() })
        {
            Options Ridge() => new() { L2Regularization = table.UsualL2, PenaltyFactors = factors };
            Options onColumns = Ridge();
            (onColumns.Route, onColumns.ConvergenceTolerance) = (SolverRoute.Columns, 1e-9);
            ACoderTransformer model = table.Fit(Ridge());
            double[] weights = [.. model.Weights().Select(weight => (double)weight)];
            double penalty = table.UsualL2 / 2 * weights.Select((weight, j) => (factors?[j] ?? 1) * weight * weight).Sum();
            double objective = Reference.Loss(table, weights, model.Bias()) + penalty;
            Reference.AssertCertified(model.Report, objective, table.Fit(onColumns).Report.Objective);
            Assert.InRange(model.Report.DataPasses, 1, 8);
        }
    }

    [Fact]
    public void AToleranceBeyondDoublePrecisionEndsHonestly()
    {
        TrainingReport report = Shapes["dense"].Fit(new() { ConvergenceTolerance = 1e-30 }).Report;
        Assert.Equal(StopReason.PrecisionLimit, report.StopReason);
        Assert.InRange(report.DualityGap.Value, 1e-30, 1e-10);
    }
}
