using ACoder.ML.Solvers;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>Fits the points of a path on all the rows. Weights that the memory budget has no room for go to a temporary file.</summary>
internal sealed class PathWalk(FitSession session, PathSolver solver, long budget)
{
    // So little is not worth a file, whatever the budget.
    private const long LeastBudget = 1 << 20;

    // A guess takes two solutions.
    private readonly PathHistory _history = new(2);
    private long _bytes;

    // It closes when the last point that refers to it is collected.
    private SpillFile? _file;

    public PathPoint Fit(double strength)
    {
        FittedPoint point = session.Results.Point(solver, strength, solver.Solve(strength, [_history]));
        _history.Add(strength, point.Weights);
        _bytes += point.Weights.Bytes;
        if (_bytes > Math.Max(budget, LeastBudget) && session.Options.UseTemporaryFile)
            point.Weights.Spill(_file ??= new SpillFile(session.Options.TemporaryDirectory ?? session.Host.TempFilePath));
        return session.Results.Publish(strength, new(point));
    }
}
