using ACoder.ML.Execution;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves a loss that is a sum over labels. On wide sparse rows all labels first go most of the way together, in vector lanes.
/// Then each is finished and proved as the binary problem that it is.
/// </summary>
internal sealed class LabelLoop : ILoop
{
    private readonly SolverSettings _settings;
    private readonly StepTask _task;
    private readonly RouteChooser _lanes;

    public LabelLoop(TrainingSet data, SolverSettings settings)
    {
        _settings = settings;
        _task = new StepTask(data, settings);
        _lanes = new RouteChooser(_task, [new SplitRoute(_task)]);
    }

    public SearchPoints Points => _task.Points;

    private TrainingSet Data => _task.Data;

    /// <summary>Elsewhere each label is better off with a Gram matrix of its own.</summary>
    private bool SuitsLanes => Data.Width > MemoryPlan.LargestGram && Data.Rows.Shape.SparseCost > Data.Rows.Shape.DenseCost
        && _task.MaySampleRows && !_task.Penalty.IsZero;

    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        _task.Begin(penalty, settings);
        _lanes.Begin();
        List<TrainingProgress> history = [];
        List<StepOutcome> steps = [];
        bool TryStep()
        {
            StepOutcome? outcome = _lanes.TryStep();
            if (outcome is not null)
                steps.Add(outcome.Value);
            return outcome is not null;
        }

        bool hasArrived = SuitsLanes && RoughSolve.Run(_task, settings.MaximumIterations / 2, TryStep, history) == StopReason.Converged;
        _lanes.Release();
        Solution solution = hasArrived && settings.IsRough
            ? new Solution([], _task.Objective, null, StopReason.Converged, [history[^1] with { Iteration = 0 }])
            : new LabelSolves(Data, Points.Current, penalty, settings).Run();

        // The last point of the lanes is the first of the labels.
        history = [.. history.SkipLast(1)];
        TrainingProgress[] later = Array.ConvertAll(solution.History, entry => entry with { Iteration = history.Count + entry.Iteration });
        Array.ForEach(later, entry => settings.Progress?.Report(entry));
        Data.Rows.Workspace.Cancellation.ThrowIfCancellationRequested();
        return solution with
        {
            History = [.. history, .. later],
            Fit = Points.Fit,
            Route = steps.Count > 0 && solution.InnerIterations == 0 ? SolverRoute.Columns : solution.Route,
            InnerIterations = solution.InnerIterations + steps.Sum(step => step.Iterations),
            VarianceReducedSteps = solution.VarianceReducedSteps + steps.Count(step => step.IsVarianceReduced),
        };
    }

    public void Dispose()
    {
        _lanes.Dispose();
        _task.Dispose();
    }
}
