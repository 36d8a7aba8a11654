using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Few, long, dense rows, centred and rotated into the space that they span. A plain ridge penalty is the same in any rotation
/// and its optimum lies in that space, so this is the same problem with no more columns than rows.
/// </summary>
internal sealed class RowSpace : IChunkSink, IParallelJob
{
    // The rows whose products with the others are one piece of work.
    private const int BandHeight = 24;

    private readonly RowSet _original;
    private readonly Arena _arena;
    private readonly List<RowChunk> _chunks = [];
    private readonly (DenseChunk Chunk, int Row)[] _rows;
    private readonly Cholesky _factor;
    private readonly NativeVector _means;

    /// <summary>X Xᵀ, for the centred rows.</summary>
    private readonly NativeVector _products;
    private readonly int _count;

    public RowSpace(RowSet original, NativeVector means, Arena arena)
    {
        _means = means;
        _original = original;
        _arena = arena;
        _count = (int)original.Shape.Rows;
        _rows = new (DenseChunk, int)[_count];
        _factor = new Cholesky(_count);
        int next = 0;
        foreach (RowChunk chunk in original.Chunks)
        {
            for (int i = 0; i < chunk.Rows; i++)
                _rows[next++] = ((DenseChunk)chunk, i);
        }

        _products = _arena.Vector(_count * _count);
        original.Workspace.Team.Run(this, (_count + BandHeight - 1) / BandHeight);
        Factorise();
        Rows = BuildRows();
    }

    public RowSet Rows { get; }

    /// <summary>Writes the original coefficients that give the rows the same scores as <paramref name="rotated"/> does.</summary>
    [MethodImpl(Compile.Hot)]
    public void ToOriginal(NativeVector rotated, NativeVector weights)
    {
        // The weights are a combination of the centred rows.
        double[] amounts = new double[_count];
        _factor.Unwhiten(rotated.Span[.._factor.Rank].ToArray(), amounts);
        weights.Span.Clear();
        rotated.Span[Rows.Width..].CopyTo(weights.Span[_original.Width..]);
        for (int i = 0; i < _count; i++)
            _rows[i].Chunk.AddRow(_rows[i].Row, amounts[i], weights);
        Vectors.AddScaled(-Vectors.Sum(amounts), _means, weights.Slice(0, _means.Length));
        if (_original.Layout.HasBias)
            weights[_original.Width] -= Vectors.Dot(_means, weights);
    }

    Arena IChunkSink.NextArena() => _arena;

    void IChunkSink.Add(RowChunk chunk) => _chunks.Add(chunk);

    /// <summary>The inner products of one band of rows with all up to its end.</summary>
    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        int width = _original.Width;
        int top = item * BandHeight;
        int height = Math.Min(BandHeight, _count - top);
        Arena scratch = _original.Workspace.WorkerScratch(worker);
        scratch.Reset();
        NativeVector band = scratch.Vector(width * height);
        NativeVector centred = scratch.Vector(width);
        NativeVector ofMeans = scratch.Vector(height);
        for (int k = 0; k < height; k++)
        {
            Vectors.Map(-1, _means, 0, centred);
            _rows[top + k].Chunk.AddRow(_rows[top + k].Row, 1, centred);
            ofMeans[k] = Vectors.Dot(_means, centred);
            for (int j = 0; j < width; j++)
                band[j * height + k] = centred[j];
        }

        NativeVector products = scratch.Zeros(_count * height);
        for (int first = 0; first < top + height; first += _rows[first].Chunk.Rows)
        {
            _original.Workspace.Checkpoint();
            Operand rows = _rows[first].Chunk.Matrix;
            MatrixProduct.InDouble.Add(rows, new Operand(band, width, height), products.Slice(first * height, rows.Rows * height));
        }

        for (int i = top; i < top + height; i++)
        {
            for (int j = 0; j <= i; j++)
                _products[i * _count + j] = _products[j * _count + i] = products[j * height + i - top] - ofMeans[i - top];
        }
    }

    /// <summary>A row's coordinates are its row of the Cholesky factor of X Xᵀ, which is Gram–Schmidt on the rows.</summary>
    private void Factorise() => _factor.Factorise(_products, _count, [.. Enumerable.Range(0, _count)], Measure, _original.Workspace);

    /// <summary>The result is only a start for the real problem, so the rounded matrix is precise enough.</summary>
    private void Measure(ReadOnlySpan<double> directions, int count, bool withPairs, Span<double> products)
    {
        for (int d = 0; d < count; d++)
        {
            Span<double> product = products.Slice(d * _count, _count);
            for (int i = 0; i < _count; i++)
                product[i] = Vectors.Dot(directions.Slice(d * _count, _count), _products.Slice(i * _count, _count));
            for (int other = withPairs ? 0 : d; other <= d; other++)
                products[count * (_count + d) + other] = Vectors.Dot(product, directions.Slice(other * _count, _count));
        }
    }

    [MethodImpl(Compile.Hot)]
    private RowSet BuildRows()
    {
        int width = Math.Max(_factor.Rank, 1);
        using var builder = new ChunkBuilder(_original.Layout with { Width = width }, this);
        float[] values = new float[width];
        for (int i = 0; i < _count; i++)
        {
            for (int k = 0; k < width; k++)
                values[k] = (float)Math.Clamp(_factor.Row(i)[k], -float.MaxValue, float.MaxValue);
            (DenseChunk chunk, int row) = _rows[i];
            if (chunk.Exposures.Length > 0)
                builder.ExposeNextRow(chunk.Exposures[row]);
            builder.Add(values, default, chunk.Labels[row], chunk.Weights[row]);
        }

        builder.Flush();
        return _original.With([.. _chunks], width);
    }
}
