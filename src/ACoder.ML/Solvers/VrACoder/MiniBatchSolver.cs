using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// VR-A-CODER on mini-batches, for what a lazy step cannot take: groups of features, several blocks, and columns beyond single precision.
/// L starts from the rows' own constants. An epoch that raises the objective is thrown away, and the recurrence restarts with a larger L.
/// </summary>
internal sealed class MiniBatchSolver : RestartedSolver
{
    // An epoch's steps cost about this many products.
    private const double StepsCost = 1;

    // A draw of any size takes a pass over every row's scores. So it is for many batches, up to this many terms a row.
    private const int MostDrawsPerRow = 8;

    // The theorem's step is 1/(8L). One that is this many times as long is about the longest that is stable.
    private const double StepFactor = 8;

    // A step's processor cycles for each variable and in any case, and a drawn row's for each of its entries and in any case.
    private const double VariableCost = 6;
    private const double StepCost = 300;
    private const double EntryCost = 4;
    private const double DrawCost = 30;

    // A batch has at most this share of the rows.
    private const double LargestBatchShare = 0.25;

    // L's rise after a failed epoch that did not follow a restart, where momentum is the likelier cause. Otherwise it doubles.
    private const double MildRise = 1.1;

    // The relative error of a point that is an average.
    private const double Rounding = 1e-14;

    private readonly IScaledHessian _hessian;
    private readonly VrACoderRecurrence _recurrence;
    private readonly NativeVector _point;
    private readonly NativeVector _step;
    private readonly NativeVector _snapshotGradient;
    private readonly double _firstGuess;
    private NativeVector _gradient;
    private NativeVector _trialGradient;
    private double _lipschitz;
    private int _epochsSinceRestart;

    private MiniBatchSolver(RowModel model, ScaledVariables variables, int blockCount, Sampling sampling, double factor, Arena arena)
        : base(variables, arena)
    {
        // An inner step also touches every variable, so the batch is made to cost about as much.
        RowShape shape = model.Rows.Shape;
        int[] blocks = variables.Blocks(blockCount);
        double drawCost = Math.Min(model.Layout.Scores, 2) * (EntryCost * shape.Entries / shape.Rows + DrawCost);
        double stepCost = VariableCost * variables.Count + StepCost;
        int batchSize = sampling.BatchSize ?? (int)Math.Clamp(stepCost / drawCost, 1, Math.Max(1, LargestBatchShare * shape.Rows));
        stepCost += batchSize * drawCost;
        int steps = sampling.StepsPerEpoch ?? (int)Math.Max(2, StepsCost * model.ProductCost / stepCost);
        IterationCost = model.ProductCost + (double)steps * (2 * blocks.Length - 3) * stepCost;

        // Twice the variables' mean curvature keeps the first epoch, whose step is twice as long, from overshooting.
        var sampler = new RowSampler(model.Point, LengthsOf(model, variables, arena), sampling.Seed, arena);
        _firstGuess = sampler.Lipschitz * (2.0 / variables.Count + 1.0 / batchSize) / StepFactor;
        _lipschitz = factor * _firstGuess;
        IsFlat = !(sampler.Lipschitz > 0);

        int batches = (int)Math.Ceiling(Math.Min(model.Layout.Scores, MostDrawsPerRow) * shape.Rows / batchSize);
        var oracle = new MiniBatchOracle(model, variables, sampler, batchSize, Math.Min(batches, steps * blocks.Length), arena);
        _hessian = model.HessianOn(variables, arena);
        _recurrence = new VrACoderRecurrence(oracle, variables.Penalty, blocks, strongConvexity: 0, steps, arena)
        {
            Checkpoint = model.Workspace.Checkpoint,
        };
        _point = arena.Copy(variables.Start);
        _gradient = arena.Copy(variables.StartGradient);
        _step = arena.Vector(variables.Count);
        _snapshotGradient = arena.Vector(variables.Count);
        _trialGradient = arena.Vector(variables.Count);
    }

    protected override NativeVector Point => _point;

    protected override NativeVector Gradient => _gradient;

    protected override double TotalWeight => _recurrence.Current.TotalWeight;

    protected override double IterationCost { get; }

    // Half of the theorem's step.
    protected override double SafeStep => 1 / (16 * _lipschitz);

    protected override Estimates Estimates => Estimates.Decayed(_lipschitz / _firstGuess);

    /// <summary>Whether no row has any curvature, so that there is nothing to draw.</summary>
    private bool IsFlat { get; }

    public static Step Solve(
        RowModel model, Penalty penalty, Accuracy accuracy, int blocks, Sampling sampling, Estimates estimates, Arena arena)
    {
        NativeVector emphasis = Emphasis.Of(model.Origin, model.Moments.Squares, model.Violations, arena);
        var variables = new ScaledVariables(model, penalty, arena, emphasis);
        var solver = new MiniBatchSolver(model, variables, blocks, sampling, estimates.Lipschitz, arena);
        return solver.Run(solver.IsFlat ? accuracy with { MostWork = 0 } : accuracy, arena.Vector(model.Layout.Size), model.Workspace);
    }

    protected override void Advance()
    {
        if (_epochsSinceRestart++ == 0)
        {
            _recurrence.FirstEpoch(_point, _gradient, _lipschitz);
            _recurrence.Accept();
            WriteGradient(_recurrence.Current.Snapshot, _snapshotGradient);
        }

        _recurrence.Epoch(_snapshotGradient, _lipschitz);
        NativeVector snapshot = _recurrence.Trial.Snapshot;
        WriteGradient(snapshot, _trialGradient);
        if (!Descends(snapshot))
        {
            _lipschitz *= _epochsSinceRestart <= 2 ? 2 : MildRise;
            Restart();
            return;
        }

        _point.CopyFrom(snapshot);
        _snapshotGradient.CopyFrom(_trialGradient);
        (_gradient, _trialGradient) = (_trialGradient, _gradient);
        _recurrence.Accept();
    }

    protected override void Restart() => _epochsSinceRestart = 0;

    private static TermLengths LengthsOf(RowModel model, ScaledVariables variables, Arena arena)
    {
        NativeVector squares = arena.Vector(model.Layout.Terms);
        NativeVector ofBiases = arena.Vector(model.Layout.Scores);
        Vectors.Multiply(variables.Scale, variables.Scale, squares);
        ofBiases.Span.Fill(model.Layout.HasBias ? squares[model.Layout.Width] : 0);
        return TermLengths.Of(model.Rows, squares, variables.Means, ofBiases, arena);
    }

    private void WriteGradient(NativeVector point, NativeVector gradient)
    {
        Vectors.Combine(1, point, -1, Variables.Start, _step);
        gradient.CopyFrom(Variables.StartGradient);
        _hessian.AddProduct(0, _step, gradient);
    }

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
