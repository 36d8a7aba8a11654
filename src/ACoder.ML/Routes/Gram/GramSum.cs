using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Σ h [x, 1] [x, 1]ᵀ over a working set, for the rows' curvatures h. Dense rows are shifted and scaled, then
/// multiplied in single precision. Sparse rows are summed raw, in double precision, into a second matrix.
/// </summary>
internal sealed class GramSum : RowSum
{
    // A scale stays within what a float can hold.
    private const double LargestScale = 1e37;

    private readonly ModelPoint _point;
    private readonly ColumnSet _columns;
    private readonly Arena _arena;
    private readonly Buffers?[] _buffers;
    private readonly NativeArray<float> _shift;
    private readonly NativeArray<float> _scale;
    private readonly int _size;
    private readonly int _denseStride;
    private readonly int _sparseStride;
    private readonly double _mass;
    private readonly double _rowsPerCurvature;

    /// <param name="data">The rows.</param>
    /// <param name="at">An evaluated point at or near <paramref name="point"/>, which sets the shift and the scale.</param>
    /// <param name="point">Where the curvature is taken.</param>
    /// <param name="columns">The working set.</param>
    /// <param name="sampleSize">About how many rows to use, drawn in proportion to their curvature, or infinity for all.</param>
    /// <param name="relativeCost">See <see cref="RowSum.RelativeCost"/>.</param>
    /// <param name="arena">Memory that outlasts the sum.</param>
    [MethodImpl(Compile.Hot)]
    public GramSum(TrainingSet data, Iterate at, ModelPoint point, ColumnSet columns, double sampleSize, double relativeCost, Arena arena)
    {
        _point = point;
        _columns = columns;
        _arena = arena;
        _size = columns.Count;
        _mass = at.Curvature;
        RelativeCost = relativeCost;
        _rowsPerCurvature = sampleSize / _mass;
        _buffers = new Buffers?[data.Rows.Workspace.Team.Size];
        int padded = GramPanel.StrideFor(_size + 1);
        _denseStride = data.Rows.Shape.DenseCost > 0 ? padded : 0;
        _sparseStride = data.Rows.Shape.SparseCost > 0 ? (_size + 1) | 1 : 0;

        _shift = arena.Array<float>(padded);
        _scale = arena.Array<float>(padded);
        _shift.Span.Clear();
        _scale.Span.Clear();
        _scale[_size] = 1;
        for (int a = 0; a < _size; a++)
        {
            // The mean under the pulls is at hand, and is close to the mean under the curvature.
            int j = columns.Indices[a];
            _shift[a] = (float)at.FeltMean(j, data.Features.Means[j]);
            double variance = data.Features.Variances[j];
            _scale[a] = variance > 0 ? (float)Math.Clamp(1 / Math.Sqrt(variance), 1 / LargestScale, LargestScale) : 1;
        }
    }

    public override int Length => DenseLength + (_size + 1) * _sparseStride;

    public override double RelativeCost { get; }

