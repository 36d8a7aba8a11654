using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>A <see cref="LazyCell"/> of a weight in a group, with its part of the group's unit direction u.</summary>
internal record struct GroupCell(float Sum, float MeanSum, float Slope, float Direction);

/// <summary>A group's scalars. The first four lie where a step can add to them lane by lane from a <see cref="GroupCell"/>.</summary>
/// <param name="HalfSumSquares">Half of Sum · Sum.</param>
/// <param name="Length">The norm of the snapshot's weights.</param>
/// <param name="SumBySlope">Sum · Slope.</param>
/// <param name="RadialSum">Sum · u.</param>
/// <param name="RadialSlope">Slope · u.</param>
/// <param name="SlopeSquares">Slope · Slope.</param>
/// <param name="Kink">The factor on the norm in the penalty.</param>
/// <param name="Scales">The metric and the ridge.</param>
internal record struct LazyGroup(
    float HalfSumSquares, float Length, float SumBySlope, float RadialSum, float RadialSlope, float SlopeSquares, float Kink,
    CellScales Scales);

/// <summary>
/// Cells for a penalty on the norm of each feature's weights. Its proximal point shrinks them all by one factor, which follows from a
/// few inner products, and a step on two classes keeps those up to date. A feature's numbers are in units where its metric is one, so
/// that their squares stay within a float's range. The biases have plain cells.
/// </summary>
internal sealed unsafe class GroupCells : LazyCells
{
    private const int Lanes = 8;

    // Keeps zero over zero at zero.
    private const float Tiny = 1e-30f;

    private readonly NativeArray<SparseRow> _rows;
    private readonly SparseRow _centres;
    private readonly int _width;
    private readonly int _terms;
    private readonly int _scores;
    private readonly NativeArray<LazyGroup> _groups;
    private readonly float _shrinkableShare;

    // The row in hand after minus the centres, padded to whole vectors.
    private readonly NativeArray<int> _indices;
    private readonly NativeArray<float> _values;

    /// <param name="rows">The rows, with their indices and values.</param>
    /// <param name="centres">Minus any centres.</param>
    /// <param name="width">The features.</param>
    /// <param name="terms">The features and any bias.</param>
    /// <param name="scores">The coefficients that each term has.</param>
    /// <param name="mayShrink">Whether a group's norm may fall below that of the snapshot.</param>
    /// <param name="arena">Memory for the cells.</param>
    public GroupCells(NativeArray<SparseRow> rows, SparseRow centres, int width, int terms, int scores, bool mayShrink, Arena arena)
        : base(checked(terms * scores * Fields), hasLimits: false, (Fields, terms * Fields, 1), arena)
    {
        _rows = rows;
        _centres = centres;
        (_width, _terms, _scores) = (width, terms, scores);
        _shrinkableShare = mayShrink ? 1 : 0;
        _groups = arena.Array<LazyGroup>(width);
        _indices = arena.Array<int>(2 * width + Lanes);
        _values = arena.Array<float>(_indices.Length);
    }

    public ref LazyGroup GroupOf(int feature) => ref _groups[feature];

    [MethodImpl(Compile.Inline)]
    public ref GroupCell CellOf(int feature, int score) => ref ((GroupCell*)Cells)[(nint)score * _terms + feature];

    /// <summary>Takes a feature's inner products from its cells.</summary>
    [MethodImpl(Compile.Hot)]
    public void Summarise(int feature)
    {
        Vector128<float> bySum = default, bySlope = default;
        for (int k = 0; k < _scores; k++)
        {
            ref GroupCell cell = ref CellOf(feature, k);
            bySum += Vector128.LoadUnsafe(ref Unsafe.As<GroupCell, float>(ref cell)) * cell.Sum;
            bySlope += Vector128.LoadUnsafe(ref Unsafe.As<GroupCell, float>(ref cell)) * cell.Slope;
        }

        ref LazyGroup group = ref _groups[feature];
        (group.HalfSumSquares, group.SumBySlope, group.RadialSum) = (bySum[0] / 2, bySum[2], bySum[3]);
        (group.SlopeSquares, group.RadialSlope) = (bySlope[2], bySlope[3]);
    }

