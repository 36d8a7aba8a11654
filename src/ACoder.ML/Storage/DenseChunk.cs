using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Rows stored whole, one after another.</summary>
internal sealed unsafe class DenseChunk(int rows, RowLayout layout) : RowChunk(rows, layout)
{
    public override int LongestRow => Width;

    public Span<float> AllRows => new(Values, FeatureLength);

    protected override long ScalarCost => Rows * (Width / 3L + 12);

    protected override double ScalarGramCost => Rows * GramCostPerRow(Width);

    public override long Entries => FeatureLength;

    protected override int FeatureLength => Rows * Width;

    private float* Values => (float*)Features;

    /// <summary>A triangle at two dozen multiply-adds a cycle, and two cycles to pack each value.</summary>
    public static double GramCostPerRow(double width) => width * (width + 96) / 48;

    [MethodImpl(Compile.Inline)]
    public Span<float> Row(int row)
    {
        CheckRow(row);
        return new Span<float>(Values + row * Width, Width);
    }

    public override void AddMoments(NativeVector coefficients, NativeVector sums, NativeVector squares, NativeVector sizes)
    {
        AddRows(null, Rows, coefficients.Pointer(Rows), sums.Pointer(Width));
        DenseKernels.Best.AddTransposedSquares(Values, Rows, Width, coefficients.Pointer(Rows), squares.Pointer(Width));
    }

    [MethodImpl(Compile.Hot)]
    public override double MultiplyRow(int row, NativeVector vector)
    {
        CheckRow(row);
        double product;
        DenseKernels.Best.Multiply(Values + row * Width, 1, Width, vector.Pointer(Width), &product);
        return product;
    }

    [MethodImpl(Compile.Hot)]
    public override void QuadraticForms(NativeVector squareFactors, NativeVector linearFactors, NativeVector results)
    {
        for (int i = 0; i < Rows; i++)
        {
            Span<float> row = Row(i);
            double sum = 0;
            for (int j = 0; j < row.Length; j++)
                sum += Vectors.Widen(row[j]) * (Vectors.Widen(row[j]) * squareFactors[j] + linearFactors[j]);
            results[i] = sum;
        }
    }

    [MethodImpl(Compile.Hot)]
    public override SparseRow Gather(int row, ColumnSet columns, NativeArray<int> indices, NativeArray<float> values)
    {
        GatherRow(row, columns, values.Span);
        values[columns.Count] = 1;
        return new SparseRow(null, values.Pointer(columns.Count + 1), columns.Count + 1);
    }

    /// <summary>Adds the first rows' products with <see cref="DenseKernels.Several"/> vectors, without a bias.</summary>
    public void AddProducts(int count, NativeVector vectors, NativeVector products, int stride)
    {
        CheckRow(count - 1);
        double* sums = products.Pointer((DenseKernels.Several - 1) * stride + count);
        DenseKernels.Best.AddProducts(Values, count, Width, vectors.Pointer(DenseKernels.Several * Width), sums, stride);
    }

    protected override void MultiplyScalars(NativeVector vector, NativeVector products) =>
        DenseKernels.Best.Multiply(Values, Rows, Width, vector.Pointer(Width), products.Pointer(Rows));

    [MethodImpl(Compile.Hot)]
    public override SparseRow Stored(int row)
    {
        CheckRow(row);
        return new SparseRow(null, Values + row * Width, Width);
    }

    [MethodImpl(Compile.Hot)]
    protected override void AddRows(int* chosen, int count, double* coefficients, double* sums) =>
        DenseKernels.Best.AddTransposed(Values, chosen, count, Width, coefficients, sums);

    [MethodImpl(Compile.Hot)]
    protected override RowChunk SelectFeatures(ColumnSet columns, Arena arena)
    {
        var selected = new DenseChunk(Rows, Layout with { Width = columns.Count });
        selected.Allocate(arena, Weights.Span, Labels.Span, Exposures.Span);
        for (int i = 0; i < Rows; i++)
            GatherRow(i, columns, selected.Row(i));
        return selected;
    }

    /// <summary>Writes a row's entries in the chosen columns.</summary>
    [MethodImpl(Compile.Inline)]
    private void GatherRow(int row, ColumnSet columns, Span<float> target)
    {
        if (columns.IsIdentity)
        {
            Row(row).CopyTo(target);
            return;
        }

        CheckRow(row);
        float* source = Values + row * Width;
        NativeArray<int> indices = columns.Indices;
        target = target[..columns.Count];
        for (int j = 0; j < target.Length; j++)
            target[j] = source[indices[j]];
    }
}
