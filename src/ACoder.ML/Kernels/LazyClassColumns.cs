using System.Numerics;
using System.Runtime.Intrinsics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>The cells of several scores. A term's lie side by side, so that a step takes the classes a vector at a time.</summary>
internal static class LazyClassColumns
{
    /// <param name="terms">The number of terms.</param>
    /// <param name="classes">The number of scores.</param>
    /// <param name="chances">For each row in turn, the q for which its curvature is a multiple of diag(q) − q qᵀ.</param>
    /// <param name="hasL1">Whether any term has an L1 penalty.</param>
    /// <param name="hasBounds">Whether any has a bound.</param>
    /// <param name="arena">Memory that outlasts the cells.</param>
    public static LazyCells Create(int terms, int classes, NativeArray<float> chances, bool hasL1, bool hasBounds, Arena arena)
    {
        bool wastesNoMore = Vectors.RoundUp(classes, Vector512<float>.Count) == Vectors.RoundUp(classes, Vector<float>.Count);
        return Simd512.IsSupported && wastesNoMore
            ? new LazyClassColumns<Simd512, Vector512<float>, Vector512<double>>(terms, classes, chances, hasL1, hasBounds, arena)
            : new LazyClassColumns<SimdPortable, Vector<float>, Vector<double>>(terms, classes, chances, hasL1, hasBounds, arena);
    }
}

