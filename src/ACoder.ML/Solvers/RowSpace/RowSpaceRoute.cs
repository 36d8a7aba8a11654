using ACoder.ML.Execution;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// A step that solves ridge on few, long rows in their <see cref="RowSpace"/>, and leaves the real problem all but done.
/// It lies here and not with the other routes, because that solve is an outer loop of its own.
/// </summary>
internal sealed class RowSpaceRoute(StepTask task) : Route(task)
{
    // The rotation takes this many multiply-adds a cycle for the rows' products, and a cycle for each cubed row covers the rest.
    private const double ProductsPerCycle = 6;
    private const double CyclesPerCubedRow = 0.15;

    // Its one step does the work of about this many on the columns.
    private const double StepsSaved = 6;

    // The rotation is rounded, so the solve leaves some of the tolerance for that.
    private const double ShareOfTolerance = 0.8;

    private (RowSpace Space, PenaltyShape Shape, OuterLoop Loop)? _rotated;
    private SolverRoute _name;
    private bool _hasStepped;

    public override SolverRoute Name => _name;

    public override RouteCost? Estimate()
    {
        double rows = Data.Rows.Shape.Rows;
        bool isRidge = Task.Penalty is { IsUniform: true, IsSmooth: true, HasL2: true };
        bool suits = Data is { Scores: 1, Rows: { IsAtHand: true, Shape.SparseCost: 0 }, Features.HasExtreme: false } && Data.Width > rows;
        if (_hasStepped || !isRidge || !suits || !Task.Allows(SolverRoute.Automatic))
            return null;
        double rotation = _rotated is null ? rows * rows * (Data.Width / 2.0 / ProductsPerCycle + CyclesPerCubedRow * rows) : 0;
        return new RouteCost((rotation - Task.WorkSpent) / StepsSaved, MemoryPlan.MatrixBytes((long)rows));
    }

    public override void Begin() => _hasStepped = false;

    public override StepOutcome? Step()
    {
        (RowSpace space, PenaltyShape shape, OuterLoop loop) = _rotated ??= Rotate();
        SolverSettings settings = Task.Settings with { Tolerance = ShareOfTolerance * Task.Settings.Tolerance, Progress = null };
        Solution solution = loop.Solve(shape.At(0, Task.Penalty.L2[0]), settings);
        space.ToOriginal(loop.Points.Current.Coefficients, Task.Points.Trial.Coefficients);
        Task.Points.Offer(Task.Points.Trial.Coefficients, Task.Penalty);
        (_name, _hasStepped) = (solution.Route, true);
        return new StepOutcome(solution.InnerIterations, HasGained: true, IsVarianceReduced: solution.VarianceReducedSteps > 0);
    }

    public override void Release()
    {
        _rotated?.Loop.Dispose();
        _rotated = null;
    }

    private (RowSpace, PenaltyShape, OuterLoop) Rotate()
    {
        var space = new RowSpace(Data.Rows, Data.Features.Means, Kept);
        var shape = new PenaltyShape(space.Rows.Width, Kept);
        return (space, shape, new OuterLoop(new TrainingSet(space.Rows, Data.Loss), Task.Settings));
    }
}
