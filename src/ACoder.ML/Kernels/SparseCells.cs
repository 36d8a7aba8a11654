using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Cells for sparse rows. Each is one vector, so that an entry costs one trip to memory.</summary>
/// <param name="rows">The rows, with their indices and values.</param>
/// <param name="shared">Entries that every row has too: the bias, and minus any centres.</param>
/// <param name="terms">The features and any bias.</param>
/// <param name="scores">The coefficients that each term has.</param>
/// <param name="isMostlyRare">Whether most entries are in columns that few rows have.</param>
/// <param name="hasLimits">Whether there are kinks or bounds.</param>
/// <param name="arena">Memory for the cells.</param>
internal sealed unsafe class SparseCells(
    NativeArray<SparseRow> rows, SparseRow shared, int terms, int scores, bool isMostlyRare, bool hasLimits, Arena arena)
    : LazyCells(checked(terms * scores * Fields), hasLimits, (Fields, terms * Fields, 1), arena)
{
    // More cells than this overflow a core's cache, and the next row's are then asked for a step early.
    private const int MostCachedCells = 1 << 17;

    private readonly bool _prefetchesCells = isMostlyRare && terms * scores > MostCachedCells;

    [MethodImpl(Compile.Hot)]
    protected override void Step<TKind>(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
    {
        var cells = (LazyCell*)Cells;
        var limits = (LazyLimits*)Limits;
        for (int step = from; step < to; step++)
        {
            Prefetch(rows, draws, step);
            if (_prefetchesCells && step + 1 < draws.Length)
                PrefetchCells(draws[step + 1], cells);

            (int number, int first, int second, float inverseLength) = draws[step];
            SparseRow row = rows[number];
            (nint ofFirst, nint ofSecond) = ((nint)first * terms, (nint)second * terms);
            LazyClock clock = epoch.ClockAt(step);
            float product = Dot<TKind>(row, cells + ofFirst, limits + ofFirst, clock);
            if (second >= 0)
                product -= Dot<TKind>(row, cells + ofSecond, limits + ofSecond, clock);

            float change = -epoch.Gain * inverseLength * product;
            Vector128<float> changes = Vector128.Create(change, change * epoch.ShareOfMean(step), 0, 0);
            Add(row, changes, cells + ofFirst);
            if (second >= 0)
                Add(row, -changes, cells + ofSecond);
        }
    }

    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Offsets<TKind>(LazyCell* cells, LazyLimits* limits, nint a, nint b, nint c, nint d, LazyClock clock)
        where TKind : struct
    {
        Vector128<float> total = Vector128.Create(clock.Total);
        Transpose((Vector128<float>*)cells, a, b, c, d, out var sum, out _, out var slope, out var scales);
        Vector128<float> metric = scales & Vector128.Create(-1 << 16).AsSingle();
        Vector128<float> ridge = (scales.AsInt32() << 16).AsSingle();
        Vector128<float> inverse = Vector128<float>.One / (metric + total * ridge);
        Vector128<float> offset = (sum - Vector128.Create(clock.Elapsed) * slope) * inverse;
        if (typeof(TKind) == typeof(Free))
            return offset;
        Transpose((Vector128<float>*)limits, a, b, c, d, out var jump, out var zero, out var lower, out var upper);
        return Limit(offset, offset + total * jump * inverse, zero, lower, upper);
    }

    /// <summary>Loads four records of four floats, and transposes them.</summary>
    [MethodImpl(Compile.Inline)]
    private static void Transpose(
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
    private static float Product<TKind>(SparseRow row, LazyCell* cells, LazyLimits* limits, LazyClock clock)
        where TKind : struct
    {
        int* at = row.Indices;
        float* values = row.Values;
        Vector128<float> sums = default;
        nint p = 0;
        for (nint end = row.Count - 3; Sse.IsSupported && p < end; p += 4)
            sums += Vector128.Load(values + p) * Offsets<TKind>(cells, limits, at[p], at[p + 1], at[p + 2], at[p + 3], clock);
        float rest = 0;
        for (; p < row.Count; p++)
        {
            nint j = at[p];
            rest += values[p] * (typeof(TKind) == typeof(Free)
                ? Offset(cells[j].Sum, cells[j], clock)
                : Offset(cells[j].Sum, cells[j], limits[j], clock));
        }

        return Vector128.Sum(sums) + rest;
    }

    // The whole cell is stored, because the next load of it could not take its value from a part.
    [MethodImpl(Compile.Inline)]
    private static void AddEntries(SparseRow row, Vector128<float> changes, LazyCell* cells)
    {
        int* at = row.Indices;
        float* values = row.Values;
        for (nint p = 0; p < row.Count; p++)
            ((Vector128<float>*)cells)[at[p]] += changes * values[p];
    }

    [MethodImpl(Compile.Hot)]
    private float Dot<TKind>(SparseRow row, LazyCell* cells, LazyLimits* limits, LazyClock clock)
        where TKind : struct => Product<TKind>(row, cells, limits, clock) + Product<TKind>(shared, cells, limits, clock);

    [MethodImpl(Compile.Inline)]
    private void Add(SparseRow row, Vector128<float> changes, LazyCell* cells)
    {
        AddEntries(row, changes, cells);
        AddEntries(shared, changes, cells);
    }

    [MethodImpl(Compile.Inline)]
    private void PrefetchCells(Draw draw, LazyCell* cells)
    {
        SparseRow row = rows[draw.Row];
        for (int p = 0; p < row.Count; p++)
            Vectors.Prefetch(cells + (nint)draw.First * terms + row.Indices[p]);
        for (int p = 0; draw.Second >= 0 && p < row.Count; p++)
            Vectors.Prefetch(cells + (nint)draw.Second * terms + row.Indices[p]);
    }
}
