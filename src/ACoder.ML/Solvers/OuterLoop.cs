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
internal sealed class OuterLoop : ILoop
{
    // A rough solve takes no step if it starts this far inside its tolerance. A step that gains only this share of that is slow.
    private const double SettledShare = 0.1;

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

    private (double, double, double) Fit => (Points.Current.Loss, Points.Current.Curvature, Points.NullLoss);

    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        _task.Begin(penalty, settings);
        _routes.Begin();
        RemoveCommonShift();
        return settings.IsRough && penalty.Groups is null ? Approach(penalty, settings) : Prove(penalty, settings);
    }

    public void Dispose()
    {
        _routes.Dispose();
        _task.Dispose();
    }

    /// <summary>Steps until little seems left to gain. The model stays in the current point, and the solution has no copy.</summary>
    private Solution Approach(Penalty penalty, SolverSettings settings)
    {
        Workspace workspace = _task.Data.Rows.Workspace;
        List<TrainingProgress> history = [];
        for (double before = double.PositiveInfinity; ; before = _task.Objective)
        {
            double excess = RoughGap.Aim(_task);
            history.Add(new TrainingProgress(history.Count, _task.Objective, null, workspace.Elapsed) { Strength = settings.Strength });
            bool isSlow = !(before - _task.Objective > SettledShare * _task.AllowedGap);
            StopReason? reason = excess <= (history.Count == 1 ? SettledShare : isSlow ? 1 / SettledShare : 1) ? StopReason.Converged
                : history.Count > settings.MaximumIterations ? StopReason.IterationLimit
                : workspace.IsOutOfTime ? StopReason.TimeLimit : null;
            if (reason is not null)
                return new Solution([], _task.Objective, null, reason.Value, [.. history]) { Fit = Fit };

            // Slow steps far from the end need the stopping rule and the exact route.
            if (isSlow)
                return Prove(penalty, settings);
            workspace.TryInTime(() => Step());
        }
    }

    private Solution Prove(Penalty penalty, SolverSettings settings)
    {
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
            history.Add(new(history.Count, objective, GapAt(objective), workspace.Elapsed) { Strength = settings.Strength });
            settings.Progress?.Report(history[^1]);
            workspace.Cancellation.ThrowIfCancellationRequested();
            if (rule.Decide(history.Count - 1) is { } reason)
            {
                bool isExact = checker.Accepts(objective) && (penalty.IsZero || reason == StopReason.PrecisionLimit);
                return new Solution(rule.Model.Coefficients, rule.Model.Objective, GapAt(rule.Model.Objective), reason, [.. history])
                {
                    Route = _routes.Last ?? (settings.Route == SolverRoute.Automatic ? SolverRoute.Direct : settings.Route),
                    Fit = Fit,
                    RunningOff = reason == StopReason.Separable ? checker.RunningOff : null,
                    Optimum = isExact ? new Optimum(Points.Current, objective, InformationAt(penalty)) : null,
                    InnerIterations = steps.Sum(each => each.Iterations),
                    VarianceReducedSteps = steps.Count(each => each.IsVarianceReduced),
                };
            }

            workspace.TryInTime(step);
        }
    }

    private ExactModel? InformationAt(Penalty penalty) => _exact.Model is { } model && penalty.IsZero && !_task.Data.Loss.IsCanonical
        ? new ExactModel(_task.Data, new ExpectedPoint(Points.Current.Point), model.Columns) : _exact.Model;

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
