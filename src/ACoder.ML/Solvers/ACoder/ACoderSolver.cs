using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>A-CODER on products with a model's Hessian, with an L that backtracking may lower as well as raise.</summary>
internal sealed class ACoderSolver : RestartedSolver
{
    // The scaled variables have curvature near one, which puts a floor under any sensible L.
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
    private double _lipschitz;

    private ACoderSolver(QuadraticModel model, ScaledVariables variables, int blockCount, double lipschitz, Arena arena)
        : base(variables, arena)
    {
        IScaledHessian hessian = model.HessianOn(variables, arena);
        int[] blocks = variables.Blocks(blockCount);
        _oracle = new QuadraticOracle(hessian, variables.StartGradient, arena);
        _recurrence = new ACoderRecurrence(_oracle, variables.Penalty, blocks, strongConvexity: 0, arena);
        _recurrence.Restart(variables.Start);
        _oracle.Restart();
        _lipschitz = lipschitz;
        IterationCost = hessian.CostOf(blocks.Length - 1) + BlockCost * blocks.Length;
    }

    protected override NativeVector Point => _recurrence.Average;

    protected override NativeVector Gradient => _oracle.AverageGradient;

    protected override double TotalWeight => _recurrence.TotalWeight;

    protected override double IterationCost { get; }

    protected override double SafeStep => ACoderRecurrence.StepConstant / _lipschitz;

    protected override Estimates Estimates => new(_lipschitz);

    public static Step Solve(QuadraticModel model, Penalty penalty, Accuracy accuracy, int blocks, Estimates estimates, Arena arena)
    {
        var solver = new ACoderSolver(model, new ScaledVariables(model, penalty, arena), blocks, estimates.Lipschitz, arena);
        return solver.Run(accuracy, arena.Vector(model.Layout.Size), model.Workspace);
    }

    [MethodImpl(Compile.Hot)]
    protected override void Advance()
    {
        _recurrence.Cycle(_lipschitz);

        // Under the descent test alone, an L that is allowed to shrink can diverge.
        double needed = Math.Max(_recurrence.DescentConstant(out double stepSquared), _recurrence.LagConstant(stepSquared));
        if (needed <= _lipschitz)
        {
            _recurrence.Accept();

            // Short solves need L to fall quickly; in long ones, that only buys rejected cycles.
            double shrunk = _lipschitz * (1 - Math.Max(SlowestFall, FirstFall / (FallDelay + Iterations)));
            _lipschitz = Math.Max(Math.Max(shrunk, needed), SmallestLipschitz);
        }
        else
        {
            double raised = double.IsFinite(needed) ? Math.Max(LeastRise * _lipschitz, needed) : RiseAfterOverflow * _lipschitz;
            _lipschitz = Math.Min(raised, LargestLipschitz);
        }
    }

    protected override void Restart()
    {
        _recurrence.Restart(_recurrence.Average);
        _oracle.Restart();
    }
}
