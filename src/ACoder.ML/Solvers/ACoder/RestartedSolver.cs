using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

/// <summary>Runs a published recurrence on <see cref="ScaledVariables"/>, with restarts, until its proximal gradient is small.</summary>
internal abstract class RestartedSolver(ScaledVariables variables, Arena arena)
{
    /// <summary>The recurrences restart when A passes this, long before it could overflow.</summary>
    public const double LargestTotalWeight = 1e30;

    /// <summary>Restarting after this fall gives a linear rate with no γ.</summary>
    public const double RestartReduction = 0.02;

    // A proximal gradient below this share of the point's length is the subproblem's own rounding.
    private const double Rounding = 1e-15;

    private readonly NativeVector _proximalPoint = arena.Vector(variables.Count);

    /// <summary>Cycles of A-CODER or epochs of VR-A-CODER, rejected ones included.</summary>
    protected int Iterations { get; private set; }

    protected ScaledVariables Variables => variables;

    protected abstract NativeVector Point { get; }

    protected abstract NativeVector Gradient { get; }

    /// <summary>A.</summary>
    protected abstract double TotalWeight { get; }

    /// <summary>Roughly the processor cycles that an iteration takes.</summary>
    protected abstract double IterationCost { get; }

    /// <summary>The length of a proximal gradient step that is known not to overshoot.</summary>
    protected abstract double SafeStep { get; }

    protected abstract Estimates Estimates { get; }

    /// <summary>Runs one cycle or epoch, or tries to.</summary>
    protected abstract void Advance();

    protected abstract void Restart();

    [MethodImpl(Compile.Hot)]
    protected Step Run(Accuracy accuracy, NativeVector change, Workspace workspace)
    {
        double cost = IterationCost;
        double first = Violation();
        double violation = first;
        double atRestart = first;
        double floor = Rounding * Math.Sqrt(Vectors.Dot(Point, Point));
        int limit = accuracy.MostIterations(cost);
        while (Iterations < limit && violation > Math.Max(floor, first * accuracy.ReductionAfter(Iterations * cost)))
        {
            workspace.Checkpoint();
            Iterations++;
            Advance();
            violation = Violation();
            if (TotalWeight > LargestTotalWeight || violation < RestartReduction * atRestart)
            {
                Restart();
                atRestart = violation;
            }
        }

        // The point is an average, and has no exact zeros until it takes a proximal step.
        variables.ToStep(ProximalStep(SafeStep), change);
        return new Step(change, Iterations, Iterations * cost, first, Estimates);
    }

    /// <summary>A proximal gradient step from the current point, valid until the next one.</summary>
    [MethodImpl(Compile.Inline)]
    private NativeVector ProximalStep(double length)
    {
        Vectors.Combine(1, Point, -length, Gradient, _proximalPoint);
        variables.Penalty.Prox(0, _proximalPoint, length);
        return _proximalPoint;
    }

    [MethodImpl(Compile.Hot)]
    private double Violation() => Math.Sqrt(Vectors.SquaredDistance(Point, ProximalStep(1)));
}
