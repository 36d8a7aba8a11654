using ACoder.ML.Certificates;
using ACoder.ML.Execution;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Minimises a loss plus a penalty: certify the point, ask the stopping rule, and take a step. It has converged when the
/// duality gap of the single-precision model is within the tolerance of the objective.
/// </summary>
internal sealed class OuterLoop : IDisposable
{
    private readonly TrainingSet _data;
    private readonly SolverSettings _settings;
    private readonly TunedStepper _tuned;
    private RowSpaceStart? _rowSpace;

    public OuterLoop(TrainingSet data, SolverSettings settings)
    {
        _data = data;
        _settings = settings;
        Points = new SearchPoints(data);
        _tuned = new TunedStepper(data, Points, settings);
    }

    public SearchPoints Points { get; }

    /// <summary>Solves from wherever the last call ended. Other settings may change only when to stop, and the form.</summary>
    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        Points.MoveWithinBounds(penalty);
        Solution? head = SolveInRowSpace(penalty);
        using IStepper? published = settings.Form == SolverForm.Tuned ? null : new PublishedStepper(_data, penalty, Points, settings);
        IStepper usual = published ?? _tuned;
        long innerBefore = usual.InnerIterations - (head?.InnerIterations ?? 0);
        int reducedBefore = _tuned.Planner.VarianceReducedSteps - (head?.VarianceReducedSteps ?? 0);

        var checker = new Checker(_data, penalty, settings.Tolerance);
        using var examiner = new Examiner(_data, penalty, checker, Points, settings, _tuned.Planner);
        var rule = new StoppingRule(_data, penalty, checker, Points, examiner, settings.MaximumIterations);
        bool hasGap = !penalty.IsZero;
        double? GapAt(double objective) => hasGap ? checker.GapAt(objective) : null;
        Workspace workspace = _data.Rows.Workspace;
        var history = new History(head?.History, GapAt, settings.Progress, workspace);

        StepOutcome last = default;
        Action review = () => examiner.Review(history.Count, rule.IdleSteps);
        Action step = () =>
        {
            IStepper stepper = published is null && examiner.Exact?.Model is not null ? examiner.Exact : usual;
            last = stepper.Step(penalty, examiner.Reduction);
            if (_data.Scores > 1)
                CommonShift.Apply(_data, penalty, Points.Current);
        };

        while (true)
        {
            double objective = SearchPoints.ObjectiveAt(Points.Current, penalty);
            examiner.Measure(objective);
            rule.Observe(objective, last);
            workspace.TryInTime(review);
            int iteration = history.Record(objective);
            workspace.Cancellation.ThrowIfCancellationRequested();
            if (rule.Decide(iteration) is { } reason)
            {
                bool isExact = checker.Accepts(objective) && (!hasGap || reason == StopReason.PrecisionLimit);
                return new Solution(rule.Model, GapAt(rule.Model.Objective), reason)
                {
                    Route = RouteOf(head, examiner.Exact?.InnerIterations > 0),
                    Fit = (Points.Current.Loss, Points.Current.Curvature, Points.NullLoss),
                    RunningOff = reason == StopReason.Separable ? checker.RunningOff : null,
                    Optimum = isExact ? new Optimum(Points.Current, objective, examiner.Exact?.Model) : null,
                    InnerIterations = usual.InnerIterations - innerBefore + (published is null ? examiner.Exact?.InnerIterations ?? 0 : 0),
                    VarianceReducedSteps = published is not null && settings.IsVarianceReduced ? iteration
                        : _tuned.Planner.VarianceReducedSteps - reducedBefore,
                    History = history.ToArray(),
                };
            }

            workspace.TryInTime(step);
        }
    }

    public void Dispose()
    {
        _tuned.Dispose();
        _rowSpace?.Dispose();
    }

    private SolverRoute RouteOf(Solution? head, bool hasExactSteps)
    {
        if (hasExactSteps && _settings.Route is SolverRoute.Automatic or SolverRoute.GramMatrix && !_settings.IsVarianceReduced)
            return SolverRoute.GramMatrix;
        return _tuned.Planner.Route == SolverRoute.Automatic ? head?.Route ?? SolverRoute.Direct : _tuned.Planner.Route;
    }

    private Solution? SolveInRowSpace(Penalty penalty)
    {
        if (!RowSpaceStart.Suits(_data, penalty, _settings))
            return null;
        _rowSpace ??= new RowSpaceStart(_data, _settings);
        return _rowSpace.Solve(penalty, Points);
    }
}
