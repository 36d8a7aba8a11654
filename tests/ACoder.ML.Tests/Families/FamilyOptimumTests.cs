using System.Globalization;
using ACoder.ML.Benchmarks.Peers;

namespace ACoder.ML.Tests.Families;

public class FamilyOptimumTests
{
    private static readonly (double L1, double L2)[] Penalties = [(0, 1e-3), (1e-3, 1e-3), (1e-3, 0)];

    public static TheoryData<string> Kinds => [.. Enum.GetNames<Kind>().Except([nameof(Kind.Binomial)])];

    [Theory]
    [InlineData(SolverRoute.Automatic, false)]
    [InlineData(SolverRoute.Automatic, true)]
    [InlineData(SolverRoute.GramMatrix, false)]
    [InlineData(SolverRoute.Columns, false)]
    [InlineData(SolverRoute.Direct, false)]
    [InlineData(SolverRoute.Columns, true)]
    public void EveryRouteMatchesGlmnet(SolverRoute route, bool vr)
    {
        foreach (string line in File.ReadLines(Path.Combine(Checkout.Root, "tests/ACoder.ML.Tests/Families/reference.tsv")).Skip(1))
        {
            string[] cells = line.Split('\t');
            double Number(int cell) => double.Parse(cells[cell], CultureInfo.InvariantCulture);
            var problem = Problem.OfCustomers(Enum.Parse<Kind>(cells[0], ignoreCase: true));
            bool isJoint = cells[3] == "TRUE";
            IFittedTransformer model = problem.Fit(
                options =>
                {
                    options.L1Regularization = Number(1);
                    options.L2Regularization = Number(2);
                    options.Route = route;
                    if (options is ACoderMulticlassTrainer.Options own)
                        own.SelectFeaturesJointly = isJoint;
                },
                vr);
            Assert.True(model.Report.Converged, $"{line}: {model.Report}");
            Assert.InRange(model.Report.Objective - Number(4), -1e-9 * Number(4), model.Report.DualityGap.Value);
            if (!isJoint)
                problem.AssertCertified(model, Number(4));
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void WideSparseRowsReachOneOptimumByEveryWay(string kind)
    {
        var problem = Problem.Random(Enum.Parse<Kind>(kind), 1, 3000, 2500, density: 0.01);
        foreach ((double l1, double l2) in Penalties)
        {
            IFittedTransformer Fit(Action<LinearTrainerOptions> set, bool vr = false) => problem.Fit(Penalised(l1 / 5, l2) + set, vr);
            double best = Fit(options => options.ConvergenceTolerance = 1e-9).Report.Objective;
            IFittedTransformer alone = Fit(options => options.NumberOfThreads = 1);
            problem.AssertCertified(alone, best);
            Assert.Equal(Problem.Parameters(alone), Problem.Parameters(Fit(options => options.NumberOfThreads = 3)));
            problem.AssertCertified(Fit(options => options.AllowVarianceReduction = false), best);
            problem.AssertCertified(Fit(null, vr: true), best);
        }
    }

    [Fact]
    public void MatricesThatSuitASmallWorkingSetAreGivenUpAsItGrows()
    {
        TrainingReport report = Problem.Random(Kind.Multinomial, 1, 3000, 2500, density: 0.01).Fit(Penalised(2e-4, 0)).Report;
        Assert.Equal((true, SolverRoute.Columns), (report.Converged, report.Route));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void CompactingRareColumnsLeavesTheOptimumAsItIs(string kind)
    {
        const int Width = 33_000;
        var problem = Problem.Random(Enum.Parse<Kind>(kind), 5, 200, Width, density: 0.002, classes: 3);
        foreach ((double l1, double l2) in new[] { (0, 1e-2), (5e-3, 1e-3) })
        {
            // Factors, even of one, keep the columns as they are.
            IFittedTransformer whole =
                problem.Fit(Penalised(l1, l2) + (options => options.PenaltyFactors = [.. Enumerable.Repeat(1.0, Width)]));
            problem.AssertCertified(problem.Fit(Penalised(l1, l2)), whole.Report.Objective);
        }
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(7)]
    [InlineData(8)]
    [InlineData(13)]
    [InlineData(17)]
    [InlineData(25)]
    [InlineData(70)]
    public void AnyNumberOfClassesWorksWithBoundsAndWithoutABias(int classes)
    {
        var problem = Problem.Random(Kind.Multinomial, classes, 400, 6, density: classes % 2 == 0 ? 1 : 0.5, classes);
        Action<LinearTrainerOptions>[] settings =
            [null, options => options.EnforceNonNegativity = true, options => options.FitIntercept = false];
        foreach (Action<LinearTrainerOptions> set in settings.Select(set => Penalised(1e-3, 1e-3) + set))
        {
            IFittedTransformer exact = problem.Fit(set + (options => options.Route = SolverRoute.GramMatrix));
            IFittedTransformer sampled = problem.Fit(set + (options => options.Route = SolverRoute.Columns));
            problem.AssertCertified(exact, sampled.Report.Objective);
            problem.AssertCertified(sampled, exact.Report.Objective);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void StreamedAndSharedRowsReachTheSameOptimum(string kind)
    {
        var problem = Problem.Random(Enum.Parse<Kind>(kind), 2, 20_000, 12);
        double best = problem.Fit(Penalised(1e-3, 1e-3)).Report.Objective;
        foreach (bool useFile in new[] { true, false })
        {
            IFittedTransformer streamed = problem.Fit(
                Penalised(1e-3, 1e-3) + (options => (options.MaximumMemoryBytes, options.UseTemporaryFile) = (1 << 20, useFile)));
            Assert.NotEqual(RowStorage.Memory, streamed.Report.Storage);
            problem.AssertCertified(streamed, best);
        }

        object[] ranks = ThreadCluster.Run(
            2, cluster => new Problem(new(problem.Data.Kind, problem.Data.Rows.Chunk(12_000).ElementAt(cluster.Rank).ToList()))
            .Fit(Penalised(1e-3, 1e-3) + (options => options.Cluster = cluster)));
        Assert.All(ranks, model => problem.AssertCertified((IFittedTransformer)model, best));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void SentinelsAndTimestampsNeedNoCare(string kind)
    {
        Problem problem = Problem.Random(Enum.Parse<Kind>(kind), 3, 500, 4).Map(
            (row, i) => (row.Label, [.. row.Features.DenseValues(), i % 50 == 0 ? 999_999 : i % 7, 1.7e9f + 86_400 * i, 5]));
        foreach ((double l1, double l2) in Penalties)
            problem.AssertCertified(problem.Fit(Penalised(l1, l2)), problem.Fit(Penalised(l1, l2), vr: true).Report.Objective);
        Assert.True(problem.Fit(Penalised(0, 0)).Report.Converged);
    }

    [Theory]
    [InlineData("Gaussian", 1e9f)]
    [InlineData("Gaussian", 1e-9f)]
    [InlineData("Poisson", 4e6f)]
    [InlineData("Poisson", 1e-9f)]
    public void TheLabelsScaleChangesOnlyTheUnits(string kind, float scale)
    {
        var plain = Problem.Random(Enum.Parse<Kind>(kind), 4, 500, 5);
        Problem scaled = plain.Map((row, _) => (row.Label * scale, [.. row.Features.DenseValues()]));
        bool isSquared = plain.Data.Kind == Kind.Gaussian;
        foreach (double l2 in new[] { 0, 1e-2 })
        {
            TrainingReport report = scaled.Fit(Penalised(0, isSquared ? l2 : l2 * scale)).Report;
            Assert.True(report.Converged, report.ToString());
            double expected = plain.Fit(Penalised(0, l2)).Report.Objective;
            Assert.Equal(expected, report.Objective / scale / (isSquared ? scale : 1), 2e-6 * expected);
        }
    }

    [RealDataTheory]
    [InlineData("Norris")]
    [InlineData("Pontius")]
    [InlineData("NoInt1")]
    [InlineData("Longley")]
    [InlineData("Wampler1")]
    public void LeastSquaresMatchesNist(string name)
    {
        string[][] lines = [.. File.ReadLines(RealData.PathOf($"families/nist/{name}.dat"))
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))];
        static double[] Numbers(IEnumerable<string> words) => [.. words.Select(word => double.Parse(word, CultureInfo.InvariantCulture))];
        string[][] certified = [.. lines.Where(words => words is [['B', >= '0' and <= '9'], _, _])];
        bool hasBias = certified[0][0] == "B0";
        int width = certified.Length - (hasBias ? 1 : 0);
        List<Observation> rows =
            [.. lines[(Array.FindLastIndex(lines, words => words is ["Data:", ..]) + 1)..].Where(words => words.Length > 1).Select(Numbers)
            .Select(row => new Observation
            {
                Label = (float)row[0],
                Features = new(width, [.. Enumerable.Range(1, width).Select(j => (float)(row.Length > 2 ? row[j] : Math.Pow(row[1], j)))]),
            })];
        IFittedTransformer model = new Problem(new(Kind.Gaussian, rows)).Fit(Penalised(0, 0) + (options => options.FitIntercept = hasBias));
        CoefficientTable table = model.GetCoefficients();
        Coefficient[] fitted = [.. table.Features.Prepend(table.Bias).Skip(hasBias ? 0 : 1)];

        // Householder QR on the rounded input is what R's lm does.
        var design = MathNet.Numerics.LinearAlgebra.Double.DenseMatrix.OfRows(
            rows.Select(row => row.Features.DenseValues().Prepend(1).Skip(hasBias ? 0 : 1).Select(value => (double)value)));
        var direct = design.QR()
            .Solve(MathNet.Numerics.LinearAlgebra.Double.DenseVector.OfEnumerable(rows.Select(row => (double)row.Label)));
        Assert.True(model.Report.Converged, model.Report.ToString());
        for (int j = 0; j < fitted.Length; j++)
        {
            double[] expected = Numbers(certified[j][1..]);
            Assert.Equal(direct[j], fitted[j].Weight, 1e-7 * Math.Abs(direct[j]));
            Assert.Equal(expected[0], fitted[j].Weight, 2e-4 * Math.Abs(expected[0]));
            Assert.Equal(expected[1], fitted[j].StandardError.Value, 2e-4 * expected[1] + 1e-7 * Math.Abs(expected[0]));
        }
    }

    private static Action<LinearTrainerOptions> Penalised(double l1, double l2) => options =>
    {
        options.L1Regularization = l1;
        options.L2Regularization = l2;
    };
}