    /// <summary>The factors on a vector D and on u that give a group's offsets, where D is Sum − t · Slope.</summary>
    /// <param name="radial">D · u.</param>
    /// <param name="squares">D · D.</param>
    /// <param name="length">The norm of the snapshot's weights.</param>
    /// <param name="kink">T times the factor on the norm.</param>
    /// <param name="stiffness">The metric plus T times the ridge.</param>
    [MethodImpl(Compile.Inline)]
    public (Vector256<float> OfVector, Vector256<float> OfDirection) Shrink(
        Vector256<float> radial, Vector256<float> squares, Vector256<float> length, Vector256<float> kink, Vector256<float> stiffness)
    {
        // The dual sum is reach · u + D. Its norm's growth is taken from D, which may be below the rounding of the reach.
        Vector256<float> held = stiffness * length;
        Vector256<float> reach = held + kink;
        Vector256<float> added = (reach + reach) * radial + squares;
        Vector256<float> norm = Vector256.Sqrt(Vector256.Abs(reach * reach + added)) + Vector256.Create(Tiny);
        Vector256<float> growth = added / (norm + reach);
        Vector256<float> least = held * -_shrinkableShare;
        Vector256<float> allowed = Vector256.ConditionalSelect(Vector256.GreaterThan(growth, least), growth, least);
        Vector256<float> inverse = Vector256<float>.One / (norm * stiffness);
        Vector256<float> ofVector = (held + allowed) * inverse;
        Vector256<float> ofDirection = (growth * kink + (allowed - growth) * reach) * inverse;
        return (ofVector, Vector256.ConditionalSelect(Vector256.Equals(ofVector, default), -length, ofDirection));
    }

    public override LazyEpoch Fold(int terms, int scores, int step, LazyEpoch epoch)
    {
        epoch = base.Fold(terms, scores, step, epoch);
        for (int feature = 0; feature < _width; feature++)
            Summarise(feature);
        return epoch;
    }

    [MethodImpl(Compile.Hot)]
    protected override void Step<TKind>(NativeArray<Draw> draws, int from, int to, LazyEpoch epoch)
    {
        for (int step = from; step < to; step++)
        {
            Prefetch(_rows, draws, step);
            (int number, int first, int second, float inverseLength) = draws[step];
            var ofFirst = (Vector128<float>*)Cells + (nint)first * _terms;
            var ofSecond = (Vector128<float>*)Cells + (nint)second * _terms;
            LazyCell* firstBias = (LazyCell*)ofFirst + _width, secondBias = (LazyCell*)ofSecond + _width;
            LazyClock clock = epoch.ClockAt(step);
            int count = Unpack(_rows[number]);
            float product = Dot(count, ofFirst, ofSecond, clock);
            if (_terms > _width)
                product += Offset(firstBias->Sum, *firstBias, clock) - Offset(secondBias->Sum, *secondBias, clock);

            float change = -epoch.Gain * inverseLength * product;
            Vector128<float> changes = Vector128.Create(change, change * epoch.ShareOfMean(step), 0, 0);
            Add(count, changes, ofFirst, ofSecond);
            if (_terms > _width)
                (ofFirst[_width], ofSecond[_width]) = (ofFirst[_width] + changes, ofSecond[_width] - changes);
        }
    }

    /// <summary>Loads eight records of four floats, which lie a stride apart.</summary>
    [MethodImpl(Compile.Inline)]
    private static Records Load(Vector128<float>* records, int* at, nint stride) => new(
        Vector256.Create(records[stride * at[0]], records[stride * at[4]]),
        Vector256.Create(records[stride * at[1]], records[stride * at[5]]),
        Vector256.Create(records[stride * at[2]], records[stride * at[6]]),
        Vector256.Create(records[stride * at[3]], records[stride * at[7]]));

    /// <summary>Returns the number of entries. Where every column has a centre, the row is added to those.</summary>
    [MethodImpl(Compile.Inline)]
    private int Unpack(SparseRow row)
    {
        int count = _centres.Count;
        new Span<int>(_centres.Indices, count).CopyTo(_indices.Span);
        new Span<float>(_centres.Values, count).CopyTo(_values.Span);
        if (count == _width)
        {
            row.AddTo(_values);
        }
        else
        {
            new Span<int>(row.Indices, row.Count).CopyTo(_indices.Span[count..]);
            new Span<float>(row.Values, row.Count).CopyTo(_values.Span[count..]);
            count += row.Count;
        }

        _indices.Span.Slice(count, Lanes).Clear();
        _values.Span.Slice(count, Lanes).Clear();
        return count;
    }

