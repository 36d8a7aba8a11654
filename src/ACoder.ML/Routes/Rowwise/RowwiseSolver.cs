using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>What epochs have been gaining, kept from one solve to the next.</summary>
internal sealed class EpochRate
{
    // A first epoch usually leaves no more than this share of the residual.
    private double _rate = 0.1;
    private double _residualBefore;

    /// <summary>Notes the residual before an epoch, and returns the one to expect after it.</summary>
    public double Begin(double residual)
    {
        End(residual);
        _residualBefore = residual;
        return _rate * residual;
    }

    /// <summary>Notes the residual after an epoch, if one has run since the last call.</summary>
    public void End(double residual)
    {
        if (_residualBefore > 0)
            _rate = residual / _residualBefore;
        _residualBefore = 0;
    }
}

/// <summary>
/// VR-A-CODER with one row a step. Its rate follows the mean of the rows' constants, so it does not mind the correlated
/// common columns of text and categories. A step is a relaxed projection onto its row, so L needs no search.
/// </summary>
internal sealed class RowwiseSolver : InnerSolver
{
    // L over the rows' mean constant. Steps are stable above a half, and longer ones gain more than their noise loses.
    private const double LipschitzFactor = 0.7;

    // An epoch has a step for each row, and at least this many.
    private const int FewestSteps = 16;

    // The average is taken over as many steps as this share of a pass pays for, within these.
    private const double AveragingShare = 0.03;
    private const int FewestSamples = 4;
    private const int MostSamples = 32;

    // γ over the variables' mean ridge. A larger one holds the commonest columns back, and none forgoes the linear rate.
    private const double ShareOfRidge = 0.5;

    // A drawn row costs this many times its share of a pass, which is in order and on all threads.
    private const double DrawCost = 2.5;

    private readonly QuadraticModel _problem;
    private readonly LazyVrACoderRecurrence _recurrence;
    private readonly RowDeck _deck;
    private readonly LazyEpoch _epoch;
    private readonly EpochRate _rate;
    private readonly NativeVector _point;
    private readonly NativeVector _gradient;
    private bool _hasGradient = true;

    public RowwiseSolver(QuadraticModel problem, RowDeck deck, EpochRate rate, StepTask task, double caution)
        : base(problem, task.Arena)
    {
        Arena arena = task.Arena;
        NextStiffness = Math.Max(1, CautionDecay * caution);
        _problem = problem;
        _deck = deck;
        _rate = rate;
        _point = arena.Copy(Variables.Start);
        _gradient = arena.Copy(Variables.StartGradient);
        _recurrence =
            new LazyVrACoderRecurrence(Variables, ShareOfRidge * Vectors.Sum(Variables.Penalty.L2) / Variables.Layout.Terms, deck, arena);
        _recurrence.Restart(_point);

        int rows = deck.Rows.Length;
        int steps = task.Settings.InnerSteps ?? Math.Max(rows, FewestSteps);
        int samples = (int)Math.Clamp(AveragingShare * problem.ProductCost / Variables.Count, FewestSamples, MostSamples);
        Lipschitz = caution * LipschitzFactor * deck.MeanLipschitz;
        _epoch = new LazyEpoch(deck.Rows, arena.Array<int>(steps), deck.MeanLipschitz, Lipschitz, Math.Min(samples, steps));
        IterationCost = problem.ProductCost * (1 + DrawCost * steps / rows);
    }

    public override double NextStiffness { get; }

    protected override NativeVector Point => _point;

    protected override NativeVector Gradient => _gradient;

    public override double IterationCost { get; }

    protected override bool CanGoOn => _hasGradient;

    protected override void Advance(Workspace workspace)
    {
        Iterations++;
        double expected = _rate.Begin(LastResidual);
        _deck.Deal(_epoch.Draws);
        _recurrence.Epoch(_point, _gradient, _epoch, StartResidual, workspace);

        // If this epoch should be the last, the outer loop's own pass will tell what it gained.
        _hasGradient = expected > WantedResidual;
        if (_hasGradient)
            _problem.Gradient(_point, _gradient);
    }

    protected override bool IsNearOverflow => _recurrence.IsNearlyOutOfRange;

    protected override void Restart() => _recurrence.Restart(_point);

    protected override NativeVector Finish()
    {
        if (_hasGradient)
            _rate.End(LastResidual);
        _recurrence.Snap(_point, StartResidual);
        return _point;
    }
}