    private int DenseLength => GramPanel.LengthFor(_size + 1, _denseStride);

    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        Buffers buffers = _buffers[visit.Worker] ??= new Buffers(_size + 1, _denseStride, _arena);
        NativeVector curvature = _point.CurvatureOf(visit);
        var draws = new Draws(visit.Index, _rowsPerCurvature);
        if (visit.Chunk is DenseChunk dense)
            AddDense(dense, curvature, draws, buffers, sums);
        else
            AddSparse((SparseChunk)visit.Chunk, curvature, draws, buffers, SparsePart(sums));
    }

    public override void Flush(int worker, NativeVector sums) => _buffers[worker]?.Panel.Flush(sums);

    /// <summary>Turns the finished sums into the full symmetric matrix, about the means if centred, and returns its moments.</summary>
    [MethodImpl(Compile.Hot)]
    public ColumnMoments Finish(NativeVector sums, bool centre, NativeVector matrix, Arena arena)
    {
        int size = _size;
        NativeVector dense = sums.Slice(0, DenseLength);
        NativeVector sparse = SparsePart(sums);
        NativeVector means = arena.Vector(size);
        NativeVector squares = arena.Vector(size);
        NativeVector units = _arena.Vector(size);
        NativeVector denseMeans = _arena.Zeros(size);
        NativeVector sparseMeans = _arena.Zeros(size);
        double denseMass = _denseStride > 0 ? _mass * dense[size * (_denseStride + 1)] : 0;
        double sparseMass = _sparseStride > 0 ? sparse[size * (_sparseStride + 1)] : 0;
        double mass = denseMass + sparseMass;

        // Each storage is centred on its own mean; the distance between the two means adds a term of rank one.
        NativeVector between = _arena.Vector(size);
        for (int a = 0; a < size; a++)
        {
            units[a] = Math.Sqrt(_mass) / _scale[a];
            if (centre && denseMass > 0)
                denseMeans[a] = dense[size * _denseStride + a] * _mass / _scale[a] / denseMass;
            if (centre && sparseMass > 0)
                sparseMeans[a] = sparse[size * _sparseStride + a] / sparseMass;
            between[a] = _shift[a] + denseMeans[a] - sparseMeans[a];
            means[a] = sparseMeans[a] + between[a] * denseMass / mass;
        }

        double betweenMass = denseMass * sparseMass / mass;
        for (int a = 0; a < size; a++)
        {
            NativeVector row = matrix.Slice(a * size, a + 1);
            Vectors.Map(betweenMass * between[a], between, 0, row);
            if (denseMass > 0)
                AddDenseRow(dense.Slice(a * _denseStride, a + 1), units, denseMeans, denseMass, row);
            if (sparseMass > 0)
                AddSparseRow(sparse, _sparseStride, sparseMeans, sparseMass, row);
            for (int b = 0; b < a; b++)
                matrix[b * size + a] = row[b];
            squares[a] = Math.Max(matrix[a * size + a], ColumnMoments.Resolution * sparseMass * sparseMeans[a] * sparseMeans[a]);
        }

        return new ColumnMoments(mass, means, squares);
    }

    /// <summary>Adds the dense sums, about their means and in the columns' units, to a row that ends at the diagonal.</summary>
    [MethodImpl(Compile.Inline)]
    private static void AddDenseRow(NativeVector sums, NativeVector units, NativeVector means, double mass, NativeVector row)
    {
        Vectors.Multiply(sums, units, sums);
        Vectors.Combine(units[row.Length - 1], sums, -mass * means[row.Length - 1], means, sums);
        Vectors.AddScaled(1, sums, row);
    }

    /// <summary>The same for the sparse sums, which lie on both sides of the diagonal.</summary>
    [MethodImpl(Compile.Hot)]
    private static void AddSparseRow(NativeVector sums, int stride, NativeVector means, double mass, NativeVector row)
    {
        int a = row.Length - 1;
        NativeVector own = sums.Slice(a * stride, row.Length);
        double total = mass * means[a];
        for (int b = 0; b < a; b++)
            row[b] += own[b] + sums[b * stride + a] - total * means[b];
        row[a] += own[a] - total * means[a];
    }

    private NativeVector SparsePart(NativeVector sums) => sums.Slice(DenseLength, Length - DenseLength);

    [MethodImpl(Compile.Hot)]
    private void AddDense(DenseChunk chunk, NativeVector curvature, Draws draws, Buffers buffers, NativeVector gram)
    {
        for (int i = 0; i < chunk.Rows; i++)
        {
            double weight = draws.WeightOf(curvature[i]);
            if (weight == 0)
                continue;
            chunk.GatherRow(i, _columns, buffers.Row.Span);
            buffers.Row[_size] = 1;
            buffers.Panel.Add(buffers.Row, _shift, _scale, (float)Math.Sqrt(weight / _mass), gram);
        }
    }

    [MethodImpl(Compile.Hot)]
    private void AddSparse(SparseChunk chunk, NativeVector curvature, Draws draws, Buffers buffers, NativeVector gram)
    {
        for (int i = 0; i < chunk.Rows; i++)
        {
            double weight = draws.WeightOf(curvature[i]);
            if (weight != 0)
                chunk.AddOuterProduct(i, _columns, weight, buffers.Indices, buffers.Row, gram, _sparseStride);
        }
    }

    /// <summary>Lays the rows' chances end to end, and draws one point in each unit of that line. Most rows then cost one sum.</summary>
    private struct Draws
    {
        private readonly double _rowsPerCurvature;
        private SplitMix _random;
        private double _place;
        private double _toNext;

        public Draws(int seed, double rowsPerCurvature)
        {
            _rowsPerCurvature = rowsPerCurvature;
            _random = new SplitMix(seed);
            _toNext = _place = _random.NextDouble();
        }

        /// <summary>A row's curvature over its chance, times its draws.</summary>
        [MethodImpl(Compile.Inline)]
        public double WeightOf(double curvature)
        {
            double chance = curvature * _rowsPerCurvature;
            if (!(chance < 1))
                return curvature;
            int count = 0;
            for (_toNext -= chance; _toNext < 0; count++)
            {
                double place = _random.NextDouble();
                _toNext += 1 + place - _place;
                _place = place;
            }

            return count == 0 ? 0 : count / _rowsPerCurvature;
        }
    }

    /// <summary>One worker's row in hand, and the dense rows that it has not yet multiplied.</summary>
    private sealed class Buffers
    {
        public Buffers(int width, int stride, Arena arena)
        {
            Row = arena.Array<float>(Math.Max(width, stride));
            Row.Span.Clear();
            Indices = arena.Array<int>(width);
            Panel = new GramPanel(width, stride, arena);
        }

        public NativeArray<float> Row { get; }

        public NativeArray<int> Indices { get; }

        public GramPanel Panel { get; }
    }
}
