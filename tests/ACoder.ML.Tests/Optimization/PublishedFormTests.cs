using ACoder.ML.Optimization;
using Mat = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vec = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace ACoder.ML.Tests.Optimization;

public class PublishedFormTests
{
    private const int Rows = 30, Size = 6;

    private static readonly int[][] Singles = [[0], [1], [2], [3], [4], [5]];
    private static readonly int[][] Scattered = [[4, 0], [5], [1, 3, 2]];
    private static readonly double[] Start = [0.3, -0.2, 0, 0.1, 0.2, -0.3];

    public static IEnumerable<object[]> Forms() =>
        from vr in new[] { false, true }
        from adaptive in new[] { false, true }
        from problem in new[] { "logistic, elastic net", "squares, box", "own function, groups" }
        select new object[] { vr, adaptive, problem };

    [Theory]
    [MemberData(nameof(Forms))]
    public void IteratesEqualTheTranscriptionAndDependOnTheExtrapolation(bool vr, bool adaptive, string problem)
    {
        (Mat matrix, Vec targets) = Data(1);
        (IFiniteSum f, IPenalty g, int[][] blocks) = problem switch
        {
            "logistic, elastic net" =>
                (LinearLoss.Logistic(matrix, targets.Select(target => target > 0).ToArray()), new ElasticNetPenalty(0.02, 0.05), Singles),
            "squares, box" =>
                (LinearLoss.LeastSquares(matrix.ToRowMajorArray(), Size, targets.ToArray()),
                    new BoxPenalty([.. Start.Select(_ => -0.3)], [.. Start.Select(_ => 0.4)]), Scattered),
            _ => ((IFiniteSum)new LogCosh(matrix, targets), (IPenalty)new GroupLassoPenalty(new Partition(Scattered), 0.05), Scattered),
        };
        List<SolverResult> actual = Trace(vr, f, g, new()
        {
            LipschitzConstant = adaptive ? 0.01 : 8,
            Adaptive = adaptive,
            Blocks = new(blocks),
            StepsPerEpoch = 5,
            Seed = 7,
            Iterations = 12
        });

        double Distance(double extrapolation)
        {
            var paper = new Transcription(f, g, blocks, extrapolation);
            double l = adaptive ? 0.01 : 8;
            return (vr ? paper.VrACoder(Vec.Build.Dense(Start), l, adaptive, 5, new Random(7))
                : paper.ACoder(Vec.Build.Dense(Start), l, adaptive)).Zip(actual, (expected, result) =>
                (expected.V - Vec.Build.Dense(result.V)).InfinityNorm() + (expected.Y - Vec.Build.Dense(result.Y)).InfinityNorm()
                + Math.Abs(expected.L - result.LipschitzConstant)).Max();
        }

        Assert.Equal(12, actual.Count(state => double.IsFinite(g.Value(state.Y) + g.Value(state.V))));
        Assert.InRange(Distance(extrapolation: 1), 0, 1e-12);
        Assert.InRange(Distance(extrapolation: 0), 1e-6, double.MaxValue);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.1)]
    public void Theorem1Holds(double gamma)
    {
        for (int seed = 0; seed < 10; seed++)
        {
            (LinearLoss f, IPenalty g, Mat matrix, double[] best) = Lasso(seed, gamma);
            double l = LipschitzConstants.Of(matrix).L;
            double distance = Squared(Start, best);
            double optimum = f.Value(best) + g.Value(best);
            double lastSum = 0;
            foreach (SolverResult state in Trace(vr: false, f, g, new() { LipschitzConstant = l, Iterations = 100 }))
            {
                int k = state.Iterations;
                double error = f.Value(state.Y) + g.Value(state.Y) - optimum
                    + 3 * (1 + lastSum * gamma) / (10 * state.StepSum) * Squared(state.V, best);
                Assert.True(error <= distance / (2 * state.StepSum));
                Assert.True(state.StepSum * (1 + 1e-12) >= Math.Max(
                    2 / (5 * l) * Math.Pow(1 + Math.Sqrt(2 * gamma / (5 * l)), k - 1), k * k / (10 * l)));
                lastSum = state.StepSum;
            }
        }
    }

    [Theory]
    [InlineData(0, 10)]
    [InlineData(0.1, 10)]
    [InlineData(0, 30)]
    [InlineData(0.1, 30)]
    public void Theorem2HoldsInTheMean(double gamma, int steps)
    {
        const int Epochs = 40;
        (LinearLoss f, IPenalty g, Mat matrix, double[] best) = Lasso(3, gamma);

        // Qʲ = max over t of (a_tj ‖a_t‖)² times the identity serves every term.
        double l = 2 * Math.Sqrt(Enumerable.Range(0, Size).Sum(j => matrix.EnumerateRows().Max(row => row[j] * row[j] * (row * row))));
        List<SolverResult>[] runs = [.. Enumerable.Range(0, 20).Select(
            seed => Trace(vr: true, f, g, new() { LipschitzConstant = l, StepsPerEpoch = steps, Iterations = Epochs, Seed = seed }))];
        for (int s = 2; s <= Epochs; s++)
        {
            double sum = runs[0][s - 1].StepSum, lastSum = runs[0][s - 2].StepSum;
            double error = runs.Select(run => run[s - 1])
                .Average(state => f.Value(state.Y) + g.Value(state.Y) + 9 * (1 + lastSum * gamma) / (64 * sum) * Squared(state.V, best));
            Assert.True(error - f.Value(best) - g.Value(best) <= 5 / (8 * sum) * Squared(Start, best));
            Assert.True(sum >= Math.Pow(1 + Math.Sqrt(steps * gamma / (8 * l)), s - 1) / (4 * l));

            // The printed A_S ≥ S² K / (64 L) is false in the first epochs once K is 15 or more, because A₁ = 1 / (4 L) has no K.
            Assert.Equal(steps == 10 || s > 4, sum >= s * s * steps / (64 * l));
        }
    }

    [Fact]
    public void TheConstantsMatchTheirDefinition()
    {
        Mat matrix = Data(2).Matrix, hessian = matrix.TransposeThisAndMultiply(matrix) / Rows;
        Mat From(int j, int first) => Mat.Build.Dense(Size, Size, (a, b) => a >= first && b >= first ? hessian[j, a] * hessian[j, b] : 0);
        Mat total = Enumerable.Range(0, Size).Select(j => From(j, j) + From(j, j + 1)).Aggregate((left, right) => left + right);
        LipschitzConstants constants = LipschitzConstants.Of(Mat.Build.SparseOfMatrix(matrix));
        Assert.Equal(hessian.L2Norm(), constants.M, 1e-10);
        Assert.Equal(Math.Sqrt(2 * total.L2Norm()), constants.L, 1e-10);
    }

    [RealDataTheory]
    [InlineData("sonar_scale", 12.893, 16.249)]
    [InlineData("colon-cancer", 310.867, 395.068)]
    [InlineData("phishing", 0.650, 0.824)]
    public void TheConstantsOfRealDataAreKnown(string name, double m, double l)
    {
        Table table = RealData.Load(name);
        LipschitzConstants constants = LipschitzConstants.Of(
            [.. table.Rows.SelectMany(row => row.Features.DenseValues()).Select(value => (double)value)], table.Width);
        Assert.Equal(m, constants.M, 6e-4);
        Assert.Equal(l, constants.L, 6e-4);
    }

    [Fact]
    public void ThePenaltiesHaveTheirKnownProximalPoints()
    {
        double[] Prox(IPenalty penalty)
        {
            double[] values = [3, -4, 0.5];
            penalty.Prox([0, 1, 2], values, 2);
            return [.. values.Select(value => Math.Round(value, 12))];
        }

        Assert.Equal([1, -1.5, 0], Prox(new ElasticNetPenalty(0.5, 0.5)));
        Assert.Equal([1, -1, 0.5], Prox(new BoxPenalty([-1, -1, -1], [1, 1, 1])));
        Assert.Equal([1.8, -2.4, 0], Prox(new GroupLassoPenalty(new Partition([[1, 0], [2]]), Math.Sqrt(0.5))));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ALongRunEndsAtTheOptimumBeforeItsStepsOverflow(bool vr)
    {
        (LinearLoss f, IPenalty g, _, double[] best) = Lasso(4, gamma: 1);
        SolverResult last = Trace(vr, f, g, new() { LipschitzConstant = 1, Adaptive = true, Iterations = 1_000_000 })[^1];
        Assert.InRange(last.Iterations, 100, 20_000);
        Assert.InRange(Squared(last.Y, best), 0, 1e-18);
    }

    [Fact]
    public void BadInputIsRefusedWithItsCause()
    {
        (LinearLoss f, IPenalty g, _, _) = Lasso(5, 0);
        var options = new SolverOptions { LipschitzConstant = 10 };
        static string Message(Action action) => Assert.ThrowsAny<Exception>(action).Message;
        Assert.Contains(
            "Raise LipschitzConstant", Message(() => CompositeSolver.ACoder(f, g, Start, options with { LipschitzConstant = 1e-4 })));
        Assert.Contains(
            "LipschitzConstant is 0", Message(() => CompositeSolver.ACoder(f, g, Start, options with { LipschitzConstant = 0 })));
        Assert.Contains("start has 1 coordinates", Message(() => CompositeSolver.ACoder(f, g, [0], options)));
        Assert.Contains(
            "feasible", Message(() => CompositeSolver.ACoder(f, new BoxPenalty(new double[Size], new double[Size]), Start, options)));
        Assert.Contains("whole groups", Message(
            () => CompositeSolver.ACoder(f, new GroupLassoPenalty(new(Scattered), 1), Start, options with { Blocks = new(Singles) })));
        Assert.Contains("repeated", Message(() => _ = new Partition([[0, 1], [1]])));
        Assert.Contains("row 1, column 0", Message(() => LinearLoss.LeastSquares([1, double.NaN], 1, [0, 0])));
    }

    [Theory]
    [InlineData(false, SolverForm.Published, true)]
    [InlineData(false, SolverForm.PublishedAdaptive, false)]
    [InlineData(true, SolverForm.Published, false)]
    [InlineData(true, SolverForm.PublishedAdaptive, true)]
    public void TheTrainersRunThePublishedForms(bool vr, SolverForm form, bool intercept)
    {
        Table table = Table.Random(1, 200, 7, weighted: true);
        var options = new Options
        {
            L1Regularization = 0.01,
            L2Regularization = 0.01,
            FitIntercept = intercept,
            Form = form,
            LipschitzConstant = form == SolverForm.Published ? 4 : null
        };
        ACoderTransformer model = table.Fit(options, vr);
        Reference.AssertCertified(table, model, Reference.Optimum(table, 0.01, 0.01, intercept));
        Assert.Equal((SolverRoute.Columns, model.Report.Iterations), (model.Report.Route, model.Report.InnerIterations));
    }

    private static (Mat Matrix, Vec Targets) Data(int seed)
    {
        var random = new Random(seed);
        Mat matrix = Mat.Build.Dense(Rows, Size, (_, _) => random.Next(4) == 0 ? 0 : 2 * random.NextDouble() - 0.6);
        return (matrix, matrix * Vec.Build.Dense([1, -1, 0, 0, 0.5, 0]) + Vec.Build.Dense(Rows, _ => random.NextDouble() - 0.6));
    }

    /// <summary>An elastic net on least squares, with its minimiser by proximal gradient descent.</summary>
    private static (LinearLoss F, IPenalty G, Mat Matrix, double[] Best) Lasso(int seed, double gamma)
    {
        (Mat matrix, Vec targets) = Data(seed);
        Vec x = Vec.Build.Dense(Size);
        for (int i = 0; i < 3000; i++)
        {
            x = (x - 0.3 * (matrix * x - targets) * matrix / Rows).Map(
                u => Math.Sign(u) * Math.Max(Math.Abs(u) - 0.3 * 0.05, 0) / (1 + 0.3 * gamma));
        }

        return (LinearLoss.LeastSquares(matrix, targets.ToArray()), new ElasticNetPenalty(0.05, gamma), matrix, x.ToArray());
    }

    private static List<SolverResult> Trace(bool vr, IFiniteSum f, IPenalty g, SolverOptions options)
    {
        List<SolverResult> states = [];
        options = options with
        {
            StopWhen = state =>
            {
                states.Add(state);
                return false;
            },
        };
        SolverResult last = vr ? CompositeSolver.VrACoder(f, g, Start, options) : CompositeSolver.ACoder(f, g, Start, options);
        Assert.Equal(states[^1].Y, last.Y);
        return states;
    }

    private static double Squared(double[] left, double[] right) => left.Zip(right, (a, b) => (a - b) * (a - b)).Sum();

    private sealed class LogCosh(Mat matrix, Vec targets) : IFiniteSum
    {
        public int Dimension => Size;

        public int TermCount => Rows;

        public double Value(ReadOnlySpan<double> x) => Errors(x).Average(error => Math.Log(Math.Cosh(error)));

        public void Gradient(ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient) =>
            Pick(Errors(x).PointwiseTanh() * matrix / Rows, coordinates, gradient);

        public void TermGradient(int term, ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient) =>
            Pick(Math.Tanh(Errors(x)[term]) * matrix.Row(term), coordinates, gradient);

        private static void Pick(Vec all, ReadOnlySpan<int> coordinates, Span<double> picked) =>
            coordinates.ToArray().Select(j => all[j]).ToArray().CopyTo(picked);

        private Vec Errors(ReadOnlySpan<double> x) => matrix * Vec.Build.Dense(x.ToArray()) - targets;
    }
}
