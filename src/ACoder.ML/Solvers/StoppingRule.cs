using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;

namespace ACoder.ML.Solvers;

/// <summary>Ends one solve: with the checker's verdict, or at a limit.</summary>
internal sealed class StoppingRule(
    TrainingSet data, Penalty penalty, SearchPoints points, Checker checker, Prover prover, DirectSteps direct, int mostIterations)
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

    /// <summary>Whether the steps have stopped gaining.</summary>
    public bool IsStalled => _idleSteps >= IdleStepsOfStall;

    /// <summary>Takes note of a step, once the point that it led to has been measured.</summary>
    public void Observe(double objective, StepOutcome last)
    {
        bool hasGained = last.HasGained || prover.Excess < EstimateGain * _leastExcess
            || objective < _leastObjective * (1 - ObjectiveGain);
        _idleSteps = hasGained ? 0 : _idleSteps + 1;
        _leastExcess = Math.Min(_leastExcess, prover.Excess);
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
        bool isLast = isStuck || iteration >= mostIterations || data.Rows.Workspace.IsOutOfTime;
        if (checker.Verdict(_objective) is not (null or StopReason.Converged) and var noOptimum)
            return noOptimum;
        if (!isLast && (excess > 1 || prover.WantsPolish))
            return null;
        if (checker.Verdict(Model.Objective) is { } verdict)
            return verdict;

        if (isStuck || excess < Prover.RoundingBoundExcess)
            return StopReason.PrecisionLimit;
        if (iteration >= mostIterations)
            return StopReason.IterationLimit;
        return isLast ? StopReason.TimeLimit : null;
    }

    private RoundedModel Round()
    {
        var plain = RoundedModel.Of(data, penalty, points.Current, points.Trial);
        bool isCentred = (!checker.Accepts(plain.Objective) || RoundedModel.ScoresPoorly(data, points.Current, _objective))
            && RoundedModel.GainsByCentring(data, points.Current);
        if (!isCentred)
            return Improve(plain, isCentred);

        // A huge cell in a heavy row can pass for a column's centre, and the other rows then lose all their digits.
        RoundedModel centred = Improve(RoundedModel.Of(data, penalty, points.Current, points.Trial, isCentred), isCentred);
        return !checker.Accepts(centred.Objective) && Improve(plain, isCentred: false) is var raw && checker.Accepts(raw.Objective)
            ? raw : centred;
    }

    /// <summary>Looks for better floats, if the nearest ones have lost the optimum.</summary>
    private RoundedModel Improve(RoundedModel plain, bool isCentred)
    {
        if (checker.Accepts(plain.Objective))
            return plain;

        RoundedModel best = plain;
        void Consider(RoundedModel? other) => best = other is not null && (other.Objective < best.Objective || double.IsNaN(best.Objective))
            ? other : best;
        bool isRoundingBound = checker.Excess(_objective) < Prover.RoundingBoundExcess;
        data.Rows.Workspace.TryInTime(() =>
        {
            if (direct.Solution is null && isRoundingBound && !direct.IsTooWide)
                direct.Solve(prover.Unpenalised, mustBeTrue: true);
            Consider(direct.Solution?.RoundTogether(data, penalty, points, isCentred));
            if (!isCentred && best.Objective - _objective > checker.Allowed(_objective))
                Consider(FloatNudge.Improve(best, penalty, points.Trial));
        });
        Consider(direct.EarlierModel);
        return best;
    }
}
