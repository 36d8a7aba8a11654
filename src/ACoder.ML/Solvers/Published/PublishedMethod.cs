using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Solvers;

namespace ACoder.ML.Optimization;

/// <summary>One of the paper's four algorithms, step for step, an iteration at a time.</summary>
internal abstract class PublishedMethod : IDisposable
{
    private const double LargestStepSum = 1e100;

    private readonly SolverOptions _options;
    private readonly BoxPenalty? _box;
    private int _iterations;

    protected PublishedMethod(ISmoothFunction function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentNullException.ThrowIfNull(penalty);
        ArgumentNullException.ThrowIfNull(options);
        int size = function.Dimension;
        Rules.Require(options.LipschitzConstant is > 0 and <= double.MaxValue, options.LipschitzConstant, "it must be positive and finite");
        Rules.Require(options.Iterations >= 1, options.Iterations, "it must be at least 1");
        Rules.RequireCount(options.StepsPerEpoch);
        Rules.RequireStrength(penalty.StrongConvexity);
        if (start.Length != size || size == 0)
        {
            throw new ArgumentException(
                $"The start has {start.Length} coordinates and the function has {size}. They must be equal, and at least 1.",
                nameof(start));
        }

        if (!double.IsFinite(Vectors.Sum(start) + penalty.Value(start)))
        {
            throw new ArgumentException(
                "The start is not finite, or is outside the penalty's domain. Start from a feasible point.", nameof(start));
        }

        Blocks = options.Blocks ?? (penalty as GroupLassoPenalty)?.Groups ?? Partition.Contiguous(size, size);
        Rules.Require(
            Blocks.Dimension == size, $"a partition of {Blocks.Dimension} coordinates", $"the function has {size}", nameof(options.Blocks));
        _options = options;
        Lipschitz = options.LipschitzConstant;
        Oracle = new FunctionOracle(function, penalty, Blocks, options.Seed);
        _box = penalty as BoxPenalty;
        Blocks.ToBlockOrder(start, Start = Arena.Vector(size));
    }

    public double Passes => Oracle.Passes;

    protected Arena Arena { get; } = new();

    protected Partition Blocks { get; }

    protected FunctionOracle Oracle { get; }

    protected NativeVector Start { get; }

    protected double Lipschitz { get; private set; }

    protected abstract (NativeVector V, NativeVector Y, double StepSum) State { get; }

    public static PublishedMethod Create(
        bool isVarianceReduced, ISmoothFunction function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options) =>
        isVarianceReduced ? new VrACoder((IFiniteSum)function, penalty, start, options) : new ACoder(function, penalty, start, options);

    /// <summary>Runs one iteration, unless the next step would overflow.</summary>
    public bool Step()
    {
        if (State.StepSum > LargestStepSum)
            return false;
        while (true)
        {
            _options.CancellationToken.ThrowIfCancellationRequested();
            Try();
            if (!_options.Adaptive || IsAcceptable())
                break;
            if ((Lipschitz *= 2) > 1e300)
            {
                throw new InvalidOperationException(
                    "No L passes the backtracking test. Check that the function is finite and smooth, and that Gradient is the gradient " +
                    "of Value.");
            }
        }

        Accept();
        _iterations++;
        return double.IsFinite(Vectors.Sum(State.Y)) ? true : throw new InvalidOperationException(
            $"The iterates stopped being finite in iteration {_iterations}. Raise LipschitzConstant or use the adaptive form, and check " +
            $"the gradient.");
    }

    public SolverResult Result()
    {
        double[] InOrder(NativeVector point) => Blocks.FromBlockOrder(point, new double[point.Length]).ToArray();
        double[] average = InOrder(State.Y);

        // An average of points on a bound can round to just beyond it.
        _box?.Prox([.. Enumerable.Range(0, average.Length)], average, 1);
        return new SolverResult(InOrder(State.V), average)
        {
            Iterations = _iterations,
            LipschitzConstant = Lipschitz,
            StepSum = State.StepSum,
            Passes = Passes
        };
    }

    public void Dispose() => Arena.Dispose();

    protected abstract void Try();

    protected abstract bool IsAcceptable();

    protected abstract void Accept();

    private sealed class ACoder : PublishedMethod
    {
        private readonly ACoderRecurrence _recurrence;

        public ACoder(ISmoothFunction function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options)
            : base(function, penalty, start, options)
        {
            _recurrence = new ACoderRecurrence(Oracle, Oracle, Blocks.Boundaries, penalty.StrongConvexity, Arena);
            _recurrence.Restart(Start);
        }

        protected override (NativeVector V, NativeVector Y, double StepSum) State =>
            (_recurrence.Minimiser, _recurrence.Average, _recurrence.TotalWeight);

        protected override void Try() => _recurrence.Cycle(Lipschitz);

        protected override bool IsAcceptable() => _recurrence.DescentConstant(out _) <= Lipschitz;

        protected override void Accept() => _recurrence.Accept();
    }

    private sealed class VrACoder : PublishedMethod
    {
        private readonly VrACoderRecurrence _recurrence;
        private readonly NativeVector _snapshotGradient;
        private readonly NativeVector _gradient;
        private readonly NativeVector _step;
        private bool _hasSnapshotGradient;

        public VrACoder(IFiniteSum function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options)
            : base(function, penalty, start, options)
        {
            int steps = options.StepsPerEpoch ?? Math.Max(1, function.TermCount / 10);
            _recurrence = new VrACoderRecurrence(Oracle, Oracle, Blocks.Boundaries, penalty.StrongConvexity, steps, Arena)
            {
                Checkpoint = options.CancellationToken.ThrowIfCancellationRequested,
            };
            _snapshotGradient = Arena.Vector(Start.Length);
            _gradient = Arena.Vector(Start.Length);
            _step = Arena.Vector(Start.Length);
        }

        protected override (NativeVector V, NativeVector Y, double StepSum) State =>
            _iterations == 0 ? (Start, Start, 0)
            : (_recurrence.Current.Minimiser, _recurrence.Current.Snapshot, _recurrence.Current.TotalWeight);

        protected override void Try()
        {
            if (!_hasSnapshotGradient)
                Oracle.Gradient(State.Y, _snapshotGradient);
            _hasSnapshotGradient = true;
            if (_iterations == 0)
                _recurrence.FirstEpoch(Start, _snapshotGradient, Lipschitz);
            else
                _recurrence.Epoch(_snapshotGradient, Lipschitz);
        }

        // The paper does not say at which inner step its tests are made. They are made at the last, k = K.
        protected override bool IsAcceptable()
        {
            NativeVector x = _recurrence.Trial.LastCoupled;
            NativeVector y = _recurrence.Trial.LastStep;
            Oracle.Gradient(x, _gradient);
            double atX = Oracle.Value(x);
            (double Least, double Most) DivergenceTo(NativeVector point)
            {
                Vectors.Combine(1, point, -1, x, _step);
                return FunctionOracle.Divergence(Oracle.Value(point), atX, Vectors.Dot(_gradient, _step));
            }

            return DivergenceTo(y).Least <= Lipschitz / 2 * Vectors.Dot(_step, _step)
                && (_iterations == 0 || Oracle.MeanSquaredDifference(x, State.Y) <= 2 * Lipschitz * DivergenceTo(State.Y).Most);
        }

        protected override void Accept()
        {
            _recurrence.Accept();
            _hasSnapshotGradient = false;
        }
    }
}