internal sealed unsafe class LazyClassColumns<TSimd, TFloats, TDoubles> : LazyCells
    where TSimd : struct, ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    // The vectors of a block, in order. A block has the first two, four or all six.
    private const int Sum = 0, Drift = 1, Flip = 2, Zero = 3, Lower = 4, Upper = 5;

    // More floats than this overflow a core's cache, and the next row's are then asked for a step early.
    private const int MostCachedFloats = 1 << 19;

    private readonly NativeArray<float> _chances;
    private readonly int _classes;
    private readonly int _features;
    private readonly int _blocks;
    private readonly int _parts;
    private readonly NativeArray<float> _state;
    private readonly NativeArray<float> _denominators;
    private readonly NativeArray<float> _offsets;
    private readonly NativeArray<float> _scores;

    public LazyClassColumns(int terms, int classes, NativeArray<float> chances, bool hasL1, bool hasBounds, Arena arena)
    {
        _chances = chances;
        _classes = classes;
        _features = terms;
        _blocks = (classes + Lanes - 1) / Lanes;
        _parts = hasBounds ? Upper + 1 : hasL1 ? Zero + 1 : Drift + 1;
        _state = arena.Array<float>(checked(_features * _blocks * _parts * Lanes));
        _denominators = arena.Array<float>(2 * _features);
        _offsets = arena.Array<float>(_features * _blocks * Lanes);
        _scores = arena.Array<float>(_blocks * Lanes);
        _state.Span.Clear();
        _offsets.Span.Clear();
    }

    private static int Lanes => sizeof(TFloats) / sizeof(float);

    [MethodImpl(Compile.Hot)]
    public override void Set(int term, int score, in LazyCell cell, in LazyLimits limits)
    {
        float* lane = LaneOf(term, score);
        (lane[Sum * Lanes], lane[Drift * Lanes], _denominators[2 * term], _denominators[2 * term + 1]) = cell;
        _offsets[term * _blocks * Lanes + score] = 0;
        if (_parts > Zero)
            (lane[Flip * Lanes], lane[Zero * Lanes], _, _) = limits;
        if (_parts > Upper)
            (_, _, lane[Lower * Lanes], lane[Upper * Lanes]) = limits;
    }

    [MethodImpl(Compile.Hot)]
    public override (float Sum, float MeanOffset) Get(int term, int score) =>
        (*LaneOf(term, score), _offsets[term * _blocks * Lanes + score]);

    [MethodImpl(Compile.Hot)]
    public override void Step(NativeArray<DrawnRow> rows, NativeArray<int> draws, SparseRow shared, float gain, LazyClock clock, float tick)
    {
        var scores = (TFloats*)_scores.Pointer(_scores.Length);
        for (int step = 0; step < draws.Length; step++)
        {
            if (step + 2 < draws.Length)
            {
                rows[draws[step + 2]].Row.Prefetch();
                Vectors.Prefetch(_chances.Pointer(_chances.Length) + (long)draws[step + 2] * _classes);
                if (_state.Length > MostCachedFloats)
                    Prefetch(rows[draws[step + 1]].Row);
            }

            (SparseRow row, float factor) = rows[draws[step]];
            var now = new LazyClock(clock.Elapsed + step * tick, clock.Total + step * tick);
            for (int block = 0; block < _blocks; block++)
                scores[block] = Dot(shared, block, now, Dot(row, block, now, default));
            Bend(draws[step], -gain * factor);
            for (int block = 0; block < _blocks; block++)
            {
                Add(row, block, scores[block]);
                Add(shared, block, scores[block]);
            }
        }
    }

    [MethodImpl(Compile.Hot)]
    public override void AddOffsets(LazyClock clock, float share)
    {
        var state = (TFloats*)_state.Pointer(_state.Length);
        var target = (TFloats*)_offsets.Pointer(_offsets.Length);
        TFloats elapsed = TSimd.Broadcast(-clock.Elapsed);
        TFloats total = TSimd.Broadcast(clock.Total);
        for (int feature = 0; feature < _features; feature++)
        {
            float inverse = 1 / (_denominators[2 * feature] + clock.Total * _denominators[2 * feature + 1]);
            for (int block = 0; block < _blocks; block++, state += _parts, target++)
                *target = TSimd.MultiplyAdd(Offset(state, _parts, elapsed, total, inverse), TSimd.Broadcast(share), *target);
        }
    }

    /// <summary>Soft thresholding is the median of the two signs' offsets and the one for zero.</summary>
    [MethodImpl(Compile.Inline)]
    private static TFloats Offset(TFloats* cell, nint parts, TFloats minusElapsed, TFloats total, float inverse)
    {
        TFloats numerator = TSimd.MultiplyAdd(minusElapsed, cell[Drift], cell[Sum]);
        TFloats offset = TSimd.Multiply(numerator, TSimd.Broadcast(inverse));
        if (parts <= Flip)
            return offset;
        TFloats flipped = TSimd.Multiply(TSimd.MultiplyAdd(total, cell[Flip], numerator), TSimd.Broadcast(inverse));
        offset = TSimd.Max(TSimd.Min(offset, flipped), TSimd.Min(TSimd.Max(offset, flipped), cell[Zero]));
        return parts <= Lower ? offset : TSimd.Min(TSimd.Max(offset, cell[Lower]), cell[Upper]);
    }

    [MethodImpl(Compile.Inline)]
    private float* LaneOf(int feature, int k) =>
        _state.Pointer(_state.Length) + ((nint)feature * _blocks + (uint)k / Lanes) * _parts * Lanes + (uint)k % Lanes;

    [MethodImpl(Compile.Inline)]
    private TFloats Dot(SparseRow row, int block, LazyClock clock, TFloats even)
    {
        nint parts = _parts, stride = _blocks * parts;
        TFloats* state = (TFloats*)_state.Pointer(_state.Length) + block * parts;
        float* denominators = _denominators.Pointer(_denominators.Length);
        TFloats elapsed = TSimd.Broadcast(-clock.Elapsed), total = TSimd.Broadcast(clock.Total), odd = default;
        for (nint p = 0; p < row.Count; p++)
        {
            nint feature = row.Indices[p];
            float inverse = 1 / (denominators[2 * feature] + clock.Total * denominators[2 * feature + 1]);
            TFloats sum =
                TSimd.MultiplyAdd(Offset(state + feature * stride, parts, elapsed, total, inverse), TSimd.Broadcast(row.Values[p]), even);
            even = odd;
            odd = sum;
        }

        return TSimd.MultiplyAdd(even, TSimd.Broadcast(1f), odd);
    }

    [MethodImpl(Compile.Inline)]
    private void Add(SparseRow row, int block, TFloats change)
    {
        nint stride = _blocks * _parts;
        TFloats* sums = (TFloats*)_state.Pointer(_state.Length) + block * _parts;
        for (nint p = 0; p < row.Count; p++)
        {
            TFloats* sum = sums + row.Indices[p] * stride;
            *sum = TSimd.MultiplyAdd(TSimd.Broadcast(row.Values[p]), change, *sum);
        }
    }

    /// <summary>Multiplies the scores by a row's curvature, from its likeliest class, whose chance can round to one.</summary>
    [MethodImpl(Compile.Inline)]
    private void Bend(int row, float factor)
    {
        float* chances = _chances.Pointer(_chances.Length) + (long)row * _classes;
        float* scores = _scores.Pointer(_classes);
        float origin = 0;
        for (int k = 0; k < _classes; k++)
            origin += chances[k] > 0.5f ? scores[k] : 0;
        float mean = 0;
        for (int k = 0; k < _classes; k++)
            mean += chances[k] * (scores[k] - origin);
        for (int k = 0; k < _classes; k++)
            scores[k] = factor * (chances[k] * (scores[k] - origin - mean));
    }

    [MethodImpl(Compile.Inline)]
    private void Prefetch(SparseRow row)
    {
        nint bytes = _blocks * _parts * sizeof(TFloats);
        for (int p = 0; p < row.Count; p++)
        {
            byte* start = (byte*)_state.Pointer(_state.Length) + row.Indices[p] * bytes;
            for (nint line = 0; line < bytes; line += Arena.CacheLine)
                Vectors.Prefetch(start + line);
        }
    }
}
