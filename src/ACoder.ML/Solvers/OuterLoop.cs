using ACoder.ML.Certificates;
using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Routes;

namespace ACoder.ML.Solvers;

/// <summary>
/// Minimises a loss plus a penalty: offer the point to the checker, ask the stopping rule, and have a route take a step. It has
/// converged when the duality gap of the single-precision model is within the tolerance of the objective.
/// </summary>
internal sealed class OuterLoop : IDisposable
{
    private readonly SolverSettings _settings;
    private readonly StepTask _task;
    private readonly ExactRoute _exact;
    private readonly RouteChooser _routes;

    public OuterLoop(TrainingSet data, SolverSettings settings)
    {
        _settings = settings;
        _task = new StepTask(data, settings);
        _exact = new ExactRoute(_task);
        _routes = new RouteChooser(_task, [
            new PublishedRoute(_task), new RowSpaceRoute(_task), _exact, new FocusRoute(_task), new GramRoute(_task),
            new RowwiseRoute(_task), new SplitRoute(_task), new MiniBatchRoute(_task), new ColumnsRoute(_task),
        ]);
    }

    public SearchPoints Points => _task.Points;

    /// <summary>Solves from wherever the last call ended. Other settings may change only when to stop, and the form.</summary>
    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        _task.Begin(penalty, settings);
        _routes.Begin();
        RemoveCommonShift();
        Workspace workspace = _task.Data.Rows.Workspace;
        using var arena = new Arena();
        var checker = new Checker(_task.Data, penalty, settings.Tolerance, arena);
        var examiner = new Examiner(_task, checker, _exact, arena);
        var rule = new StoppingRule(_task, checker, examiner, _exact);
        double? GapAt(double objective) => penalty.IsZero ? null : checker.GapAt(objective);

        List<TrainingProgress> history = [];
        List<StepOutcome> steps = [];
        Action review = examiner.Review;
        Action step = () => steps.Add(Step());
        while (true)
        {
            double objective = Points.Current.Objective(penalty);
            examiner.Measure(objective);
            rule.Observe(objective, steps.LastOrDefault());
            workspace.TryInTime(review);
            history.Add(new TrainingProgress(history.Count, objective, GapAt(objective), workspace.Elapsed));
            settings.Progress?.Report(history[^1]);
            workspace.Cancellation.ThrowIfCancellationRequested();
            if (rule.Decide(history.Count - 1) is { } reason)
            {
                bool isExact = checker.Accepts(objective) && (penalty.IsZero || reason == StopReason.PrecisionLimit);
                return new Solution(rule.Model.Coefficients, rule.Model.Objective, GapAt(rule.Model.Objective), reason, [.. history])
                {
                    Route = _routes.Last ?? (settings.Route == SolverRoute.Automatic ? SolverRoute.Direct : settings.Route),
                    Fit = (Points.Current.Loss, Points.Current.Curvature, Points.NullLoss),
                    RunningOff = reason == StopReason.Separable ? checker.RunningOff : null,
                    Optimum = isExact ? new Optimum(Points.Current, objective, _exact.Model) : null,
                    InnerIterations = steps.Sum(each => each.Iterations),
                    VarianceReducedSteps = steps.Count(each => each.IsVarianceReduced),
                };
            }

            workspace.TryInTime(step);
        }
    }

    public void Dispose()
    {
        _routes.Dispose();
        _task.Dispose();
    }

    private StepOutcome Step()
    {
        StepOutcome outcome = _routes.Step();
        RemoveCommonShift();
        return outcome;
    }

    private void RemoveCommonShift()
    {
        if (_task.Data.Loss.IgnoresCommonShift)
            CommonShift.Apply(_task.Data, _task.Penalty, Points.Current);
    }
}
