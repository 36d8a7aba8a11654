using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>When an inner solve ends. The two reductions are of the proximal gradient's norm.</summary>
/// <param name="Needed">The reduction to reach whatever it costs.</param>
/// <param name="Wanted">The reduction to go on to while the work stays below <paramref name="Patience"/>.</param>
/// <param name="Patience">The cost of an outer step, in processor cycles.</param>
/// <param name="MostWork">The processor cycles after which to stop in any case.</param>
internal readonly record struct InnerGoal(double Needed, double Wanted, double Patience, double MostWork = double.PositiveInfinity);

/// <summary>Runs a recurrence on a subproblem, with restarts, until its proximal gradient is small enough.</summary>
internal abstract class InnerSolver(QuadraticModel problem, Arena arena)
{
    /// <summary>The recurrences restart when A passes this, long before it could overflow.</summary>
    protected const double LargestTotalWeight = 1e30;

    /// <summary>The caution that VR-A-CODER has learned wears off by this factor with each solve.</summary>
    protected const double CautionDecay = 0.7;

    // Restarting after this fall gives a linear rate with no γ.
    private const double RestartReduction = 0.02;

    // A residual below this share of the point's length is the subproblem's own rounding.
    private const double Rounding = 1e-15;

    // A solve hands back to the outer loop after about a tenth of a second's work, within these counts.
    private const double WorkLimit = 3e8;
    private const int FewestIterationsAllowed = 300;
    private const int MostIterationsAllowed = 30_000;

    private readonly NativeVector _proximalPoint = arena.Vector(problem.Variables.Count);

    /// <summary>Cycles of A-CODER or epochs of VR-A-CODER, rejected ones included.</summary>
    public int Iterations { get; protected set; }

    /// <summary>The norm of the proximal gradient where the solve began.</summary>
    public double StartResidual { get; private set; }

    /// <summary>The same when it was last measured.</summary>
    public double LastResidual { get; private set; }

    /// <summary>The current estimate of L, in the working variables.</summary>
    public double Lipschitz { get; protected set; }

    /// <summary>What the next solver of this kind should start from: see <see cref="ScaledRoute.Stiffness"/>.</summary>
    public abstract double NextStiffness { get; }

    /// <summary>Roughly the processor cycles spent.</summary>
    public double Work => Iterations * IterationCost;

    public WorkingVariables Variables { get; } = problem.Variables;

    /// <summary>The residual at which the solve will end.</summary>
    protected double WantedResidual { get; private set; }

    protected abstract NativeVector Point { get; }

    protected abstract NativeVector Gradient { get; }

    public abstract double IterationCost { get; }

    /// <summary>Whether the recurrence must restart before progress calls for it.</summary>
    protected abstract bool IsNearOverflow { get; }

    /// <summary>False once the solver has ended the solve itself, after which <see cref="Gradient"/> may be stale.</summary>
    protected virtual bool CanGoOn => true;

    [MethodImpl(Compile.Hot)]
    public NativeVector Solve(InnerGoal goal, Workspace workspace)
    {
        double cost = IterationCost;
        StartResidual = LastResidual = Residual();
        double atRestart = StartResidual;
        double floor = Rounding * Math.Sqrt(Vectors.Dot(Point, Point));
        int limit = (int)Math.Clamp(WorkLimit / cost, FewestIterationsAllowed, MostIterationsAllowed);
        while (Iterations < limit && Work < goal.MostWork)
        {
            WantedResidual = Math.Max(floor, StartResidual * (Iterations * cost < goal.Patience ? goal.Wanted : goal.Needed));
            workspace.Checkpoint();
            if (!(LastResidual > WantedResidual))
                break;

            Advance(workspace);
            if (!CanGoOn)
                break;
            LastResidual = Residual();
            if (IsNearOverflow || LastResidual < RestartReduction * atRestart)
            {
                Restart();
                atRestart = LastResidual;
            }
        }

        return Finish();
    }

    /// <summary>Runs one cycle or epoch, or tries to.</summary>
    protected abstract void Advance(Workspace workspace);

    protected abstract void Restart();

    /// <summary>The result, with exact zeros where it should have them. An average has none.</summary>
    protected abstract NativeVector Finish();

    /// <summary>A proximal gradient step from the current point, valid until the next one.</summary>
    [MethodImpl(Compile.Inline)]
    protected NativeVector ProximalStep(double step)
    {
        Vectors.Combine(1, Point, -step, Gradient, _proximalPoint);
        Variables.Penalty.Prox(0, _proximalPoint, step);
        return _proximalPoint;
    }

    [MethodImpl(Compile.Hot)]
    private double Residual() => Math.Sqrt(Vectors.SquaredDistance(Point, ProximalStep(1)));
}
