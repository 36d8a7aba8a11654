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

    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        _task.Begin(penalty, settings);
        _routes.Begin();
        RemoveCommonShift();
        if (!settings.IsRough)
            return Prove(penalty, settings);

        // A rough solution has no copy of the model, which stays in the current point.
        List<TrainingProgress> history = [];
        return RoughSolve.Run(_task, settings.MaximumIterations, () => TryStep() is not null, history) is { } reason
            ? new Solution([], _task.Objective, null, reason, [.. history]) { Fit = Points.Fit } : Prove(penalty, settings);
    }

    public void Dispose()
    {
        _routes.Dispose();
        _task.Dispose();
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
        Action step = () => steps.Add(TryStep() ?? throw NoRoute());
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
                    Centring = rule.Model.Centring,
                    Fit = Points.Fit,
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

    /// <summary>Some route on the columns always applies, unless the options rule it out.</summary>
    private InvalidOperationException NoRoute() => new(
        $"The option Route is GramMatrix, but the working set has {_task.Columns.Layout.WeightCount} weights, which is too many for " +
        $"a Gram matrix: it holds at most {MemoryPlan.LargestGram}, within the memory budget. Use Automatic or Columns.");

    private StepOutcome? TryStep()
    {
        StepOutcome? outcome = _routes.TryStep();
        RemoveCommonShift();
        return outcome;
    }

    private void RemoveCommonShift()
    {
        if (_task.Data.Loss.IgnoresCommonShift)
            CommonShift.Apply(_task.Data, _task.Penalty, Points.Current);
    }
}
