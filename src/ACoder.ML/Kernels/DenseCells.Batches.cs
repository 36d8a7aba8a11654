using System.Runtime.Intrinsics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

// Four steps of one score in one sweep, which reads the cells a quarter as often and the rows side by side. With no limits an offset is
// linear in its sum, so what each step does to the later ones' products follows exactly from the rows' products with each other.
internal sealed unsafe partial class DenseCells<TSimd, TFloats, TDoubles>
{
    private const int BatchSize = 4;

    [MethodImpl(Compile.Hot)]
    private void StepBatch(NativeArray<Draw> draws, int step, LazyEpoch epoch)
    {
        // Dense rows' whole vectors are read where they are stored, and the rest from buffers.
        FourRows rows = RowsAt(draws, step, out nint whole);
        FourRows next = RowsAt(draws, Math.Min(step + BatchSize, draws.Length - BatchSize), out _);
        var rest = new FourRows(
            Buffer(draws, step, whole), Buffer(draws, step + 1, whole), Buffer(draws, step + 2, whole), Buffer(draws, step + 3, whole));
        Products products = default;
        AddProducts(rows, next, 0, whole, step, epoch, ref products);
        AddProducts(rest, rest, whole, _vectors, step, epoch, ref products);

        Vector128<float> gains = -epoch.Gain * Vector128.Create(
            draws[step].InverseLength, draws[step + 1].InverseLength, draws[step + 2].InverseLength, draws[step + 3].InverseLength);
        Vector128<float> changes = gains * products.OfOffsets;
        changes += gains * products.WithA * changes[0];
        changes += gains * products.WithB * changes[1];
        changes += gains * products.WithC * changes[2];
        Vector128<float> ofMean = changes * Vector128.Create(
            epoch.ShareOfMean(step), epoch.ShareOfMean(step + 1), epoch.ShareOfMean(step + 2), epoch.ShareOfMean(step + 3));
        AddRows(rest, rest, whole, _vectors, changes, ofMean);
        AddRows(rows, next, 0, whole, changes, ofMean);
    }

    [MethodImpl(Compile.Inline)]
    private FourRows RowsAt(NativeArray<Draw> draws, int step, out nint wholeVectors)
    {
        SparseRow a = _rows[draws[step].Row], b = _rows[draws[step + 1].Row];
        SparseRow c = _rows[draws[step + 2].Row], d = _rows[draws[step + 3].Row];
        wholeVectors = a.IsDense && b.IsDense && c.IsDense && d.IsDense ? a.Count / Lanes : 0;
        return new FourRows((TFloats*)a.Values, (TFloats*)b.Values, (TFloats*)c.Values, (TFloats*)d.Values);
    }

    /// <summary>Writes a step's row to its buffer, from a vector on.</summary>
    [MethodImpl(Compile.Inline)]
    private TFloats* Buffer(NativeArray<Draw> draws, int step, nint from)
    {
        SparseRow stored = _rows[draws[step].Row];
        TFloats* row = (TFloats*)_buffers.Pointer(_buffers.Length) + step % BatchSize * _vectors;
        for (nint v = from; v < _vectors; v++)
            row[v] = default;
        for (nint p = from * Lanes; p < stored.Count; p++)
            ((float*)row)[stored.Indices[p]] = stored.Values[p];
        return row;
    }

