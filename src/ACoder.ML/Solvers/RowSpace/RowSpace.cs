using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Few, long, dense rows, centred and rotated into the space that they span. A plain ridge penalty is the same in any rotation
/// and its optimum lies in that space, so this is the same problem with no more columns than rows.
/// </summary>
internal sealed class RowSpace : IChunkSink, IParallelJob
{
    private readonly RowSet _original;
    private readonly Arena _arena;
    private readonly List<RowChunk> _chunks = [];
    private readonly (DenseChunk Chunk, int Row)[] _rows;
    private readonly int[] _pivots;
    private readonly NativeVector _coordinates;
    private readonly NativeVector _means;

    /// <summary>The lower triangle of X Xᵀ, for the centred rows.</summary>
    private readonly NativeVector _products;
    private readonly int _count;
    private int _rank;

    public RowSpace(RowSet original, NativeVector means, Arena arena)
    {
        _means = means;
        _original = original;
        _arena = arena;
        _count = (int)original.Shape.Rows;
        _rows = new (DenseChunk, int)[_count];
        _pivots = new int[_count];
        _coordinates = _arena.Zeros(_count * _count);
        int next = 0;
        foreach (RowChunk chunk in original.Chunks)
        {
            for (int i = 0; i < chunk.Rows; i++)
                _rows[next++] = ((DenseChunk)chunk, i);
        }

        int bands = (_count + DenseKernels.Several - 1) / DenseKernels.Several;
        _products = _arena.Zeros(bands * DenseKernels.Several * _count);
        original.Workspace.Team.Run(this, bands);
        Orthogonalise();
        Rows = BuildRows();
    }

    public RowSet Rows { get; }

    /// <summary>Writes the original coefficients that give the rows the same scores as <paramref name="rotated"/> does.</summary>
    [MethodImpl(Compile.Hot)]
    public void ToOriginal(NativeVector rotated, NativeVector weights)
    {
        // The weights are a combination of the pivot rows, whose coordinates form a triangle.
        NativeVector rest = _arena.Copy(rotated);
        weights.Span.Clear();
        rotated.Span[Rows.Width..].CopyTo(weights.Span[_original.Width..]);
        double total = 0;
        for (int k = _rank - 1; k >= 0; k--)
        {
            NativeVector pivot = Coordinates(_pivots[k], k + 1);
            double factor = rest[k] / pivot[k];
            Vectors.AddScaled(-factor, pivot, rest.Slice(0, k));
            _rows[_pivots[k]].Chunk.AddRow(_rows[_pivots[k]].Row, factor, weights);
            total += factor;
        }

        Vectors.AddScaled(-total, _means, weights.Slice(0, _means.Length));
        if (_original.Layout.HasBias)
            weights[_original.Width] -= Vectors.Dot(_means, weights);
    }

    Arena IChunkSink.NextArena() => _arena;

    void IChunkSink.Add(RowChunk chunk) => _chunks.Add(chunk);

    /// <summary>The inner products of one band of rows. The last band repeats the last row.</summary>
    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        _original.Workspace.Checkpoint();
        int width = _original.Width;
        int top = item * DenseKernels.Several;
        int end = Math.Min(top + DenseKernels.Several, _count);
        NativeVector band = _original.Workspace.WorkerSums(worker, DenseKernels.Several * width);
        NativeVector products = _products.Slice(top * _count, DenseKernels.Several * _count);
        for (int k = 0; k < DenseKernels.Several; k++)
        {
            (DenseChunk chunk, int row) = _rows[Math.Min(top + k, end - 1)];
            NativeVector centred = band.Slice(k * width, width);
            Vectors.Map(-1, _means, 0, centred);
            chunk.AddRow(row, 1, centred);
            products.Slice(k * _count, end).Span.Fill(-Vectors.Dot(_means, centred));
        }

        for (int first = 0; first < end; first += _rows[first].Chunk.Rows)
        {
            int count = Math.Min(_rows[first].Chunk.Rows, end - first);
            _rows[first].Chunk.AddProducts(count, band, products.Slice(first, products.Length - first), _count);
        }
    }

    private NativeVector Coordinates(int row, int length) => _coordinates.Slice(row * _count, length);

    /// <summary>Gram–Schmidt by pivoted Cholesky: each new axis is what is left of the row that has most left.</summary>
    [MethodImpl(Compile.Hot)]
    private void Orthogonalise()
    {
        NativeVector left = _arena.Vector(_count);
        for (int i = 0; i < _count; i++)
            left[i] = _products[i * _count + i];
        for (double floor = 0; _rank < _count; _rank++)
        {
            int pivot = 0;
            for (int i = 1; i < _count; i++)
                pivot = left[i] > left[pivot] ? i : pivot;
            if (left[pivot] <= floor)
                break;

            floor = Math.Max(floor, ColumnMoments.Resolution * left[pivot]);
            double length = Math.Sqrt(left[pivot]);
            for (int i = 0; i < _count; i++)
            {
                if (double.IsNegativeInfinity(left[i]))
                    continue;
                double product = _products[Math.Max(i, pivot) * _count + Math.Min(i, pivot)];
                double coordinate = _coordinates[i * _count + _rank] =
                    (product - Vectors.Dot(Coordinates(i, _rank), Coordinates(pivot, _rank))) / length;
                left[i] -= coordinate * coordinate;
            }

            _pivots[_rank] = pivot;
            left[pivot] = double.NegativeInfinity;
        }
    }

    [MethodImpl(Compile.Hot)]
    private RowSet BuildRows()
    {
        int width = Math.Max(_rank, 1);
        using var builder = new ChunkBuilder(_original.Layout with { Width = width }, this);
        float[] values = new float[width];
        for (int i = 0; i < _count; i++)
        {
            for (int k = 0; k < width; k++)
                values[k] = (float)Math.Clamp(_coordinates[i * _count + k], -float.MaxValue, float.MaxValue);
            (DenseChunk chunk, int row) = _rows[i];
            if (chunk.Exposures.Length > 0)
                builder.ExposeNextRow(chunk.Exposures[row]);
            builder.Add(values, default, chunk.Labels[row], chunk.Weights[row]);
        }

        builder.Flush();
        return _original.With([.. _chunks], width);
    }
}
