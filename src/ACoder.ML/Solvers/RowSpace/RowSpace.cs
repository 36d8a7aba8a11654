using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Few, long, dense rows: centred, scaled so that every column has the same ridge, and rotated into the space that they span. Such a
/// ridge is the same in any rotation and its optimum lies in that space, so this is the same problem with no more columns than rows.
/// </summary>
internal sealed class RowSpace : IChunkSink, IParallelJob
{
    // The rows whose products with the others are one piece of work.
    private const int BandHeight = 24;

    // The rotation takes this many multiply-adds a cycle for the rows' products, and a cycle for each cubed row covers the rest.
    private const double ProductsPerCycle = 6;
    private const double CyclesPerCubedRow = 0.15;

    // A whole fit on the columns takes at least about this many passes.
    private const double PassesSaved = 120;

    // Ridges that differ by less than this share are equal.
    private const double Rounding = 1e-12;

    private readonly RowSet _original;
    private readonly Arena _arena;
    private readonly List<RowChunk> _chunks = [];
    private readonly (DenseChunk Chunk, int Row)[] _rows;
    private readonly Cholesky _factor;
    private readonly NativeVector _means;

    /// <summary>The square of the factor on each column.</summary>
    private readonly NativeVector _scales;

    /// <summary>X Xᵀ, for the centred and scaled rows.</summary>
    private readonly NativeVector _products;
    private readonly int _count;

    public RowSpace(TrainingSet data, Penalty penalty, Arena arena)
    {
        RowSet original = data.Rows;
        Ridge = RidgeOf(data, penalty);
        _scales = arena.Vector(data.Width);
        for (int j = 0; j < _scales.Length; j++)
            _scales[j] = data.Features.Variances[j] > 0 ? Ridge / penalty[j].Curvature : 0;
        _means = data.Features.Means;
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

        // A row's coordinates are its row of the Cholesky factor, which is Gram–Schmidt on the rows. The result is only a start for
        // the real problem, so the rounded matrix is precise enough.
        _factor.Factorise(_products, _count, [.. Enumerable.Range(0, _count)], original.Workspace);
        Rows = BuildRows();
    }

    public RowSet Rows { get; }

    /// <summary>The ridge on the new columns that equals the penalty which they were made for.</summary>
    public double Ridge { get; }

    public static bool Suits(TrainingSet data, Penalty penalty)
    {
        RowSet rows = data.Rows;
        bool isWide = data.Width > rows.Shape.Rows && MemoryPlan.MatrixBytes((long)rows.Shape.Rows) <= rows.SolverBudget;
        bool isDense = data is { Scores: 1, Rows: { IsAtHand: true, Shape.SparseCost: 0 }, Features.HasExtreme: false };
        return isWide && isDense && penalty.IsSmooth && RidgeOf(data, penalty) > 0;
    }

    /// <summary>The processor cycles that the rotation takes beyond the least that it saves.</summary>
    public static double NetCostOf(TrainingSet data)
    {
        double rows = data.Rows.Shape.Rows;
        return rows * rows * (data.Width / 2.0 / ProductsPerCycle + CyclesPerCubedRow * rows) - PassesSaved * data.Rows.Shape.Cost;
    }

    /// <summary>The same for another penalty, or null unless that is a multiple of the first.</summary>
    public double? RidgeFor(Penalty penalty)
    {
        (double least, double largest) = (double.PositiveInfinity, 0);
        for (int j = 0; j < _scales.Length; j++)
        {
            double ridge = _scales[j] * penalty[j].Curvature;
            (least, largest) = _scales[j] > 0 ? (Math.Min(least, ridge), Math.Max(largest, ridge)) : (least, largest);
        }

        return largest - least <= Rounding * largest ? largest : null;
    }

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
        Vectors.Multiply(_scales, weights, weights.Slice(0, _scales.Length));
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
            Vectors.Multiply(_scales, centred, centred);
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

    /// <summary>Its ridge, which makes the rows' variances add up to the same after the scaling.</summary>
    private static double RidgeOf(TrainingSet data, Penalty penalty)
    {
        NativeVector variances = data.Features.Variances;
        double overRidges = 0;
        for (int j = 0; j < variances.Length; j++)
            overRidges += variances[j] > 0 ? variances[j] / penalty[j].Curvature : 0;
        return Vectors.Sum(variances) / overRidges;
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
