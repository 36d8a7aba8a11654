using ACoder.ML.Certificates;
using ACoder.ML.Proofs;
using ACoder.ML.Routes;

namespace ACoder.ML.Solvers;

/// <summary>Ends one solve: with the checker's verdict, or at a limit.</summary>
internal sealed class StoppingRule(StepTask task, Checker checker, Examiner examiner, ExactRoute exact)
{
    // A step is idle unless it brings the estimate of the gap below this share of its best, or lowers the objective by this share.
    private const double EstimateGain = 0.9;
    private const double ObjectiveGain = 1e-11;

    // Each failed step makes the next more cautious, which within this many has either helped or cannot.
    private const int MostIdleSteps = 6;

    // One idle step is usually a stale matrix. After this many, the usual steps have stalled.
    private const int IdleStepsOfStall = 2;

    private double _leastExcess = double.PositiveInfinity;
    private double _leastObjective = double.PositiveInfinity;
    private double _objective = double.PositiveInfinity;
    private int _idleSteps;
    private bool _isExhausted;
    private RoundedModel? _model;

    /// <summary>The best single-precision form of the current point.</summary>
    public RoundedModel Model => _model ??= Round();

    /// <summary>Takes note of a step, once the point that it led to has been measured.</summary>
    public void Observe(double objective, StepOutcome last)
    {
        bool hasGained = last.HasGained || examiner.Excess < EstimateGain * _leastExcess
            || objective < _leastObjective * (1 - ObjectiveGain);
        _idleSteps = hasGained ? 0 : _idleSteps + 1;
        task.IsStalled = _idleSteps >= IdleStepsOfStall;
        _leastExcess = Math.Min(_leastExcess, examiner.Excess);
        _leastObjective = Math.Min(_leastObjective, objective);
        _objective = objective;
        _isExhausted = last.IsExhausted;
        _model = null;
    }

    /// <summary>The reason to stop at the current point, or null to go on.</summary>
    public StopReason? Decide(int iteration)
    {
        double excess = checker.Excess(_objective);
        bool isStuck = _isExhausted || _idleSteps >= MostIdleSteps;
        bool isLast = isStuck || iteration >= task.Settings.MaximumIterations || task.Data.Rows.Workspace.IsOutOfTime;
        if (checker.Verdict(_objective) is not (null or StopReason.Converged) and var noOptimum)
            return noOptimum;
        if (!isLast && (excess > 1 || examiner.WantsPolish))
            return null;
        if (checker.Verdict(Model.Objective) is { } verdict)
            return verdict;

        if (isStuck || excess < Examiner.RoundingBoundExcess)
            return StopReason.PrecisionLimit;
        if (iteration >= task.Settings.MaximumIterations)
            return StopReason.IterationLimit;
        return isLast ? StopReason.TimeLimit : null;
    }

    private RoundedModel Round()
    {
        var plain = RoundedModel.Of(task.Data, task.Penalty, task.Current, task.Points.Trial);
        bool isCentred = (!checker.Accepts(plain.Objective) || RoundedModel.ScoresPoorly(task.Data, task.Current, _objective))
            && RoundedModel.GainsByCentring(task.Data, task.Current);
        if (isCentred)
            plain = RoundedModel.Of(task.Data, task.Penalty, task.Current, task.Points.Trial, isCentred);
        if (checker.Accepts(plain.Objective))
            return plain;

        RoundedModel best = plain;
        void Consider(RoundedModel? other) => best = other is not null && (other.Objective < best.Objective || double.IsNaN(best.Objective))
            ? other : best;
        bool isRoundingBound = checker.Excess(_objective) < Examiner.RoundingBoundExcess;
        task.Data.Rows.Workspace.TryInTime(() =>
        {
            if (exact.Model is not null || isRoundingBound && !exact.IsTooWide && exact.Examine(mustBeTrue: true))
                Consider(exact.RoundTogether(isCentred));
            if (!isCentred && best.Objective - _objective > checker.Allowed(_objective))
                Consider(FloatNudge.Improve(best, task.Penalty, task.Points.Trial));
        });
        Consider(exact.EarlierModel);
        return best;
    }
}
