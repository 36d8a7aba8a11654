using System.Buffers;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Compressed sparse rows. Where every nonzero is 1, the values are left out.</summary>
internal sealed unsafe class SparseChunk(int rows, RowLayout layout, int nonzeros, bool isBinary) : RowChunk(rows, layout)
{
    // A vector of more doubles than this is wider than a core's cache, which makes most nonzeros a miss.
    private const int WidestCachedVector = 1 << 17;

    public int Nonzeros { get; } = nonzeros;

    public bool IsBinary { get; } = isBinary;

    public override int LongestRow => Math.Min(Nonzeros, Width);

    public int* Starts => Features;

    public int* Indices => Starts + Rows + 1;

    public float* Values => (float*)(Indices + Nonzeros);

    protected override long ScalarCost => (Width > WidestCachedVector ? 8L : 3L) * Nonzeros + 20L * Rows;

    protected override double ScalarGramCost => ScalarCost + 0.7 * Nonzeros * Nonzeros / Rows;

    public override long Entries => Nonzeros;

    protected override int FeatureLength => Rows + 1 + (IsBinary ? 1 : 2) * Nonzeros;

    /// <summary>The positions that ask memory early.</summary>
    private int Asking => Width > WidestCachedVector ? Nonzeros - SparseKernels.Ahead : 0;

    public override void AddMoments(NativeVector coefficients, NativeVector sums, NativeVector squares, NativeVector sizes)
    {
        double* factors = coefficients.Pointer(Rows), firsts = sums.Pointer(Width), seconds = squares.Pointer(Width);
        double* absolutes = sizes.Length > 0 ? sizes.Pointer(Width) : null;
        if (IsBinary)
            SparseKernels.AddMoments(Starts, Indices, default(UnitValues), Rows, factors, firsts, seconds, absolutes, Asking);
        else
            SparseKernels.AddMoments(Starts, Indices, new StoredValues(Values), Rows, factors, firsts, seconds, absolutes, Asking);
    }

    [MethodImpl(Compile.Hot)]
    public override void AddDistances(NativeVector weights, NativeVector centres, NativeVector distances, NativeVector shares)
    {
        int* starts = Starts;
        int* indices = Indices;
        float* values = IsBinary ? null : Values;
        for (int i = 0; i < Rows; i++)
        {
            double weight = weights[i];
            for (int p = starts[i], end = starts[i + 1]; p < end; p++)
            {
                int j = indices[p];
                double value = values == null ? 1 : Vectors.Widen(values[p]);
                distances[j] += weight * (Math.Abs(value - centres[j]) - Math.Abs(centres[j]));
                shares[j] += weight;
            }
        }
    }

    [MethodImpl(Compile.Hot)]
    public override double MultiplyRow(int row, NativeVector vector)
    {
        CheckRow(row);
        double product;
        Multiply(row, 1, vector.Pointer(Width), &product);
        return product;
    }

    public override void QuadraticForms(NativeVector squareFactors, NativeVector linearFactors, NativeVector results)
    {
        double* squares = squareFactors.Pointer(Width), lines = linearFactors.Pointer(Width), sums = results.Pointer(Rows);
        if (IsBinary)
            SparseKernels.QuadraticForms(Starts, Indices, default(UnitValues), Rows, squares, lines, sums, Asking);
        else
            SparseKernels.QuadraticForms(Starts, Indices, new StoredValues(Values), Rows, squares, lines, sums, Asking);
    }

    /// <summary>Shorter rows with other columns, in this chunk's own memory. This chunk must not be used again.</summary>
    public SparseChunk Overwrite(int width, int* starts, int* indices, float* values)
    {
        var shorter = new SparseChunk(Rows, Layout with { Width = width }, starts[Rows], IsBinary);
        shorter.Replace(this);
        shorter.Fill(starts, indices, values);
        return shorter;
    }

    [MethodImpl(Compile.Hot)]
    public override SparseRow Gather(int row, ColumnSet columns, NativeArray<int> indices, NativeArray<float> values)
    {
        CheckRow(row);
        int* targetIndices = indices.Pointer(columns.Count + 1);
        float* targetValues = values.Pointer(columns.Count + 1);
        int count = GatherRow(row, columns, targetIndices, targetValues);
        targetIndices[count] = columns.Count;
        targetValues[count] = 1;
        return new SparseRow(targetIndices, IsBinary ? null : targetValues, count + 1);
    }

