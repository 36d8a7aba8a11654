using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves ridge on few, long rows in their <see cref="RowSpace"/>, as a problem of its own. That counts as one step, and leaves the
/// real problem all but done.
/// </summary>
internal sealed class RowSpaceSteps(TrainingSet data, SearchPoints points) : IDisposable
{
    // The rotation is rounded, so the solve leaves some of the tolerance for that.
    private const double ShareOfTolerance = 0.8;

    private readonly Arena _arena = new();
    private (RowSpace Space, PenaltyShape Shape, ProximalNewton Loop)? _rotated;

    /// <summary>What to solve, until that is done or if it cannot be.</summary>
    private (Penalty Penalty, SolverSettings Settings)? _pending;

    public void Begin(Penalty penalty, SolverSettings settings)
    {
        _pending = settings.Route == SolverRoute.Automatic && RowSpace.Suits(data, penalty) ? (penalty, settings) : null;
    }

    /// <summary>Null unless the problem suits it, and the steps on the columns have cost as much as the rotation would.</summary>
    public StepOutcome? TakeIfDue(double spent)
    {
        if (_pending is not var (penalty, settings))
            return null;
        double? ridge = _rotated?.Space.RidgeFor(penalty);
        if (ridge is null && spent < RowSpace.NetCostOf(data))
            return null;
        (RowSpace space, PenaltyShape shape, ProximalNewton loop) = ridge is null ? Rotate(penalty, settings) : _rotated!.Value;
        settings = settings with { Tolerance = ShareOfTolerance * settings.Tolerance, Progress = null, IsRough = false };
        Solution solution = loop.Solve(shape.At(0, ridge ?? space.Ridge), settings);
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

    private (RowSpace, PenaltyShape, ProximalNewton) Rotate(Penalty penalty, SolverSettings settings)
    {
        _rotated?.Loop.Dispose();
        _rotated = null;
        _arena.Reset();
        var space = new RowSpace(data, penalty, _arena);
        var loop = new ProximalNewton(new TrainingSet(space.Rows, data.Loss), settings);
        _rotated = (space, new PenaltyShape(space.Rows.Width, _arena), loop);
        return _rotated.Value;
    }
}
