using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>A-CODER with an L that backtracking may lower as well as raise.</summary>
internal sealed class ACoderSolver : InnerSolver
{
    // The working variables have curvature near one, which puts a floor under any sensible L.
    private const double SmallestLipschitz = 1e-4;

    private readonly SubproblemOracle _oracle;
    private readonly ACoderRecurrence _recurrence;

    public ACoderSolver(Subproblem problem, int[] blocks, double lipschitz, Arena arena)
        : base(problem, arena)
    {
        _oracle = SubproblemOracle.For(problem, arena);
        _recurrence = new ACoderRecurrence(_oracle, Variables.Penalty, blocks, Variables.StrongConvexity, arena);
        _recurrence.Restart(Variables.Start);
        _oracle.Restart();
        Lipschitz = lipschitz;
        IterationCost = problem.GradientCost * (problem is GramModel ? 1 : blocks.Length - 1) + 300 * blocks.Length;
    }

    protected override NativeVector Point => _recurrence.Average;

    protected override NativeVector Gradient => _oracle.AverageGradient;

    protected override double IterationCost { get; }

    protected override double StableStep => ACoderRecurrence.StepConstant / Lipschitz;

    [MethodImpl(Compile.Hot)]
    protected override void Advance()
    {
        Iterations++;
        _recurrence.Cycle(Lipschitz);

        // Under the descent test alone, an L that is allowed to shrink can diverge.
        double needed = Math.Max(_recurrence.DescentConstant(out double stepSquared), _recurrence.LagConstant(stepSquared));
        if (needed <= Lipschitz)
        {
            _recurrence.Accept();

            // Short solves need L to fall quickly; in long ones, that only buys rejected cycles.
            double shrunk = Lipschitz * (1 - Math.Max(0.005, 2.0 / (10 + Iterations)));
            Lipschitz = Math.Max(Math.Max(shrunk, needed), SmallestLipschitz);
        }
        else
        {
            Lipschitz = Math.Min(double.IsFinite(needed) ? Math.Max(1.5 * Lipschitz, needed) : 4 * Lipschitz, 1e30);
        }
    }

    // Restart once the momentum v − y points uphill, or long before A_k could overflow.
    [MethodImpl(Compile.Hot)]
    protected override bool WantsRestart(NativeVector proximalGradient) =>
        Vectors.Dot(proximalGradient, _recurrence.Minimiser) > Vectors.Dot(proximalGradient, _recurrence.Average) || _recurrence.TotalWeight > 1e30;

    protected override void Restart()
    {
        _recurrence.Restart(_recurrence.Average);
        _oracle.Restart();
    }
}
