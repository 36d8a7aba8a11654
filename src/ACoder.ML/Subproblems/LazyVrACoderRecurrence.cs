using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Subproblems;

/// <summary>
/// VR-A-CODER's epoch for one block, one row a step and a quadratic f, at the cost of that row's nonzeros. Dual averaging
/// makes this possible: v is the proximal point of a sum that moves in a straight line wherever no drawn row touches it.
/// The new snapshot averages y over a few of the later steps, since each of those costs a pass over all the columns.
/// </summary>
internal sealed class LazyVrACoderRecurrence
{
    // An epoch gains so much that its first steps would only hold the average back.
    private const double ShareNotAveraged = 0.4;

    // The most that A γ may be. It grows geometrically, and the cells' sums with it.
    private const double LargestGrowth = 1e6;

    // Even long rows of a thousand classes take well under a second for this many.
    private const int StepsPerCheckpoint = 1024;

    private readonly WorkingVariables _variables;
    private readonly LazyColumns _columns;
    private readonly LazyClassColumns? _classes;
    private readonly SparseRow _shared;
    private readonly NativeVector _target; // x_0 − z_{s,K} / K
    private readonly NativeArray<float> _offsets; // the mean of v − ỹ over the epoch, in the cells' units
    private readonly double _strongConvexity; // γ
    private readonly bool _hasLimits;

    public LazyVrACoderRecurrence(WorkingVariables variables, double strongConvexity, RowDeck deck, Arena arena)
    {
        _variables = variables;
        _strongConvexity = strongConvexity;
        _hasLimits = variables.Penalty.Bounds is not null || Vectors.Sum(variables.Penalty.L1) > 0;
        _columns = new LazyColumns(variables.Count, deck.Nonzeros, _hasLimits, arena);
        if (variables.Scores > 1)
            _classes = LazyClassColumns.Create(_columns, variables.Scores, deck.Chances, variables.Penalty.Bounds is not null, arena);
        _shared = SharedEntries(variables, arena);
        _target = arena.Vector(variables.Count);
        _offsets = arena.Array<float>(variables.Count);
    }

    /// <summary>A_s.</summary>
    public double TotalWeight { get; private set; }

    /// <summary>Whether the sums have grown so far that single precision would soon blur an epoch's steps.</summary>
    public bool IsNearlyOutOfRange => TotalWeight * _strongConvexity > LargestGrowth;

    public void Restart(NativeVector start)
    {
        _target.CopyFrom(start);
        TotalWeight = 0;
    }

    /// <summary>Runs an epoch, and moves the snapshot ỹ to the next one.</summary>
    /// <param name="snapshot">ỹ.</param>
    /// <param name="gradient">μ, the gradient of f there.</param>
    /// <param name="epoch">The rows and the step size.</param>
    /// <param name="unit">About the length of the step to come, by which offsets are kept within single precision's range.</param>
    /// <param name="workspace">What may stop the epoch.</param>
    public void Epoch(NativeVector snapshot, NativeVector gradient, LazyEpoch epoch, double unit, Workspace workspace)
    {
        // The first epoch is a plain one, with steps of 1 / L.
        int steps = epoch.Draws.Length; // K
        double plain = steps / epoch.Lipschitz;
        double weight = Math.Sqrt(plain * Math.Max(TotalWeight, plain) * (1 + TotalWeight * _strongConvexity)); // a_s
        double share = weight / (TotalWeight + weight);
        Load(snapshot, gradient, unit);
        _classes?.Load();
        ILazySteps columns = (ILazySteps?)_classes ?? _columns;

        double tick = weight / steps;
        float gain = (float)(tick * share * epoch.MeanLipschitz);
        LazyClock ClockAt(int step) => new((float)(step * tick), (float)(TotalWeight + step * tick));
        _offsets.Span.Clear();
        int skipped = (int)(ShareNotAveraged * steps);
        for (int sample = 1, done = 0; sample <= epoch.Samples; sample++)
        {
            int end = skipped + (int)((long)(steps - skipped) * sample / epoch.Samples);
            for (; done < end; done = Math.Min(done + StepsPerCheckpoint, end))
            {
                workspace.Checkpoint();
                NativeArray<int> draws = epoch.Draws.Slice(done, Math.Min(StepsPerCheckpoint, end - done));
                columns.Step(epoch.Rows, draws, _shared, gain, ClockAt(done), (float)tick);
            }

            columns.AddOffsets(ClockAt(end), 1f / epoch.Samples, _offsets);
        }

        _classes?.Store(_offsets);
        Store(snapshot, gradient, weight, share, unit);
        TotalWeight += weight;
    }

    /// <summary>An average has no exact zeros. This puts a variable at zero, or at its bound, where v is and the step is short.</summary>
    [MethodImpl(Compile.Hot)]
    public void Snap(NativeVector snapshot, double reach)
    {
        if (!_hasLimits || TotalWeight == 0)
            return;
        Penalty penalty = _variables.Penalty;
        for (int a = 0; a < snapshot.Length; a++)
        {
            double v = Penalty.Shrink(_target[a], TotalWeight * penalty.L1[a], TotalWeight * RidgeOf(a));
            v = penalty.Bounds?.Clamp(a, v) ?? v;
            bool isHeld = v == 0 && penalty.L1[a] > 0 || penalty.Blocks(a, v, 1) || penalty.Blocks(a, v, -1);
            if (isHeld && Math.Abs(snapshot[a] - v) <= reach)
                snapshot[a] = v;
        }
    }