    /// <summary>It asks memory for two of the next rows, and <see cref="AddRows"/> for the others.</summary>
    [MethodImpl(Compile.Hot)]
    private void AddProducts(FourRows rows, FourRows next, nint from, nint to, int step, in LazyEpoch epoch, ref Products products)
    {
        nint run = _vectors;
        TFloats* cells = (TFloats*)Cells, shared = (TFloats*)_shared.Pointer(_shared.Length);
        LazyClock clock = epoch.ClockAt(step);
        TFloats minusElapsed = TSimd.Broadcast(-clock.Elapsed), minusTick = TSimd.Broadcast(-epoch.Tick);
        TFloats total = TSimd.Broadcast(clock.Total), tick = TSimd.Broadcast(epoch.Tick);
        TFloats ofA = default, ofB = default, ofC = default, ofD = default;
        TFloats ab = default, ac = default, bc = default, ad = default, bd = default, cd = default;
        for (nint v = from; v < to; v++)
        {
            Vectors.Prefetch(next.A + v);
            Vectors.Prefetch(next.B + v);
            TFloats slope = cells[2 * run + v], ridge = TSimd.LowHalves(cells[3 * run + v]);
            TFloats sum = TSimd.MultiplyAdd(minusElapsed, slope, cells[v]);
            TFloats stiffness = TSimd.MultiplyAdd(total, ridge, TSimd.HighHalves(cells[3 * run + v]));
            TFloats a = TSimd.Add(rows.A[v], shared[v]), b = TSimd.Add(rows.B[v], shared[v]), c = TSimd.Add(rows.C[v], shared[v]);
            ofA = TSimd.MultiplyAdd(TSimd.Divide(a, stiffness), sum, ofA);

            (sum, stiffness) = (TSimd.MultiplyAdd(minusTick, slope, sum), TSimd.MultiplyAdd(tick, ridge, stiffness));
            TFloats scaled = TSimd.Divide(b, stiffness);
            (ofB, ab) = (TSimd.MultiplyAdd(scaled, sum, ofB), TSimd.MultiplyAdd(scaled, a, ab));

            (sum, stiffness) = (TSimd.MultiplyAdd(minusTick, slope, sum), TSimd.MultiplyAdd(tick, ridge, stiffness));
            scaled = TSimd.Divide(c, stiffness);
            (ofC, ac, bc) = (TSimd.MultiplyAdd(scaled, sum, ofC), TSimd.MultiplyAdd(scaled, a, ac), TSimd.MultiplyAdd(scaled, b, bc));

            (sum, stiffness) = (TSimd.MultiplyAdd(minusTick, slope, sum), TSimd.MultiplyAdd(tick, ridge, stiffness));
            scaled = TSimd.Divide(TSimd.Add(rows.D[v], shared[v]), stiffness);
            (ofD, ad) = (TSimd.MultiplyAdd(scaled, sum, ofD), TSimd.MultiplyAdd(scaled, a, ad));
            (bd, cd) = (TSimd.MultiplyAdd(scaled, b, bd), TSimd.MultiplyAdd(scaled, c, cd));
        }

        products.OfOffsets += Vector128.Create(TSimd.Sum(ofA), TSimd.Sum(ofB), TSimd.Sum(ofC), TSimd.Sum(ofD));
        products.WithA += Vector128.Create(0, TSimd.Sum(ab), TSimd.Sum(ac), TSimd.Sum(ad));
        products.WithB += Vector128.Create(0, 0, TSimd.Sum(bc), TSimd.Sum(bd));
        products.WithC += Vector128.Create(0, 0, 0, TSimd.Sum(cd));
    }

    [MethodImpl(Compile.Hot)]
    private void AddRows(FourRows rows, FourRows next, nint from, nint to, Vector128<float> ofSum, Vector128<float> ofMean)
    {
        nint run = _vectors;
        TFloats* cells = (TFloats*)Cells, shared = (TFloats*)_shared.Pointer(_shared.Length);
        (Factors toSum, Factors toMean) = (new(ofSum), new(ofMean));
        for (nint v = to - 1, ahead = from; v >= from; v--, ahead++)
        {
            Vectors.Prefetch(next.C + ahead);
            Vectors.Prefetch(next.D + ahead);
            TFloats a = TSimd.Add(rows.A[v], shared[v]), b = TSimd.Add(rows.B[v], shared[v]);
            TFloats c = TSimd.Add(rows.C[v], shared[v]), d = TSimd.Add(rows.D[v], shared[v]);
            cells[v] = toSum.AddTo(cells[v], a, b, c, d);
            cells[run + v] = toMean.AddTo(cells[run + v], a, b, c, d);
        }
    }

    private readonly struct FourRows(TFloats* a, TFloats* b, TFloats* c, TFloats* d)
    {
        public readonly TFloats* A = a, B = b, C = c, D = d;
    }

    /// <summary>A lane for each row: its product with the offsets, and what a unit change along an earlier row adds to that.</summary>
    private struct Products
    {
        public Vector128<float> OfOffsets, WithA, WithB, WithC;
    }

    private readonly struct Factors(Vector128<float> values)
    {
        private readonly TFloats _a = TSimd.Broadcast(values[0]), _b = TSimd.Broadcast(values[1]);
        private readonly TFloats _c = TSimd.Broadcast(values[2]), _d = TSimd.Broadcast(values[3]);

        [MethodImpl(Compile.Inline)]
        public TFloats AddTo(TFloats sum, TFloats a, TFloats b, TFloats c, TFloats d) =>
            TSimd.MultiplyAdd(_a, a, TSimd.MultiplyAdd(_b, b, TSimd.MultiplyAdd(_c, c, TSimd.MultiplyAdd(_d, d, sum))));
    }
}
