using System.Numerics;
using System.Runtime.Intrinsics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

internal static class DenseCells
{
    public static LazyCells Create(NativeArray<SparseRow> rows, SparseRow shared, int terms, int scores, bool hasLimits, Arena arena) =>
        Simd512.IsSupported
            ? new DenseCells<Simd512, Vector512<float>, Vector512<double>>(rows, shared, terms, scores, hasLimits, arena)
            : new DenseCells<SimdPortable, Vector<float>, Vector<double>>(rows, shared, terms, scores, hasLimits, arena);
}

/// <summary>Cells for dense rows. Each score has a run of each field, so that a step goes a vector of terms at a time.</summary>
internal sealed unsafe partial class DenseCells<TSimd, TFloats, TDoubles> : LazyCells
    where TSimd : struct, ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    private readonly NativeArray<SparseRow> _rows;
    private readonly int _vectors;
    private readonly NativeArray<float> _shared;

    /// <summary>The row in hand, with the shared entries added; or the rows of a batch, without them.</summary>
    private readonly NativeArray<float> _buffers;

    public DenseCells(NativeArray<SparseRow> rows, SparseRow shared, int terms, int scores, bool hasLimits, Arena arena)
        : base(checked(Padded(terms) * scores * Fields), hasLimits, (1, Padded(terms) * Fields, Padded(terms)), arena)
    {
        _rows = rows;
        _vectors = Padded(terms) / Lanes;
        _buffers = arena.Array<float>(BatchSize * Padded(terms));
        _shared = arena.Array<float>(Padded(terms));
        _shared.Span.Clear();
        shared.AddTo(_shared);
        for (int term = terms; term < Padded(terms); term++)
        {
            for (int score = 0; score < scores; score++)
            {
                Of(term).Set(score, new LazyCell(0, 0, 0, new CellScales(1, 0)));
                if (hasLimits)
                    Of(term).Set(score, default(LazyLimits));
            }
        }
    }

    private static int Lanes => sizeof(TFloats) / sizeof(float);

    [MethodImpl(Compile.Hot)]
    public override LazyEpoch Fold(int terms, int scores, int step, LazyEpoch epoch)
    {
        TFloats ofSum = TSimd.Broadcast(-epoch.ClockAt(step).Elapsed), ofMean = TSimd.Broadcast(-epoch.MeanElapsedUntil(step));
        nint run = _vectors;
        for (TFloats* cells = (TFloats*)Cells, end = cells + scores * Fields * run; cells < end; cells += Fields * run)
        {
            for (nint v = 0; v < run; v++)
            {
                cells[v] = TSimd.MultiplyAdd(ofSum, cells[2 * run + v], cells[v]);
                cells[run + v] = TSimd.MultiplyAdd(ofMean, cells[2 * run + v], cells[run + v]);
            }
        }

        return epoch with { Folded = step };
    }

    [MethodImpl(Compile.Hot)]
    protected override void Step<TKind>(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
    {
        for (; !HasLimits && from <= to - BatchSize && draws[from].Second < 0; from += BatchSize)
            StepBatch(draws, from, epoch);
        for (int step = from; step < to; step++)
        {
            Prefetch(_rows, draws, step);
            (int number, int first, int second, float inverseLength) = draws[step];
            SparseRow next = _rows[draws[Math.Min(step + 1, draws.Length - 1)].Row];
            float product = Dot<TKind>(_rows[number], first, second, epoch.ClockAt(step), next);
            Add(first, second, -epoch.Gain * inverseLength * product, epoch.ShareOfMean(step));
        }
    }

    private static int Padded(int terms) => Vectors.RoundUp(terms, Lanes);

    [MethodImpl(Compile.Inline)]
    private static TFloats Offsets<TKind>(TFloats* cells, TFloats* limits, nint run, TFloats minusElapsed, TFloats total)
        where TKind : struct
    {
        TFloats stiffness = TSimd.MultiplyAdd(total, TSimd.LowHalves(cells[3 * run]), TSimd.HighHalves(cells[3 * run]));
        TFloats sum = TSimd.MultiplyAdd(minusElapsed, cells[2 * run], cells[0]);
        if (typeof(TKind) == typeof(Free))
            return TSimd.Divide(sum, stiffness);
        TFloats inverse = TSimd.Divide(TSimd.Broadcast(1f), stiffness);
        TFloats offset = TSimd.Multiply(sum, inverse);
        TFloats flipped = TSimd.MultiplyAdd(TSimd.Multiply(total, limits[0]), inverse, offset);
        offset = TSimd.Max(TSimd.Min(offset, flipped), TSimd.Min(TSimd.Max(offset, flipped), limits[run]));
        return TSimd.Min(TSimd.Max(offset, limits[2 * run]), limits[3 * run]);
    }

    /// <summary>Takes a row in hand, and returns its product with a term's offsets. Meanwhile the next row is asked for.</summary>
    [MethodImpl(Compile.Hot)]
    private float Dot<TKind>(SparseRow stored, nint first, nint second, LazyClock clock, SparseRow next)
        where TKind : struct
    {
        // A dense row's whole vectors are read where they lie.
        nint run = _vectors, whole = stored.IsDense ? stored.Count / Lanes : 0;
        TFloats* row = (TFloats*)_buffers.Pointer(_buffers.Length), shared = (TFloats*)_shared.Pointer(_shared.Length);
        for (nint v = whole; v < run; v++)
            row[v] = shared[v];
        for (nint p = whole * Lanes; p < stored.Count; p++)
            ((float*)row)[stored.Indices[p]] += stored.Values[p];

        TFloats* cells = (TFloats*)Cells + first * Fields * run, limits = (TFloats*)Limits + first * Fields * run;
        nint toSecond = (second - first) * Fields * run;
        TFloats minusElapsed = TSimd.Broadcast(-clock.Elapsed), total = TSimd.Broadcast(clock.Total), sums = default;
        for (nint v = 0; v < run; v++, cells++, limits++)
        {
            Vectors.Prefetch((TFloats*)next.Values + v);
            TFloats values = row[v] = v < whole ? TSimd.Add(((TFloats*)stored.Values)[v], shared[v]) : row[v];
            TFloats offsets = Offsets<TKind>(cells, limits, run, minusElapsed, total);
            if (second >= 0)
                offsets = TSimd.Subtract(offsets, Offsets<TKind>(cells + toSecond, limits + toSecond, run, minusElapsed, total));
            sums = TSimd.MultiplyAdd(offsets, values, sums);
        }

        return TSimd.Sum(sums);
    }

    /// <summary>It goes backwards, and so starts with what is still in the first cache.</summary>
    [MethodImpl(Compile.Hot)]
    private void Add(nint first, nint second, float change, float shareOfMean)
    {
        nint run = _vectors;
        var row = (TFloats*)_buffers.Pointer(_buffers.Length);
        TFloats* raised = (TFloats*)Cells + first * Fields * run, lowered = (TFloats*)Cells + second * Fields * run;
        TFloats ofSum = TSimd.Broadcast(change), ofMean = TSimd.Broadcast(change * shareOfMean);
        for (nint v = run - 1; v >= 0; v--)
        {
            TFloats toSum = TSimd.Multiply(row[v], ofSum), toMean = TSimd.Multiply(row[v], ofMean);
            raised[v] = TSimd.Add(raised[v], toSum);
            raised[run + v] = TSimd.Add(raised[run + v], toMean);
            if (second < 0)
                continue;
            lowered[v] = TSimd.Subtract(lowered[v], toSum);
            lowered[run + v] = TSimd.Subtract(lowered[run + v], toMean);
        }
    }
}
