using ACoder.ML.Execution;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// A first step that solves ridge on few, long rows in their <see cref="RowSpace"/>, and leaves the real problem all but done.
/// It lies here and not with the other routes, because that solve is an outer loop of its own.
/// </summary>
internal sealed class RowSpaceRoute(StepTask task) : Route(task)
{
    // The rotation costs about a third of a pass for each row, and a fit without it a hundred passes or far more.
    private const int MostRows = 256;
    private const int FewestColumnsPerRow = 4;

    // The rotation is rounded, so the solve leaves some of the tolerance for that.
    private const double ShareOfTolerance = 0.8;

    private (RowSpace Space, PenaltyShape Shape, OuterLoop Loop)? _rotated;
    private SolverRoute _name;

    public override SolverRoute Name => _name;

    public override RouteCost? Estimate()
    {
        RowShape shape = Data.Rows.Shape;
        bool isFirstOfRidge = Task is { Steps: 0, Penalty: { IsUniform: true, Bounds: null, HasL1: false, HasL2: true } };
        bool suits = shape is { Rows: <= MostRows, SparseCost: 0 } && Data.Width >= FewestColumnsPerRow * shape.Rows
            && Data is { Scores: 1, Rows.IsAtHand: true, Features.HasExtreme: false };
        return isFirstOfRidge && suits && Task.Allows(SolverRoute.Automatic)
            ? new RouteCost(double.NegativeInfinity, MemoryPlan.MatrixBytes((long)shape.Rows)) : null;
    }

    public override StepOutcome? Step()
    {
        (RowSpace space, PenaltyShape shape, OuterLoop loop) = _rotated ??= Rotate();
        SolverSettings settings = Task.Settings with { Tolerance = ShareOfTolerance * Task.Settings.Tolerance, Progress = null };
        Solution solution = loop.Solve(shape.At(0, Task.Penalty.L2[0]), settings);
        space.ToOriginal(loop.Points.Current.Coefficients, Task.Points.Trial.Coefficients);
        Task.Points.Offer(Task.Points.Trial.Coefficients, Task.Penalty);
        _name = solution.Route;
        return new StepOutcome(solution.InnerIterations, HasGained: true, IsVarianceReduced: solution.VarianceReducedSteps > 0);
    }

    public override void Dispose()
    {
        _rotated?.Loop.Dispose();
        base.Dispose();
    }

    private (RowSpace, PenaltyShape, OuterLoop) Rotate()
    {
        var space = new RowSpace(Data.Rows, Data.Features.Means);
        var shape = new PenaltyShape(space.Rows.Width, Data.Rows.Workspace.Arena);
        return (space, shape, new OuterLoop(new TrainingSet(space.Rows, Data.Loss), Task.Settings));
    }
}