    /// <summary>The bias, and minus the mean of each column that is centred.</summary>
    private static SparseRow SharedEntries(WorkingVariables variables, Arena arena)
    {
        ReadOnlySpan<double> means = variables.Curvature.Means;
        int count = (means.Length - means.Count(0)) / variables.Scores + (variables.HasBias ? 1 : 0);
        NativeArray<int> indices = arena.Array<int>(count);
        NativeArray<float> values = arena.Array<float>(count);
        for (int a = 0, next = 0; next < count; a += variables.Scores)
        {
            a = means[a..].IndexOfAnyExcept(0) is >= 0 and int found ? a + found : means.Length;
            indices[next] = a / variables.Scores;
            values[next++] = a < means.Length ? (float)-means[a] : 1;
        }

        return new SparseRow(indices, values);
    }

    /// <summary>The sign that a variable's cell assumes for L1: its own or, at zero, that of its pull.</summary>
    [MethodImpl(Compile.Inline)]
    private static double SignedL1(double l1, double value, double gradient) => Math.CopySign(l1, value != 0 ? value : -gradient);

    /// <summary>A column with less ridge than γ is lent the rest, which then holds it near the snapshot and not near zero.</summary>
    [MethodImpl(Compile.Inline)]
    private double RidgeOf(int variable) =>
        _variables.Penalty.L2[variable] > _strongConvexity ? _variables.Penalty.L2[variable] : _strongConvexity;

    /// <summary>The cells are in the weights' own units, so that the rows need no scaling.</summary>
    [MethodImpl(Compile.Hot)]
    private void Load(NativeVector snapshot, NativeVector gradient, double unit)
    {
        Penalty penalty = _variables.Penalty;
        NativeVector scale = _variables.Scale;
        NativeArray<LazyCell> cells = _columns.Cells;
        double perUnit = 1 / unit;
        for (int a = 0; a < cells.Length; a++)
        {
            if (scale[a] == 0)
            {
                cells[a] = new LazyCell(0, 0, float.PositiveInfinity, 0);
                if (_hasLimits)
                    _columns.Limits[a] = default;
                continue;
            }

            double value = snapshot[a];
            double inverse = 1 / scale[a];
            double l1 = SignedL1(penalty.L1[a], value, gradient[a]);
            double ridge = RidgeOf(a);
            double sum = _target[a] - value - TotalWeight * (ridge * value + l1);
            double drift = gradient[a] + penalty.L2[a] * value + l1;
            double toCell = inverse * perUnit;
            double metric = inverse * inverse;
            cells[a] = new LazyCell((float)(sum * toCell), (float)(drift * toCell), (float)metric, (float)(ridge * metric));
            if (!_hasLimits)
                continue;
            double toOffset = scale[a] * perUnit;
            double lower = (penalty.Bounds?.Lower[a] ?? double.NegativeInfinity) - value;
            double upper = (penalty.Bounds?.Upper[a] ?? double.PositiveInfinity) - value;
            _columns.Limits[a] =
                new LazyLimits((float)(2 * l1 * toCell), (float)(-value * toOffset), (float)(lower * toOffset), (float)(upper * toOffset));
        }
    }

    [MethodImpl(Compile.Hot)]
    private void Store(NativeVector snapshot, NativeVector gradient, double weight, double share, double unit)
    {
        Penalty penalty = _variables.Penalty;
        NativeVector scale = _variables.Scale;
        NativeArray<LazyCell> cells = _columns.Cells;
        for (int a = 0; a < cells.Length; a++)
        {
            if (scale[a] == 0)
                continue;
            double value = snapshot[a];
            double ridge = RidgeOf(a);
            double slope = ridge * value + SignedL1(penalty.L1[a], value, gradient[a]);
            double smoothGradient = gradient[a] - (ridge - penalty.L2[a]) * value;
            _target[a] = Vectors.Widen(cells[a].Sum) * scale[a] * unit + value + TotalWeight * slope - weight * smoothGradient;
            snapshot[a] = value + Vectors.Widen(_offsets[a]) * (share * unit) / scale[a];
        }

        penalty.Bounds?.Project(0, snapshot);
    }
}

/// <summary>What one lazy epoch runs on.</summary>
/// <param name="Rows">The rows, each with a factor that <paramref name="MeanLipschitz"/> multiplies.</param>
/// <param name="Draws">The places of the rows to step on, in order.</param>
/// <param name="MeanLipschitz">The rows' mean constant.</param>
/// <param name="Lipschitz">L.</param>
/// <param name="Samples">The steps at which y is added to the average.</param>
internal readonly record struct LazyEpoch(
    NativeArray<DrawnRow> Rows, NativeArray<int> Draws, double MeanLipschitz, double Lipschitz, int Samples);
