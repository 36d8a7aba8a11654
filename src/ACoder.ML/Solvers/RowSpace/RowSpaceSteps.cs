using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves ridge on few, long rows in their <see cref="RowSpace"/>, as a problem of its own. That counts as one step, and leaves the
/// real problem all but done.
/// </summary>
internal sealed class RowSpaceSteps(TrainingSet data, SearchPoints points) : IDisposable
{
    // The rotation takes this many multiply-adds a cycle for the rows' products, and a cycle for each cubed row covers the rest.
    private const double ProductsPerCycle = 6;
    private const double CyclesPerCubedRow = 0.15;

    // A whole fit on the columns takes at least about this many passes, so a rotation that costs no more is taken at once.
    private const double PassesSaved = 120;

    // The rotation is rounded, so the solve leaves some of the tolerance for that.
    private const double ShareOfTolerance = 0.8;

    private readonly Arena _arena = new();
    private (RowSpace Space, PenaltyShape Shape, ProximalNewton Loop)? _rotated;

    /// <summary>What to solve, until that is done or if it cannot be.</summary>
    private (Penalty Penalty, SolverSettings Settings)? _pending;

    public void Begin(Penalty penalty, SolverSettings settings)
    {
        RowSet rows = data.Rows;
        bool isRidge = penalty is { IsUniform: true, IsSmooth: true, HasRidge: true };
        bool isWide = data.Width > rows.Shape.Rows && MemoryPlan.MatrixBytes((long)rows.Shape.Rows) <= rows.SolverBudget;
        bool isDense = data is { Scores: 1, Rows: { IsAtHand: true, Shape.SparseCost: 0 }, Features.HasExtreme: false };
        _pending = isRidge && isWide && isDense && settings.Route == SolverRoute.Automatic ? (penalty, settings) : null;
    }

    /// <summary>Null unless the problem suits it, and the steps on the columns have cost as much as the rotation would.</summary>
    public StepOutcome? TakeIfDue(double spent)
    {
        double rows = data.Rows.Shape.Rows;
        double rotation = _rotated is null ? rows * rows * (data.Width / 2.0 / ProductsPerCycle + CyclesPerCubedRow * rows) : 0;
        if (_pending is not var (penalty, settings) || spent < rotation - PassesSaved * data.Rows.Shape.Cost)
            return null;

        (RowSpace space, PenaltyShape shape, ProximalNewton loop) = _rotated ??= Rotate(settings);
        settings = settings with { Tolerance = ShareOfTolerance * settings.Tolerance, Progress = null, IsRough = false };
        Solution solution = loop.Solve(shape.At(0, penalty[0].Curvature), settings);
        space.ToOriginal(loop.Points.Current.Coefficients, points.Trial.Coefficients);
        points.Consider(points.Trial.Coefficients, penalty);
        _pending = null;
        return solution.LastMethod is { } method ? new StepOutcome(method, solution.InnerIterations, HasGained: true) : null;
    }

    public void Dispose()
    {
        _rotated?.Loop.Dispose();
        _arena.Dispose();
    }

    private (RowSpace, PenaltyShape, ProximalNewton) Rotate(SolverSettings settings)
    {
        var space = new RowSpace(data.Rows, data.Features.Means, _arena);
        return (space, new PenaltyShape(space.Rows.Width, _arena), new ProximalNewton(new TrainingSet(space.Rows, data.Loss), settings));
    }
}
