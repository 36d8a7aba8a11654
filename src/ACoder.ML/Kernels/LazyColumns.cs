using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>One column's state in an epoch. Its offset from the snapshot is (Sum − elapsed · Drift) / (Metric + total · Ridge).</summary>
internal record struct LazyCell(float Sum, float Drift, float Metric, float Ridge);

/// <summary>What L1 and bounds do to a column's offset.</summary>
/// <param name="Flip">What the cell's numerator gains, for each unit of the total, if the weight changes sign.</param>
/// <param name="Zero">The offset at which the weight is zero.</param>
/// <param name="Lower">The least offset.</param>
/// <param name="Upper">The greatest offset.</param>
internal record struct LazyLimits(float Flip, float Zero, float Lower, float Upper);

/// <summary>How far an epoch has come: the weight of its steps so far, and that plus the earlier epochs'.</summary>
internal readonly record struct LazyClock(float Elapsed, float Total);

/// <summary>
/// Coefficients whose values follow in closed form from the clock, so that a step reads and writes only one row's. Single
/// precision is enough, because all are offsets from a snapshot that is kept in double precision.
/// </summary>
internal sealed unsafe class LazyColumns(int count, double nonzeros, bool hasLimits, Arena arena)
{
    // Rows are drawn at random, so each is asked for this many steps before its turn.
    private const int Lookahead = 4;

    // More cells than this overflow a core's cache, and the next row's are then asked for a step early. That only costs
    // time where there are many nonzeros to a cell, since most are then in a few common columns.
    private const int MostCachedCells = 1 << 17;
    private const int MostNonzerosPerCell = 24;

    private readonly NativeArray<LazyCell> _cells = arena.Array<LazyCell>(count);
    private readonly NativeArray<LazyLimits> _limits = arena.Array<LazyLimits>(hasLimits ? count : 0);
    private readonly NativeArray<float> _offsets = arena.Array<float>(count);

    /// <summary>Loads a coefficient, and clears its mean offset.</summary>
    [MethodImpl(Compile.Inline)]
    public void Set(int term, in LazyCell cell, in LazyLimits limits)
    {
        _cells[term] = cell;
        _offsets[term] = 0;
        if (hasLimits)
            _limits[term] = limits;
    }

    [MethodImpl(Compile.Inline)]
    public (float Sum, float MeanOffset) Get(int term) => (_cells[term].Sum, _offsets[term]);

    /// <summary>For each row r in turn, Sum −= gain · factor · (r · offsets) r, where r is the drawn row plus the shared one.</summary>
    /// <param name="rows">The rows that may be drawn.</param>
    /// <param name="draws">The places of those that are.</param>
    /// <param name="shared">Entries that every row has.</param>
    /// <param name="gain">A step's weight times the share that couples the offsets to the point.</param>
    /// <param name="clock">The time before the first step.</param>
    /// <param name="tick">A step's weight.</param>
    public void Step(NativeArray<DrawnRow> rows, NativeArray<int> draws, SparseRow shared, float gain, LazyClock clock, float tick)
    {
        if (hasLimits)
            Step<Limited>(rows, draws, shared, gain, clock, tick);
        else
            Step<Free>(rows, draws, shared, gain, clock, tick);
    }

    /// <summary>Adds a share of each offset to its mean.</summary>
    public void AddOffsets(LazyClock clock, float share)
    {
        if (hasLimits)
            AddOffsets<Limited>(clock, share, _offsets.Pointer(count));
        else
            AddOffsets<Free>(clock, share, _offsets.Pointer(count));
    }

    [MethodImpl(Compile.Inline)]
    private static float Offset<TKind>(LazyCell* cells, LazyLimits* limits, nint j, LazyClock clock)
        where TKind : struct
    {
        float inverse = 1 / (cells[j].Metric + clock.Total * cells[j].Ridge);
        float offset = (cells[j].Sum - clock.Elapsed * cells[j].Drift) * inverse;
        if (typeof(TKind) == typeof(Free))
            return offset;
        Vector128<float> flipped = Vector128.CreateScalarUnsafe(offset + clock.Total * limits[j].Flip * inverse);
        Vector128<float> zero = Vector128.CreateScalarUnsafe(limits[j].Zero);
        Vector128<float> lower = Vector128.CreateScalarUnsafe(limits[j].Lower);
        Vector128<float> upper = Vector128.CreateScalarUnsafe(limits[j].Upper);
        return Limit(Vector128.CreateScalarUnsafe(offset), flipped, zero, lower, upper).ToScalar();
    }

    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Offsets<TKind>(LazyCell* cells, LazyLimits* limits, nint a, nint b, nint c, nint d, LazyClock clock)
        where TKind : struct
    {
        Vector128<float> total = Vector128.Create(clock.Total);
        Gather((Vector128<float>*)cells, a, b, c, d, out var sum, out var drift, out var metric, out var ridge);
        Vector128<float> inverse = Vector128<float>.One / (metric + total * ridge);
        Vector128<float> offset = (sum - Vector128.Create(clock.Elapsed) * drift) * inverse;
        if (typeof(TKind) == typeof(Free))
            return offset;
        Gather((Vector128<float>*)limits, a, b, c, d, out var flip, out var zero, out var lower, out var upper);
        return Limit(offset, offset + total * flip * inverse, zero, lower, upper);
    }

