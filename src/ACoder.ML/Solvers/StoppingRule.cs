using ACoder.ML.Certificates;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Ends one solve: with the checker's verdict, or at a limit.</summary>
internal sealed class StoppingRule(
    TrainingSet data, Penalty penalty, Checker checker, SearchPoints points, Examiner examiner, int mostIterations)
{
    // A step is idle unless it brings the estimate of the gap below this share of its best, or lowers the objective by this share.
    private const double EstimateGain = 0.9;
    private const double ObjectiveGain = 1e-11;

    // Each failed step makes the next more cautious, which within this many has either helped or cannot.
    private const int MostIdleSteps = 6;

    /// <summary>This far inside the tolerance, only the rounding of the weights can be keeping the model out of it.</summary>
    public const double RoundingBoundExcess = 0.01;

    private double _leastExcess = double.PositiveInfinity;
    private double _leastObjective = double.PositiveInfinity;
    private double _objective = double.PositiveInfinity;
    private bool _isExhausted;
    private RoundedModel? _model;

    public int IdleSteps { get; private set; }

    /// <summary>The best single-precision form of the current point.</summary>
    public RoundedModel Model => _model ??= Round();

    /// <summary>Takes note of a step, once the point that it led to has been measured.</summary>
    public void Observe(double objective, StepOutcome last)
    {
        bool hasGained = last.HasGained || examiner.Excess < EstimateGain * _leastExcess
            || objective < _leastObjective * (1 - ObjectiveGain);
        IdleSteps = hasGained ? 0 : IdleSteps + 1;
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
        bool isStuck = _isExhausted || IdleSteps >= MostIdleSteps;
        bool isLast = isStuck || iteration >= mostIterations || data.Rows.Workspace.IsOutOfTime;
        if (checker.Verdict(_objective) is not (null or StopReason.Converged) and var noOptimum)
            return noOptimum;
        if (!isLast && (excess > 1 || examiner.WantsPolish))
            return null;
        if (checker.Verdict(Model.Objective) is { } verdict)
            return verdict;

        if (isStuck || excess < RoundingBoundExcess)
            return StopReason.PrecisionLimit;
        if (iteration >= mostIterations)
            return StopReason.IterationLimit;
        return isLast ? StopReason.TimeLimit : null;
    }

    private RoundedModel Round()
    {
        var plain = new RoundedModel(data, penalty, points.Current, points.Trial);
        if (checker.Accepts(plain.Objective))
            return plain;

        RoundedModel best = plain;
        void Consider(RoundedModel? other) => best = other is not null && (other.Objective < best.Objective || double.IsNaN(best.Objective))
            ? other : best;
        bool isRoundingBound = checker.Excess(_objective) < RoundingBoundExcess;
        data.Rows.Workspace.TryInTime(() =>
        {
            if (isRoundingBound)
                examiner.Prepare();
            Consider(examiner.Exact?.Model is null ? null : examiner.Exact.RoundTogether(penalty));
            if (best.Objective - _objective > checker.Allowed(_objective))
                Consider(FloatNudge.Improve(best, penalty, points.Trial));
        });
        Consider(examiner.EarlierModel);
        return best;
    }
}
