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
    // The lanes stop at a step that gains only this share of what the tolerance allows.
    private const double SlowShare = 0.1;

    private readonly SolverSettings _settings;
    private readonly StepTask _task;
    private readonly SplitRoute _lanes;

    public LabelLoop(TrainingSet data, SolverSettings settings)
    {
        _settings = settings;
        _task = new StepTask(data, settings);
        _lanes = new SplitRoute(_task);
    }

    public SearchPoints Points => _task.Points;

    private TrainingSet Data => _task.Data;

    private Workspace Workspace => Data.Rows.Workspace;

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
        bool hasArrived = SuitsLanes && StepTogether(settings, history, steps);
        _lanes.Release();
        Solution solution = hasArrived && settings.IsRough
            ? new Solution([], _task.Objective, null, StopReason.Converged, [Entry(0, settings)])
            : new LabelSolves(Data, Points.Current, penalty, settings).Run();

        TrainingProgress[] later = Array.ConvertAll(solution.History, entry => entry with { Iteration = history.Count + entry.Iteration });
        Array.ForEach(later, entry => settings.Progress?.Report(entry));
        Workspace.Cancellation.ThrowIfCancellationRequested();
        return solution with
        {
            History = [.. history, .. later],
            Fit = (Points.Current.Loss, Points.Current.Curvature, Points.NullLoss),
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

    private TrainingProgress Entry(int iteration, SolverSettings settings) =>
        new(iteration, _task.Objective, null, Workspace.Elapsed) { Strength = settings.Strength };

    /// <summary>Returns whether little seems left to gain.</summary>
    private bool StepTogether(SolverSettings settings, List<TrainingProgress> history, List<StepOutcome> steps)
    {
        for (double before = double.PositiveInfinity; ; before = _task.Objective)
        {
            if (RoughGap.Aim(_task) <= (steps.Count == 0 ? SlowShare : 1))
                return true;
            bool isSlow = !(before - _task.Objective > SlowShare * _task.AllowedGap);
            if (isSlow || steps.Count >= settings.MaximumIterations / 2 || Workspace.IsOutOfTime)
                return false;

            _task.Arena.Reset();
            WorkingSet.Choose(_task, null, _task.Columns);
            _task.NoteColumns();
            if (!(_lanes.Estimate()?.Bytes <= Data.Rows.RouteRoom))
                return false;
            TrainingProgress start = Entry(history.Count, settings);
            StepOutcome? outcome = null;
            Workspace.TryInTime(() => outcome = _lanes.Step());
            if (outcome is null)
                return false;
            history.Add(start);
            steps.Add(outcome.Value);
            settings.Progress?.Report(start);
            _task.CountStep();
        }
    }
}