    /// <summary>Soft thresholding is the median of the two signs' offsets and the one for zero.</summary>
    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Limit(
        Vector128<float> offset, Vector128<float> flipped, Vector128<float> zero, Vector128<float> lower, Vector128<float> upper) =>
        Min(Max(Max(Min(offset, flipped), Min(Max(offset, flipped), zero)), lower), upper);

    // The portable forms take care over NaN and signed zeros, at several times the cost.
    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Min(Vector128<float> a, Vector128<float> b) => Sse.IsSupported ? Sse.Min(a, b) : Vector128.Min(a, b);

    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Max(Vector128<float> a, Vector128<float> b) => Sse.IsSupported ? Sse.Max(a, b) : Vector128.Max(a, b);

    /// <summary>Loads four records of four floats, and transposes them.</summary>
    [MethodImpl(Compile.Inline)]
    private static void Gather(
        Vector128<float>* records, nint a, nint b, nint c, nint d,
        out Vector128<float> first, out Vector128<float> second, out Vector128<float> third, out Vector128<float> fourth)
    {
        Vector128<float> recordA = records[a], recordB = records[b], recordC = records[c], recordD = records[d];
        Vector128<float> lowAB = Sse.UnpackLow(recordA, recordB), lowCD = Sse.UnpackLow(recordC, recordD);
        Vector128<float> highAB = Sse.UnpackHigh(recordA, recordB), highCD = Sse.UnpackHigh(recordC, recordD);
        first = Sse.MoveLowToHigh(lowAB, lowCD);
        second = Sse.MoveHighToLow(lowCD, lowAB);
        third = Sse.MoveLowToHigh(highAB, highCD);
        fourth = Sse.MoveHighToLow(highCD, highAB);
    }

    [MethodImpl(Compile.Inline)]
    private static float Dot<TKind>(SparseRow row, LazyCell* cells, LazyLimits* limits, LazyClock clock)
        where TKind : struct
    {
        int* at = row.Indices;
        float* values = row.Values;
        Vector128<float> sums = default;
        nint p = 0;
        for (nint end = row.Count - 3; Sse.IsSupported && p < end; p += 4)
            sums += Offsets<TKind>(cells, limits, at[p], at[p + 1], at[p + 2], at[p + 3], clock) * Vector128.Load(values + p);
        float rest = 0;
        for (; p < row.Count; p++)
            rest += Offset<TKind>(cells, limits, at[p], clock) * values[p];
        return Vector128.Sum(sums) + rest;
    }

    [MethodImpl(Compile.Inline)]
    private static void Add(SparseRow row, float factor, LazyCell* cells)
    {
        int* at = row.Indices;
        float* values = row.Values;

        // The whole cell is stored, because the next load of it could not take its value from a part.
        for (nint p = 0; p < row.Count; p++)
            ((Vector128<float>*)cells)[at[p]] += Vector128.CreateScalar(factor * values[p]);
    }

    [MethodImpl(Compile.Hot)]
    private void Step<TKind>(NativeArray<DrawnRow> rows, NativeArray<int> draws, SparseRow shared, float gain, LazyClock clock, float tick)
        where TKind : struct
    {
        LazyCell* cells = _cells.Pointer(count);
        LazyLimits* limits = _limits.Pointer(_limits.Length);
        bool prefetches = count > MostCachedCells && nonzeros < (double)MostNonzerosPerCell * count;
        for (int k = 0; k < draws.Length; k++)
        {
            if (k + 2 * Lookahead < draws.Length)
            {
                Vectors.Prefetch(rows.Pointer(rows.Length) + draws[k + 2 * Lookahead]);
                rows[draws[k + Lookahead]].Row.Prefetch();
            }

            if (prefetches && k + 1 < draws.Length)
            {
                SparseRow next = rows[draws[k + 1]].Row;
                for (int p = 0; p < next.Count; p++)
                    Vectors.Prefetch(cells + next.Indices[p]);
            }

            (SparseRow row, float factor, _) = rows[draws[k]];
            var now = new LazyClock(clock.Elapsed + k * tick, clock.Total + k * tick);
            float change = -gain * factor * (Dot<TKind>(row, cells, limits, now) + Dot<TKind>(shared, cells, limits, now));
            Add(row, change, cells);
            Add(shared, change, cells);
        }
    }

    [MethodImpl(Compile.Hot)]
    private void AddOffsets<TKind>(LazyClock clock, float factor, float* sums)
        where TKind : struct
    {
        LazyCell* cells = _cells.Pointer(count);
        LazyLimits* limits = _limits.Pointer(_limits.Length);
        nint j = 0;
        for (nint end = count - 3; Sse.IsSupported && j < end; j += 4)
            *(Vector128<float>*)(sums + j) += Offsets<TKind>(cells, limits, j, j + 1, j + 2, j + 3, clock) * factor;
        for (; j < count; j++)
            sums[j] += Offset<TKind>(cells, limits, j, clock) * factor;
    }

    private struct Free;

    private struct Limited;
}