    /// <summary>A copy of rows that have no labels, with the weights as their curvatures too.</summary>
    public static SparseChunk Of(
        int width, ReadOnlySpan<float> weights, NativeArray<int> starts, NativeArray<int> indices, NativeArray<float> values, Arena arena)
    {
        var chunk = new SparseChunk(weights.Length, new RowLayout(width), starts[weights.Length], isBinary: false);
        chunk.Allocate(arena, weights, stackalloc double[weights.Length], default);
        chunk.Fill(starts.Pointer(chunk.Rows + 1), indices.Pointer(chunk.Nonzeros), values.Pointer(chunk.Nonzeros));
        for (int i = 0; i < weights.Length; i++)
            chunk.Curvatures[i] = weights[i];
        return chunk;
    }

    public void Fill(int* starts, int* indices, float* values)
    {
        Unsafe.CopyBlockUnaligned(Starts, starts, (uint)(Rows + 1) * sizeof(int));
        Unsafe.CopyBlockUnaligned(Indices, indices, (uint)Nonzeros * sizeof(int));
        if (!IsBinary)
            Unsafe.CopyBlockUnaligned(Values, values, (uint)Nonzeros * sizeof(float));
    }

    protected override void MultiplyScalars(NativeVector vector, NativeVector products) =>
        Multiply(0, Rows, vector.Pointer(Width), products.Pointer(Rows));

    [MethodImpl(Compile.Hot)]
    public override SparseRow Stored(int row)
    {
        CheckRow(row);
        int start = Starts[row];
        return new SparseRow(Indices + start, IsBinary ? null : Values + start, Starts[row + 1] - start);
    }

    [MethodImpl(Compile.Hot)]
    protected override void AddRows(int* chosen, int count, double* coefficients, double* sums)
    {
        if (IsBinary)
            SparseKernels.AddTransposed(Starts, Indices, default(UnitValues), chosen, count, coefficients, sums, Asking);
        else
            SparseKernels.AddTransposed(Starts, Indices, new StoredValues(Values), chosen, count, coefficients, sums, Asking);
    }

    [MethodImpl(Compile.Hot)]
    protected override RowChunk SelectFeatures(ColumnSet columns, Arena arena)
    {
        int[] buffer = ArrayPool<int>.Shared.Rent(Rows + 2 * Nonzeros + 3);
        fixed (int* starts = buffer)
        {
            int* indices = starts + Rows + 1;
            var values = (float*)(indices + Nonzeros + 1);
            int count = starts[0] = 0;
            for (int i = 0; i < Rows; i++)
            {
                count += GatherRow(i, columns, indices + count, values + count);
                starts[i + 1] = count;
            }

            var selected = new SparseChunk(Rows, Layout with { Width = columns.Count }, count, IsBinary);
            selected.Allocate(arena, Weights.Span, Labels.Span, Exposures.Span);
            selected.Fill(starts, indices, values);
            ArrayPool<int>.Shared.Return(buffer);
            return selected;
        }
    }

    /// <summary>
    /// Writes a row's entries in the chosen columns, renumbered, and returns their count. Each buffer needs one spare
    /// entry, because every entry is written before it is known to be wanted: a branch here would be unpredictable.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    private int GatherRow(int row, ColumnSet columns, int* targetIndices, float* targetValues)
    {
        int* starts = Starts;
        int* indices = starts + Rows + 1;
        int* positions = columns.Positions.Pointer(Width);
        var values = (float*)(indices + Nonzeros);
        nint count = 0;
        nint end = starts[row + 1];
        if (IsBinary)
        {
            for (nint p = starts[row]; p < end; p++)
                count += ~(targetIndices[count] = positions[indices[p]]) >>> 31;
            return (int)count;
        }

        for (nint p = starts[row]; p < end; p++)
        {
            targetValues[count] = values[p];
            count += ~(targetIndices[count] = positions[indices[p]]) >>> 31;
        }

        return (int)count;
    }

    [MethodImpl(Compile.Inline)]
    private void Multiply(int first, int count, double* vector, double* products)
    {
        if (IsBinary)
            SparseKernels.Multiply(Starts + first, Indices, default(UnitValues), count, vector, products, Asking);
        else
            SparseKernels.Multiply(Starts + first, Indices, new StoredValues(Values), count, vector, products, Asking);
    }
}
