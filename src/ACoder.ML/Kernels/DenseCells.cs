using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Cells for dense rows. Each score has a run of each field, so that a step goes a vector of terms at a time.</summary>
internal sealed unsafe class DenseCells : LazyCells
{
    private readonly NativeArray<SparseRow> _rows;
    private readonly int _vectors;
    private readonly NativeArray<float> _shared;

    /// <summary>The row in hand, with the shared entries added.</summary>
    private readonly NativeArray<float> _row;

    /// <inheritdoc cref="SparseCells"/>
    public DenseCells(NativeArray<SparseRow> rows, SparseRow shared, int terms, int scores, bool hasLimits, Arena arena)
        : base(checked(Padded(terms) * scores * Fields), hasLimits, (1, Padded(terms) * Fields, Padded(terms)), arena)
    {
        _rows = rows;
        _vectors = Padded(terms) / Vector<float>.Count;
        _row = arena.Array<float>(Padded(terms));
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

    [MethodImpl(Compile.Hot)]
    protected override void Step<TKind>(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
    {
        for (int step = from; step < to; step++)
        {
            Prefetch(_rows, draws, step);
            (int number, int first, int second, float inverseLength) = draws[step];
            Unpack(_rows[number]);
            LazyClock clock = epoch.ClockAt(step);
            SparseRow next = _rows[draws[Math.Min(step + 1, draws.Length - 1)].Row];
            float product = Dot<TKind>(first, clock, next) - (second >= 0 ? Dot<TKind>(second, clock, next) : 0);
            float change = -epoch.Gain * inverseLength * product;
            Add(first, change, epoch.ShareOfMean(step));
            if (second >= 0)
                Add(second, -change, epoch.ShareOfMean(step));
        }
    }

    private static int Padded(int terms) => Vectors.RoundUp(terms, Vector<float>.Count);

    [MethodImpl(Compile.Inline)]
    private void Unpack(SparseRow row)
    {
        float* target = _row.Pointer(_row.Length);
        _shared.Span.CopyTo(_row.Span);
        nint p = 0;
        for (; row.IsDense && p <= row.Count - Vector<float>.Count; p += Vector<float>.Count)
            *(Vector<float>*)(target + p) += *(Vector<float>*)(row.Values + p);
        for (; p < row.Count; p++)
            target[row.Indices[p]] += row.Values[p];
    }

    /// <summary>The row's product with a score's offsets. Meanwhile the next row is asked for.</summary>
    [MethodImpl(Compile.Hot)]
    private float Dot<TKind>(int score, LazyClock clock, SparseRow next)
        where TKind : struct
    {
        nint run = _vectors;
        var row = (Vector<float>*)_row.Pointer(_row.Length);
        Vector<float>* cells = (Vector<float>*)Cells + score * Fields * run;
        Vector<float>* limits = (Vector<float>*)Limits + score * Fields * run;
        Vector<float> elapsed = new(clock.Elapsed), total = new(clock.Total), sums = default;
        for (nint v = 0; v < run; v++)
        {
            Vectors.Prefetch((Vector<float>*)next.Values + v);
            Vector<int> scales = Vector.AsVectorInt32(cells[3 * run + v]);
            Vector<float> metric = Vector.AsVectorSingle(scales & new Vector<int>(-1 << 16));
            Vector<float> inverse = Vector<float>.One / SimdPortable.MultiplyAdd(total, Vector.AsVectorSingle(scales << 16), metric);
            Vector<float> offset = (cells[v] - elapsed * cells[2 * run + v]) * inverse;
            if (typeof(TKind) == typeof(Limited))
            {
                Vector<float> flipped = offset + total * limits[v] * inverse;
                Vector<float> larger = SimdPortable.Min(SimdPortable.Max(offset, flipped), limits[run + v]);
                offset = SimdPortable.Max(SimdPortable.Min(offset, flipped), larger);
                offset = SimdPortable.Min(SimdPortable.Max(offset, limits[2 * run + v]), limits[3 * run + v]);
            }

            sums = SimdPortable.MultiplyAdd(offset, row[v], sums);
        }

        return Vector.Sum(sums);
    }

    [MethodImpl(Compile.Hot)]
    private void Add(int score, float change, float shareOfMean)
    {
        nint run = _vectors;
        var row = (Vector<float>*)_row.Pointer(_row.Length);
        Vector<float>* sums = (Vector<float>*)Cells + score * Fields * run;
        Vector<float> ofSum = new(change), ofMean = new(change * shareOfMean);
        for (nint v = 0; v < run; v++)
        {
            sums[v] = SimdPortable.MultiplyAdd(row[v], ofSum, sums[v]);
            sums[run + v] = SimdPortable.MultiplyAdd(row[v], ofMean, sums[run + v]);
        }
    }
}