    /// <summary>The row's product with the difference of two scores' offsets. It leaves the row in the cells' units.</summary>
    [MethodImpl(Compile.Hot)]
    private float Dot(int count, Vector128<float>* ofFirst, Vector128<float>* ofSecond, LazyClock clock)
    {
        var groups = (Vector128<float>*)_groups.Pointer(_groups.Length);
        var values = (Vector256<float>*)_values.Pointer(count);
        Vector256<float> elapsed = Vector256.Create(clock.Elapsed), total = Vector256.Create(clock.Total), sums = default;
        for (int* at = _indices.Pointer(count), end = at + count; at < end; at += Lanes, values++)
        {
            var (halfSumSquares, length, sumBySlope, radialSum) = Load(groups, at, 2).Transposed();
            var (radialSlope, slopeSquares, kink, scales) = Load(groups + 1, at, 2).Transposed();
            Vector256<float> scale = Vector256<float>.One / Vector256.Sqrt(scales & Vector256.Create(-1 << 16).AsSingle());
            Vector256<float> stiffness = Vector256<float>.One + total * (scales.AsInt32() << 16).AsSingle() * scale * scale;
            Vector256<float> half = halfSumSquares - elapsed * sumBySlope;
            Vector256<float> squares = half + half + elapsed * elapsed * slopeSquares;
            var (ofVector, ofDirection) = Shrink(radialSum - elapsed * radialSlope, squares, length, total * kink, stiffness);
            var (sum, _, slope, direction) = Load(ofFirst, at, 1).Minus(Load(ofSecond, at, 1)).Transposed();
            *values *= scale;
            sums += *values * (ofVector * (sum - elapsed * slope) + ofDirection * direction);
        }

        return Vector256.Sum(sums);
    }

    [MethodImpl(Compile.Hot)]
    private void Add(int count, Vector128<float> changes, Vector128<float>* ofFirst, Vector128<float>* ofSecond)
    {
        var groups = (Vector128<float>*)_groups.Pointer(_groups.Length);
        int* at = _indices.Pointer(count);
        float* values = _values.Pointer(count);
        Vector128<float> ofProducts = Vector128.Create(changes[0], 0, changes[0], changes[0]);
        for (nint p = 0; p < count; p++)
        {
            nint j = at[p];
            Vector128<float> value = Vector128.Create(values[p]);
            Vector128<float> first = ofFirst[j] + changes * value, second = ofSecond[j];
            groups[2 * j] += ofProducts * value * (first - second);
            ofFirst[j] = first;
            ofSecond[j] = second - changes * value;
        }
    }

    /// <summary>Four records in each half of four vectors.</summary>
    private readonly record struct Records(Vector256<float> A, Vector256<float> B, Vector256<float> C, Vector256<float> D)
    {
        [MethodImpl(Compile.Inline)]
        public Records Minus(Records other) => new(A - other.A, B - other.B, C - other.C, D - other.D);

        /// <summary>A vector of each field.</summary>
        [MethodImpl(Compile.Inline)]
        public Records Transposed()
        {
            if (!Avx.IsSupported)
                return new(Field(0), Field(1), Field(2), Field(3));
            Vector256<float> lowAC = Avx.UnpackLow(A, C), lowBD = Avx.UnpackLow(B, D);
            Vector256<float> highAC = Avx.UnpackHigh(A, C), highBD = Avx.UnpackHigh(B, D);
            return new(
                Avx.UnpackLow(lowAC, lowBD), Avx.UnpackHigh(lowAC, lowBD), Avx.UnpackLow(highAC, highBD), Avx.UnpackHigh(highAC, highBD));
        }

        private Vector256<float> Field(int f) => Vector256.Create(A[f], B[f], C[f], D[f], A[f + 4], B[f + 4], C[f + 4], D[f + 4]);
    }
}
