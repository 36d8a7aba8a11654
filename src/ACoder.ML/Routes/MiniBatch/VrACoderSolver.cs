using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Recurrences;

namespace ACoder.ML.Routes;

/// <summary>
/// VR-A-CODER on mini-batches. L starts from the rows' own constants, and an epoch that raises the objective is thrown
/// away: it restarts the recurrence or, straight after a restart, doubles L.
/// </summary>
internal sealed class VrACoderSolver : InnerSolver
{
    // An epoch draws this share of the rows, so its full gradient is most of its cost.
    private const double ShareDrawn = 0.2;

    // L's rise after a failed epoch that did not follow a restart, where momentum is the likelier cause.
    private const double MildRise = 1.1;

    // The relative error of a point that is an average.
    private const double Rounding = 1e-14;

    private readonly QuadraticModel _problem;
    private readonly VrACoderRecurrence _recurrence;
    private readonly NativeVector _point;
    private readonly NativeVector _step;
    private readonly NativeVector _snapshotGradient;
    private readonly double _firstGuess;
    private NativeVector _gradient;
    private NativeVector _trialGradient;
    private int _epochsSinceRestart;

    public VrACoderSolver(QuadraticModel problem, ModelPoint origin, RowDeck deck, int[] blocks, StepTask task, double caution)
        : base(problem, task.Arena)
    {
        Arena arena = task.Arena;
        SolverSettings settings = task.Settings;
        int size = Variables.Count;
        int rows = deck.Rows.Length;

        // An inner step also touches every variable, so the batch is made to cost about as much.
        double rowCost = 2 * origin.Rows.Shape.Cost / rows + 30;
        double stepCost = 6.0 * size + 300;
        int batchSize = settings.BatchSize ?? (int)Math.Clamp(1.5 * stepCost / rowCost, 1, Math.Max(1, rows / 8));
        int steps = settings.InnerSteps ?? (int)Math.Max(2, ShareDrawn * rows / batchSize);
        IterationCost = problem.ProductCost + (double)steps * (2 * blocks.Length - 3) * (stepCost + batchSize * rowCost);

        // The theorem's step, 1/(8L), is about an eighth of the largest that is stable. The 2 keeps the first
        // epoch, whose step is twice as long, from overshooting unit curvature.
        _firstGuess = (2 + deck.MeanLipschitz / batchSize) / 8;
        Lipschitz = caution * _firstGuess;

        var oracle = new MiniBatchOracle(Variables, origin, deck, batchSize, arena);
        _recurrence = new VrACoderRecurrence(oracle, Variables.Penalty, blocks, strongConvexity: 0, steps, arena)
        {
            Checkpoint = origin.Rows.Workspace.Checkpoint,
        };
        _problem = problem;
        _point = arena.Copy(Variables.Start);
        _gradient = arena.Copy(Variables.StartGradient);
        _step = arena.Vector(size);
        _snapshotGradient = arena.Vector(size);
        _trialGradient = arena.Vector(size);
    }

    public override double NextStiffness => Math.Max(1, CautionDecay * Lipschitz / _firstGuess);

    protected override NativeVector Point => _point;

    protected override NativeVector Gradient => _gradient;

    public override double IterationCost { get; }

    protected override void Advance(Workspace workspace)
    {
        Iterations++;
        if (_epochsSinceRestart++ == 0)
        {
            _recurrence.FirstEpoch(_point, _gradient, Lipschitz);
            _recurrence.Accept();
            _problem.Gradient(_recurrence.Current.Snapshot, _snapshotGradient);
        }

        _recurrence.Epoch(_snapshotGradient, Lipschitz);
        NativeVector snapshot = _recurrence.Trial.Snapshot;
        _problem.Gradient(snapshot, _trialGradient);
        if (!Descends(snapshot))
        {
            Lipschitz *= _epochsSinceRestart <= 2 ? 2 : MildRise;
            Restart();
            return;
        }

        _point.CopyFrom(snapshot);
        _snapshotGradient.CopyFrom(_trialGradient);
        (_gradient, _trialGradient) = (_trialGradient, _gradient);
        _recurrence.Accept();
    }

    protected override bool IsNearOverflow => _recurrence.Current.TotalWeight > LargestTotalWeight;

    // Half of the theorem's step, which is known not to overshoot.
    protected override NativeVector Finish() => ProximalStep(1 / (16 * Lipschitz));

    protected override void Restart() => _epochsSinceRestart = 0;

    // The trapezoid rule on gradients is exact for the quadratic model, and does not drown in rounding.
    private bool Descends(NativeVector snapshot)
    {
        Vectors.Combine(1, snapshot, -1, _point, _step);
        double smoothChange = (Vectors.Dot(_step, _gradient) + Vectors.Dot(_step, _trialGradient)) / 2;

        // An average of points on a bound is off it by rounding, which a large gradient there would turn into a rise.
        double rounding = Variables.Penalty.Bounds is null ? 0
            : Rounding * Math.Sqrt(Vectors.Dot(_gradient, _gradient) * Vectors.Dot(_point, _point));
        return smoothChange + Variables.Penalty.Along(_point, _step).Change <= rounding;
    }
}
