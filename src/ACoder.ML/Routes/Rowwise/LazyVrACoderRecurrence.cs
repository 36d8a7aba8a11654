using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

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

    // Even very long rows take well under a second for this many.
    private const int StepsPerCheckpoint = 1024;

    private readonly WorkingVariables _variables;
    private readonly LazyColumns _cells;
    private readonly SparseRow _shared;
    private readonly NativeVector _target; // x_0 − z_{s,K} / K
    private readonly double _strongConvexity; // γ
    private readonly bool _hasLimits;

    public LazyVrACoderRecurrence(WorkingVariables variables, double strongConvexity, RowDeck deck, Arena arena)
    {
        (Penalty penalty, RowLayout layout) = (variables.Penalty, variables.Layout);
        _variables = variables;
        _strongConvexity = strongConvexity;
        _hasLimits = !penalty.IsSmooth;
        _cells = new LazyColumns(layout.Terms, deck.Nonzeros, _hasLimits, arena);
        _shared = SharedEntries(variables, arena);
        _target = arena.Vector(variables.Count);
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

        double tick = weight / steps;
        float gain = (float)(tick * share * epoch.MeanLipschitz);
        LazyClock ClockAt(int step) => new((float)(step * tick), (float)(TotalWeight + step * tick));
        int skipped = (int)(ShareNotAveraged * steps);
        for (int sample = 1, done = 0; sample <= epoch.Samples; sample++)
        {
            int end = skipped + (int)((long)(steps - skipped) * sample / epoch.Samples);
            for (; done < end; done = Math.Min(done + StepsPerCheckpoint, end))
            {
                workspace.Checkpoint();
                NativeArray<int> draws = epoch.Draws.Slice(done, Math.Min(StepsPerCheckpoint, end - done));
                _cells.Step(epoch.Rows, draws, _shared, gain, ClockAt(done), (float)tick);
            }

            _cells.AddOffsets(ClockAt(end), 1f / epoch.Samples);
        }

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
            double v = penalty.Clamp(a, Penalty.Shrink(_target[a], TotalWeight * penalty.L1[a], TotalWeight * RidgeOf(a)));
            bool isHeld = v == 0 && penalty.L1[a] > 0 || penalty.Blocks(a, v, 1) || penalty.Blocks(a, v, -1);
            if (isHeld && Math.Abs(snapshot[a] - v) <= reach)
                snapshot[a] = v;
        }
    }

    /// <summary>Minus the mean of each column that is centred, and the bias.</summary>
    private static SparseRow SharedEntries(WorkingVariables variables, Arena arena)
    {
        ReadOnlySpan<double> means = variables.Curvature.Means;
        int count = means.Length - means.Count(0) + (variables.Layout.HasBias ? 1 : 0);
        NativeArray<int> indices = arena.Array<int>(count);
        NativeArray<float> values = arena.Array<float>(count);
        for (int term = 0, next = 0; next < count; term++)
        {
            term = means[term..].IndexOfAnyExcept(0) is >= 0 and int found ? term + found : means.Length;
            indices[next] = term;
            values[next++] = term < means.Length ? (float)-means[term] : 1;
        }

        return new SparseRow(indices, values);
    }

    /// <summary>The sign that a variable's cell assumes for L1: its own or, at zero, that of its pull.</summary>
    [MethodImpl(Compile.Inline)]
    private static double SignedL1(double l1, double value, double gradient) => Math.CopySign(l1, value != 0 ? value : -gradient);

    /// <summary>A column with less ridge than γ is lent the rest, which then holds it near the snapshot and not near zero.</summary>
    [MethodImpl(Compile.Inline)]
    private double RidgeOf(int term) =>
        _variables.Penalty.L2[term] > _strongConvexity ? _variables.Penalty.L2[term] : _strongConvexity;

    /// <summary>The cells are in the weights' own units, so that the rows need no scaling.</summary>
    [MethodImpl(Compile.Hot)]
    private void Load(NativeVector snapshot, NativeVector gradient, double unit)
    {
        Penalty penalty = _variables.Penalty;
        for (int a = 0; a < snapshot.Length; a++)
        {
            // A scale of zero gives an endless metric, which holds the offsets at zero.
            double scale = _variables.Scale[a];
            double inverse = 1 / scale;
            double toCell = scale > 0 ? inverse * (1 / unit) : 0;
            double toOffset = scale * (1 / unit);
            double ridge = RidgeOf(a);
            float metric = (float)(inverse * inverse);
            double value = snapshot[a];
            double l1 = SignedL1(penalty.L1[a], value, gradient[a]);
            double sum = _target[a] - value - TotalWeight * (ridge * value + l1);
            double drift = gradient[a] + penalty.L2[a] * value + l1;
            var cell = new LazyCell((float)(sum * toCell), (float)(drift * toCell), metric, scale > 0 ? (float)ridge * metric : 0);
            LazyLimits limits = !_hasLimits || scale == 0 ? default : new(
                (float)(2 * l1 * toCell),
                (float)(-value * toOffset),
                (float)(((penalty.Bounds?.Lower[a] ?? double.NegativeInfinity) - value) * toOffset),
                (float)(((penalty.Bounds?.Upper[a] ?? double.PositiveInfinity) - value) * toOffset));
            _cells.Set(a, cell, limits);
        }
    }

    [MethodImpl(Compile.Hot)]
    private void Store(NativeVector snapshot, NativeVector gradient, double weight, double share, double unit)
    {
        Penalty penalty = _variables.Penalty;
        for (int a = 0; a < snapshot.Length; a++)
        {
            double scale = _variables.Scale[a];
            if (scale == 0)
                continue;
            (float sum, float offset) = _cells.Get(a);
            double ridge = RidgeOf(a);
            double value = snapshot[a];
            double slope = ridge * value + SignedL1(penalty.L1[a], value, gradient[a]);
            double smoothGradient = gradient[a] - (ridge - penalty.L2[a]) * value;
            _target[a] = Vectors.Widen(sum) * scale * unit + value + TotalWeight * slope - weight * smoothGradient;
            snapshot[a] = penalty.Clamp(a, value + Vectors.Widen(offset) * (share * unit / scale));
        }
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
