using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>
/// Σ h [x, 1] [x, 1]ᵀ over a working set, for the rows' curvatures h. Dense rows are shifted and scaled, then
/// multiplied in single precision. Sparse rows are summed raw, in double precision, into a second matrix.
/// </summary>
internal sealed unsafe class GramSum : RowSum
{
    private readonly ModelPoint _point;
    private readonly ColumnSet _columns;
    private readonly Arena _arena;
    private readonly Panel?[] _panels;
    private readonly float* _shift;
    private readonly float* _scale;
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
        (_point, _columns, _arena, _size, _mass, RelativeCost) = (point, columns, arena, columns.Count, at.Curvature, relativeCost);
        _rowsPerCurvature = sampleSize / _mass;
        _panels = new Panel?[data.Rows.Workspace.Team.Size];
        int padded = Vectors.RoundUp(_size + 1, DenseKernels.Best.PanelMultiple);
        _denseStride = data.Rows.Shape.DenseCost > 0 ? padded : 0;
        _sparseStride = data.Rows.Shape.SparseCost > 0 ? (_size + 1) | 1 : 0;

        _shift = (float*)arena.Allocate(2 * padded * sizeof(float));
        _scale = _shift + padded;
        new Span<float>(_shift, 2 * padded).Clear();
        _scale[_size] = 1;
        for (int a = 0; a < _size; a++)
        {
            // The mean under the residuals is at hand, and is close to the mean under the curvature.
            int j = columns.Indices[a];
            _shift[a] = data.FitIntercept ? (float)((at.PositivePull[j] + at.NegativePull[j]) / at.Residual) : 0;
            _scale[a] = data.Variances[j] > 0 ? (float)Math.Clamp(1 / Math.Sqrt(data.Variances[j]), 1e-37, 1e37) : 1;
        }
    }

    public override int Length => DenseLength + (_size + 1) * _sparseStride;

    public override double RelativeCost { get; }

    private int DenseLength => Vectors.RoundUp(_size + 1, 4) * _denseStride;

    public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
    {
        Panel panel = _panels[worker] ??= new Panel(_size, _denseStride, _arena);
        var random = new SplitMix(chunkIndex);
        if (chunk is DenseChunk dense)
            AddDense(dense, ref random, panel, sums);
        else
            AddSparse((SparseChunk)chunk, ref random, panel, sums + DenseLength);
    }

    public override void Flush(int worker, double* sums) => _panels[worker]?.Flush(sums);

    /// <summary>Turns the finished sums into the full symmetric matrix, about the means if centred, and returns its moments.</summary>
    [MethodImpl(Compile.Hot)]
    public ColumnMoments Finish(NativeVector sums, bool centre, NativeVector matrix, Arena arena)
    {
        int size = _size;
        double* dense = sums.Data, sparse = dense + DenseLength;
        NativeVector means = arena.Vector(size), squares = arena.Vector(size);
        NativeVector units = _arena.Vector(size), denseMeans = _arena.Zeros(size), sparseMeans = _arena.Zeros(size);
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
            for (int b = 0; b <= a; b++)
            {
                double entry = betweenMass * between[a] * between[b];
                if (denseMass > 0)
                    entry += dense[a * _denseStride + b] * units[a] * units[b] - denseMass * denseMeans[a] * denseMeans[b];
                if (sparseMass > 0)
                    entry += sparse[a * _sparseStride + b] + (a == b ? 0 : sparse[b * _sparseStride + a]) - sparseMass * sparseMeans[a] * sparseMeans[b];
                matrix[a * size + b] = matrix[b * size + a] = entry;
            }

            squares[a] = Math.Max(matrix[a * size + a], ColumnMoments.Resolution * sparseMass * sparseMeans[a] * sparseMeans[a]);
        }

        return new ColumnMoments(mass, means, squares);
    }

    /// <summary>A row's curvature divided by its chance of being drawn, or zero if it is not drawn.</summary>
    [MethodImpl(Compile.Inline)]
    private double Draw(double curvature, ref SplitMix random)
    {
        double chance = curvature * _rowsPerCurvature, draw = random.NextDouble();
        return chance >= 1 ? curvature : draw < chance ? 1 / _rowsPerCurvature : 0;
    }

    [MethodImpl(Compile.Hot)]
    private void AddDense(DenseChunk chunk, ref SplitMix random, Panel panel, double* gram)
    {
        double* curvature = _point.CurvatureOf(chunk);
        DenseKernels kernels = DenseKernels.Best;
        int lanes = kernels.Lanes;
        for (int i = 0; i < chunk.Rows; i++)
        {
            double weight = Draw(curvature[i], ref random);
            if (weight == 0)
                continue;

            if (_columns.IsIdentity)
                Unsafe.CopyBlockUnaligned(panel.Row, chunk.Row(i), (uint)_size * sizeof(float));
            else
                chunk.GatherRow(i, _columns, panel.Row);
            panel.Row[_size] = 1;
            kernels.PackRow(panel.Row, _shift, _scale, (float)Math.Sqrt(weight / _mass), _denseStride, panel.Strips + panel.Depth * lanes);
            if (++panel.Depth == DenseKernels.PanelDepth)
                panel.Flush(gram);
        }
    }

    [MethodImpl(Compile.Hot)]
    private void AddSparse(SparseChunk chunk, ref SplitMix random, Panel panel, double* gram)
    {
        double* curvature = _point.CurvatureOf(chunk);
        for (int i = 0; i < chunk.Rows; i++)
        {
            double weight = Draw(curvature[i], ref random);
            if (weight == 0)
                continue;

            int count = chunk.GatherRow(i, _columns, panel.RowIndices, panel.Row);
            panel.RowIndices[count] = _size;
            panel.Row[count] = 1;
            if (chunk.IsBinary)
                SparseKernels.AddOuterProduct(panel.RowIndices, default(UnitValues), count + 1, weight, gram, _sparseStride);
            else
                SparseKernels.AddOuterProduct(panel.RowIndices, new StoredValues(panel.Row), count + 1, weight, gram, _sparseStride);
        }
    }

    /// <summary>One worker's row in hand, and the dense rows that it has packed and not yet multiplied.</summary>
    private sealed class Panel
    {
        private readonly int _size;
        private readonly int _stride;

        public Panel(int size, int stride, Arena arena)
        {
            (_size, _stride) = (size, stride);
            int length = Math.Max(size + 1, stride);
            Row = (float*)arena.Allocate(length * sizeof(float));
            RowIndices = (int*)arena.Allocate(length * sizeof(int));
            Strips = (float*)arena.Allocate((long)stride * DenseKernels.PanelDepth * sizeof(float));
            new Span<float>(Row, length).Clear();
        }

        public float* Row { get; }

        public int* RowIndices { get; }

        public float* Strips { get; }

        public int Depth { get; set; }

        public void Flush(double* gram)
        {
            if (Depth > 0)
                DenseKernels.Best.AddPanelGram(Strips, Depth, _size + 1, _stride, gram);
            Depth = 0;
        }
    }
}
