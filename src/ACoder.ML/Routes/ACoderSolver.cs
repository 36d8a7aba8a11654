using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Recurrences;

namespace ACoder.ML.Routes;

/// <summary>A-CODER with an L that backtracking may lower as well as raise.</summary>
internal sealed class ACoderSolver : InnerSolver
{
    // The working variables have curvature near one, which puts a floor under any sensible L.
    private const double SmallestLipschitz = 1e-4;
    private const double LargestLipschitz = 1e30;

    // An accepted cycle lowers L by FirstFall / (FallDelay + cycles), and by at least SlowestFall.
    private const double FirstFall = 2;
    private const double FallDelay = 10;
    private const double SlowestFall = 0.005;

    // A rejected one raises it by at least this factor, or by the larger one if the cycle overflowed.
    private const double LeastRise = 1.5;
    private const double RiseAfterOverflow = 4;

    // The processor cycles that visiting a block takes, whatever its length.
    private const double BlockCost = 300;

    private readonly QuadraticOracle _oracle;
    private readonly ACoderRecurrence _recurrence;

    public ACoderSolver(QuadraticModel problem, int[] blocks, double lipschitz, Arena arena)
        : base(problem, arena)
    {
        _oracle = new QuadraticOracle(problem, arena);
        _recurrence = new ACoderRecurrence(_oracle, Variables.Penalty, blocks, strongConvexity: 0, arena);
        _recurrence.Restart(Variables.Start);
        _oracle.Restart();
        Lipschitz = lipschitz;
        IterationCost = problem.CycleCost(blocks.Length - 1) + BlockCost * blocks.Length;
    }

    public override double NextStiffness => Lipschitz;

    protected override NativeVector Point => _recurrence.Average;

    protected override NativeVector Gradient => _oracle.AverageGradient;

    public override double IterationCost { get; }

    protected override bool IsNearOverflow => _recurrence.TotalWeight > LargestTotalWeight;

    [MethodImpl(Compile.Hot)]
    protected override void Advance(Workspace workspace)
    {
        Iterations++;
        _recurrence.Cycle(Lipschitz);

        // Under the descent test alone, an L that is allowed to shrink can diverge.
        double needed = Math.Max(_recurrence.DescentConstant(out double stepSquared), _recurrence.LagConstant(stepSquared));
        if (needed <= Lipschitz)
        {
            _recurrence.Accept();

            // Short solves need L to fall quickly; in long ones, that only buys rejected cycles.
            double shrunk = Lipschitz * (1 - Math.Max(SlowestFall, FirstFall / (FallDelay + Iterations)));
            Lipschitz = Math.Max(Math.Max(shrunk, needed), SmallestLipschitz);
        }
        else
        {
            double raised = double.IsFinite(needed) ? Math.Max(LeastRise * Lipschitz, needed) : RiseAfterOverflow * Lipschitz;
            Lipschitz = Math.Min(raised, LargestLipschitz);
        }
    }

    // The recurrence has been taking steps of this length, so it is known not to overshoot.
    protected override NativeVector Finish() => ProximalStep(ACoderRecurrence.StepConstant / Lipschitz);

    protected override void Restart()
    {
        _recurrence.Restart(_recurrence.Average);
        _oracle.Restart();
    }
}
