using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>One coefficient's state in an epoch. Its offset from the snapshot is (Sum − t · Slope) / (Metric + T · Ridge).</summary>
/// <param name="Sum">What the earlier epochs and the drawn rows have added to the dual sum.</param>
/// <param name="MeanSum">The average of that over the epoch's later steps.</param>
/// <param name="Slope">The objective's slope at the snapshot.</param>
/// <param name="Scales">The metric and the ridge.</param>
internal record struct LazyCell(float Sum, float MeanSum, float Slope, CellScales Scales);

/// <summary>Two floats with their low halves cut off, so that a cell is one vector. Neither needs more digits.</summary>
internal readonly struct CellScales
{
    private readonly uint _bits;

    /// <summary>Both are rounded up, which only shortens a step.</summary>
    public CellScales(float metric, float ridge) => _bits = RoundedUp(metric) | RoundedUp(ridge) >> 16;

    public float Metric => BitConverter.UInt32BitsToSingle(_bits >> 16 << 16);

    public float Ridge => BitConverter.UInt32BitsToSingle(_bits << 16);

    private static uint RoundedUp(float value) => BitConverter.SingleToUInt32Bits(value) + ushort.MaxValue >> 16 << 16;
}

/// <summary>What a kink and bounds do to a coefficient's offset.</summary>
/// <param name="Jump">What the cell's numerator gains, for each unit of T, if the weight changes sign.</param>
/// <param name="Zero">The offset at which the weight is zero.</param>
/// <param name="Lower">The least offset.</param>
/// <param name="Upper">The greatest offset.</param>
internal record struct LazyLimits(float Jump, float Zero, float Lower, float Upper);

/// <summary>
/// How far an epoch has come: t, the weight of the steps that are not yet folded, and T, that of all steps and epochs so far.
/// </summary>
internal readonly record struct LazyClock(float Elapsed, float Total);

/// <summary>What the steps of one epoch share.</summary>
/// <param name="Tick">A step's weight.</param>
/// <param name="Earlier">The weight of the earlier epochs.</param>
/// <param name="Gain">The factor on a term's own product, apart from its length.</param>
/// <param name="Steps">How many there are.</param>
/// <param name="Averaged">How many of the last the mean is taken over.</param>
internal readonly record struct LazyEpoch(float Tick, float Earlier, float Gain, int Steps, float Averaged)
{
    /// <summary>The steps whose slopes the cells' sums already have.</summary>
    public int Folded { get; init; }

    /// <summary>The clock of the mean over the averaged steps.</summary>
    public LazyClock MeanClock => new((float)(SharesFrom(Folded) * Tick), (float)(Earlier + SharesFrom(0) * Tick));

    [MethodImpl(Compile.Inline)]
    public LazyClock ClockAt(int step) => new((step - Folded) * Tick, Earlier + step * Tick);

    /// <summary>What the steps before one, that are not yet folded, add to the mean's elapsed weight.</summary>
    public float MeanElapsedUntil(int step) => (float)((SharesFrom(Folded) - SharesFrom(step)) * Tick);

    /// <summary>The sum of <see cref="ShareOfMean"/> from a step on.</summary>
    public double SharesFrom(int step)
    {
        double left = Steps - step;
        return left >= Averaged ? left - (Averaged - 1) / 2.0 : left * (left + 1) / (2.0 * Averaged);
    }

    /// <summary>The share of the averaged steps that come after a step's change.</summary>
    [MethodImpl(Compile.Inline)]
    public float ShareOfMean(int step) => Steps - step >= Averaged ? 1 : (Steps - step) / Averaged;
}

/// <summary>
/// Coefficients whose values follow in closed form from the clock, so that a step reads and writes only one row's. Single precision
/// is enough, because all are offsets from a snapshot that is kept in double precision. The bias is the last term of every row.
/// </summary>
internal abstract unsafe class LazyCells
{
    /// <summary>The floats in a cell, and in its limits.</summary>
    protected const int Fields = 4;

    // Rows are drawn at random, so each is asked for this many steps before its turn.
    protected const int Lookahead = 4;

    // Two cache lines.
    private const int FloatsAhead = 32;

    private readonly NativeArray<float> _cells;
    private readonly NativeArray<float> _limits;
    private readonly nint _termStride;
    private readonly nint _scoreStride;
    private readonly nint _fieldStride;

    protected LazyCells(int length, bool hasLimits, (int Term, int Score, int Field) strides, Arena arena)
    {
        _cells = arena.Array<float>(length);
        _limits = arena.Array<float>(hasLimits ? length : 0);
        (_termStride, _scoreStride, _fieldStride) = strides;
    }

    public bool HasLimits => _limits.Length > 0;

    protected float* Cells => _cells.Pointer(_cells.Length);

    protected float* Limits => _limits.Pointer(_limits.Length);

    /// <summary>
    /// The offset for some sum: the proximal point, as the median of what each sign gives and of zero, within the bounds.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public static float Offset(float sum, in LazyCell cell, in LazyLimits limits, LazyClock clock)
    {
        float inverse = 1 / (cell.Scales.Metric + clock.Total * cell.Scales.Ridge);
        Vector128<float> offset = Vector128.CreateScalarUnsafe((sum - clock.Elapsed * cell.Slope) * inverse);
        Vector128<float> flipped = offset + Vector128.CreateScalarUnsafe(clock.Total * limits.Jump * inverse);
        Vector128<float> zero = Vector128.CreateScalarUnsafe(limits.Zero);
        Vector128<float> lower = Vector128.CreateScalarUnsafe(limits.Lower);
        return Limit(offset, flipped, zero, lower, Vector128.CreateScalarUnsafe(limits.Upper)).ToScalar();
    }

