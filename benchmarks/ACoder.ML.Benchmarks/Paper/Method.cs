using ACoder.ML.Benchmarks.Paper.Baselines;
using ACoder.ML.Optimization;

namespace ACoder.ML.Benchmarks.Paper;

/// <summary>A loss with an elastic-net penalty, started from zero.</summary>
internal sealed record Problem(LinearLoss Loss, double L1, double L2)
{
    public int Size => Loss.Dimension;

    public ElasticNetPenalty Penalty { get; } = new(L1, L2);

    public double Objective(double[] x) => Loss.Value(x) + Penalty.Value(x);

    public double Prox(double value, double step) => Penalties.Penalty.Shrink(value, step * L1, step * L2);
}

/// <summary>A method with a block for each coordinate and one constant L for all of them.</summary>
internal abstract class Method : IDisposable
{
    public static IReadOnlyDictionary<string, Func<Problem, double, Method>> All { get; } =
        new Dictionary<string, Func<Problem, double, Method>>
        {
            ["A-CODER"] = (problem, lipschitz) => new Published(problem, lipschitz, isVarianceReduced: false),
            ["VR-A-CODER"] = (problem, lipschitz) => new Published(problem, lipschitz, isVarianceReduced: true),
            ["CODER"] = (problem, lipschitz) => new Coder(problem, lipschitz),
            ["RCDM"] = (problem, lipschitz) => new Rcdm(problem, lipschitz),
            ["ACDM"] = (problem, lipschitz) => new Acdm(problem, lipschitz),
            ["ABCGD"] = (problem, lipschitz) => new Abcgd(problem, lipschitz),
            ["APCG"] = (problem, lipschitz) => new Apcg(problem, lipschitz),
        };

    /// <summary>The derivatives taken, in full gradients, and the rows drawn, in data sets.</summary>
    public double Passes { get; protected set; }

    public abstract double[] Point { get; }

    /// <summary>Runs a cycle, an epoch, or as many random steps as there are coordinates. False if it cannot go on.</summary>
    public abstract bool Step();

    public virtual void Dispose()
    {
    }

    private sealed class Published(Problem problem, double lipschitz, bool isVarianceReduced) : Method
    {
        private readonly PublishedMethod _method = PublishedMethod.Create(
            isVarianceReduced, problem.Loss, problem.Penalty, new double[problem.Size],
            new SolverOptions { LipschitzConstant = lipschitz });

        public override double[] Point => _method.Result().Y;

        public override bool Step()
        {
            try
            {
                return _method.Step();
            }
            catch (InvalidOperationException)
            {
                // The search over L tries values that diverge.
                return false;
            }
            finally
            {
                Passes = _method.Passes;
            }
        }

        public override void Dispose()
        {
            _method.Dispose();
            base.Dispose();
        }
    }
}
