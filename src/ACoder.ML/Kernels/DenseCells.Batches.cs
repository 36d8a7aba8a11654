using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

// Four steps of one score in one sweep, which reads the cells a quarter as often and the rows side by side. With no limits an offset is
// linear in its sum, so what each step does to the later ones' products follows exactly from the rows' products with each other.
internal sealed unsafe partial class DenseCells<TSimd, TFloats, TDoubles> : IParallelJob
{
    private const int BatchSize = 4;
    private const int BufferCount = 3 * BatchSize;

    // Rows this long are swept in two halves, since each then takes several times as long as handing it to another thread.
    private const int FewestSharedTerms = 1500;

    private readonly WorkerTeam _team;
    private readonly NativeArray<Products> _products;

    // A sweep adds the last batch's changes, takes this one's products, and asks memory for the next one's rows.
    private Batch _last, _current, _next;
    private LazyEpoch _epoch;

    /// <summary>Takes as many whole batches as there are, and returns the step after them.</summary>
    [MethodImpl(Compile.Hot)]
    private int StepBatches(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
    {
        (_epoch, _last, _current) = (epoch, default, BatchAt(draws, from, to));
        for (; _current.IsPresent; from += BatchSize)
        {
            _next = BatchAt(draws, from + BatchSize, to);
            _team.Run(this, _products.Length);
            _current.Changes = ChangesAt(draws, from, epoch.Gain);
            (_last, _current) = (_current, _next);
        }

        _team.Run(this, _products.Length);
        return from;
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        nint from = _vectors * item / _products.Length, to = _vectors * (item + 1) / _products.Length;
        if (_last.IsPresent)
        {
            nint whole = Math.Clamp(_last.WholeVectors, from, to);
            int step = _last.Step;
            Vector128<float> ofMean = _last.Changes * Vector128.Create(
                _epoch.ShareOfMean(step), _epoch.ShareOfMean(step + 1), _epoch.ShareOfMean(step + 2), _epoch.ShareOfMean(step + 3));
            AddRows(_last.Buffers, _last.Buffers, whole, to, _last.Changes, ofMean);
            AddRows(_last.Stored, _current.Stored, from, whole, _last.Changes, ofMean);
        }

        if (_current.IsPresent)
        {
            nint whole = Math.Clamp(_current.WholeVectors, from, to);
            Products products = default;
            AddProducts(_current.Stored, _next.Stored, from, whole, ref products);
            AddProducts(_current.Buffers, _current.Buffers, whole, to, ref products);
            _products[item] = products;
        }
    }

    /// <summary>Each step's change, from its products and the changes before it.</summary>
    [MethodImpl(Compile.Inline)]
    private Vector128<float> ChangesAt(NativeArray<Draw> draws, int step, float gain)
    {
        (Products first, Products second) = (_products[0], _products.Length > 1 ? _products[1] : default);
        Vector128<float> gains = -gain * Vector128.Create(
            draws[step].InverseLength, draws[step + 1].InverseLength, draws[step + 2].InverseLength, draws[step + 3].InverseLength);
        Vector128<float> changes = gains * (first.OfOffsets + second.OfOffsets);
        changes += gains * (first.WithA + second.WithA) * changes[0];
        changes += gains * (first.WithB + second.WithB) * changes[1];
        return changes + gains * (first.WithC + second.WithC) * changes[2];
    }

    [MethodImpl(Compile.Hot)]
    private Batch BatchAt(NativeArray<Draw> draws, int step, int end)
    {
        if (step + BatchSize > end)
            return default;
        for (int place = 0; place < BatchSize; place++)
            Prefetch(_rows, draws, step + place);
        SparseRow a = _rows[draws[step].Row], b = _rows[draws[step + 1].Row];
        SparseRow c = _rows[draws[step + 2].Row], d = _rows[draws[step + 3].Row];
        nint whole = a.IsDense && b.IsDense && c.IsDense && d.IsDense ? a.Count / Lanes : 0;
        return new Batch
        {
            IsPresent = true,
            Step = step,
            WholeVectors = whole,
            Stored = new((TFloats*)a.Values, (TFloats*)b.Values, (TFloats*)c.Values, (TFloats*)d.Values),
            Buffers = new(Buffer(a, step, whole), Buffer(b, step + 1, whole), Buffer(c, step + 2, whole), Buffer(d, step + 3, whole)),
        };
    }

    /// <summary>Writes a step's row to its buffer, from a vector on.</summary>
    [MethodImpl(Compile.Inline)]
    private TFloats* Buffer(SparseRow stored, int step, nint from)
    {
        TFloats* row = (TFloats*)_buffers.Pointer(_buffers.Length) + step % BufferCount * _vectors;
        for (nint v = from; v < _vectors; v++)
            row[v] = default;
        for (nint p = from * Lanes; p < stored.Count; p++)
            ((float*)row)[stored.Indices[p]] = stored.Values[p];
        return row;
    }

    /// <summary>It asks memory for two of the next rows, and <see cref="AddRows"/> for the others.</summary>
    [MethodImpl(Compile.Hot)]
    private void AddProducts(FourRows rows, FourRows next, nint from, nint to, ref Products products)
    {
        nint run = _vectors;
        TFloats* cells = (TFloats*)Cells, shared = (TFloats*)_shared.Pointer(_shared.Length);
        LazyClock clock = _epoch.ClockAt(_current.Step);
        TFloats minusElapsed = TSimd.Broadcast(-clock.Elapsed), minusTick = TSimd.Broadcast(-_epoch.Tick);
        TFloats total = TSimd.Broadcast(clock.Total), tick = TSimd.Broadcast(_epoch.Tick);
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

    /// <summary>Dense rows' whole vectors are read where they are stored, and the rest from buffers.</summary>
    private struct Batch
    {
        public bool IsPresent;
        public int Step;
        public nint WholeVectors;
        public FourRows Stored, Buffers;
        public Vector128<float> Changes;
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