    /// <summary>The same with no limits.</summary>
    [MethodImpl(Compile.Inline)]
    public static float Offset(float sum, in LazyCell cell, LazyClock clock) =>
        (sum - clock.Elapsed * cell.Slope) / (cell.Scales.Metric + clock.Total * cell.Scales.Ridge);

    /// <summary>The cells of one term, by score.</summary>
    [MethodImpl(Compile.Inline)]
    public TermCells Of(int term) => new(Cells + term * _termStride, Limits + term * _termStride, _scoreStride, _fieldStride);

    /// <summary>Takes the slopes of the steps before one into the sums, which would otherwise grow and lose their digits.</summary>
    [MethodImpl(Compile.Hot)]
    public virtual LazyEpoch Fold(int terms, int scores, int step, LazyEpoch epoch)
    {
        float elapsed = epoch.ClockAt(step).Elapsed;
        float ofMean = epoch.MeanElapsedUntil(step);
        for (int score = 0; score < scores; score++)
        {
            float* at = Cells + score * _scoreStride;
            for (int term = 0; term < terms; term++, at += _termStride)
            {
                at[0] -= elapsed * at[2 * _fieldStride];
                at[_fieldStride] -= ofMean * at[2 * _fieldStride];
            }
        }

        return epoch with { Folded = step };
    }

    /// <summary>For each drawn term r in turn, Sum −= gain · (r · offsets) r / ‖r‖².</summary>
    /// <param name="draws">The epoch's terms.</param>
    /// <param name="from">The first step to take.</param>
    /// <param name="to">The step to stop before.</param>
    /// <param name="epoch">The epoch.</param>
    public void Step(NativeArray<Draw> draws, int from, int to, in LazyEpoch epoch)
    {
        if (HasLimits)
            Step<Limited>(draws, from, to, epoch);
        else
            Step<Free>(draws, from, to, epoch);
    }

    [MethodImpl(Compile.Inline)]
    protected static Vector128<float> Limit(
        Vector128<float> offset, Vector128<float> flipped, Vector128<float> zero, Vector128<float> lower, Vector128<float> upper) =>
        Min(Max(Max(Min(offset, flipped), Min(Max(offset, flipped), zero)), lower), upper);

    /// <summary>Asks memory for the row of a later step, and for where a still later one lies.</summary>
    [MethodImpl(Compile.Inline)]
    protected static void Prefetch(NativeArray<SparseRow> rows, NativeArray<Draw> draws, int step)
    {
        if (step + 2 * Lookahead >= draws.Length)
            return;
        Vectors.Prefetch(rows.Pointer(rows.Length) + draws[step + 2 * Lookahead].Row);
        rows[draws[step + Lookahead].Row].Prefetch();
    }

    protected abstract void Step<TKind>(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
        where TKind : struct;

    // The portable forms take care over NaN and signed zeros, at several times the cost.
    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Min(Vector128<float> a, Vector128<float> b) => Sse.IsSupported ? Sse.Min(a, b) : Vector128.Min(a, b);

    [MethodImpl(Compile.Inline)]
    private static Vector128<float> Max(Vector128<float> a, Vector128<float> b) => Sse.IsSupported ? Sse.Max(a, b) : Vector128.Max(a, b);

    /// <summary>Reads and writes one term's cells, however they are laid out.</summary>
    public readonly struct TermCells(float* cells, float* limits, nint scoreStride, nint fieldStride)
    {
        [MethodImpl(Compile.Inline)]
        public LazyCell Cell(int score)
        {
            float* at = cells + score * scoreStride;
            return new(at[0], at[fieldStride], at[2 * fieldStride], *(CellScales*)(at + 3 * fieldStride));
        }

        [MethodImpl(Compile.Inline)]
        public LazyLimits Limits(int score)
        {
            float* at = limits + score * scoreStride;
            return new(at[0], at[fieldStride], at[2 * fieldStride], at[3 * fieldStride]);
        }

        /// <summary>Asks memory for a later term's cell. Many scores lie in more runs than the processor follows by itself.</summary>
        [MethodImpl(Compile.Inline)]
        public void PrefetchAhead(int score) => Vectors.Prefetch(cells + score * scoreStride + FloatsAhead);

        [MethodImpl(Compile.Inline)]
        public ref float Sum(int score) => ref cells[score * scoreStride];

        [MethodImpl(Compile.Inline)]
        public void Set(int score, in LazyCell cell)
        {
            float* at = cells + score * scoreStride;
            (at[0], at[fieldStride], at[2 * fieldStride]) = (cell.Sum, cell.MeanSum, cell.Slope);
            *(CellScales*)(at + 3 * fieldStride) = cell.Scales;
        }

        [MethodImpl(Compile.Inline)]
        public void Set(int score, in LazyLimits own)
        {
            float* at = limits + score * scoreStride;
            (at[0], at[fieldStride], at[2 * fieldStride], at[3 * fieldStride]) = (own.Jump, own.Zero, own.Lower, own.Upper);
        }
    }

    protected struct Free;

    protected struct Limited;
}
