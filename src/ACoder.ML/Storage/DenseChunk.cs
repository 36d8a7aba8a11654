using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Rows stored whole, one after another.</summary>
internal sealed unsafe class DenseChunk(int rows, RowLayout layout) : RowChunk(rows, layout)
{
    public override int LongestRow => Width;

    public Span<float> AllRows => new(Values, FeatureLength);

    public Operand Matrix => new(Values, Rows, Width);

    protected override long ClassCost => Entries * (8 + Scores) / 12 + Rows * (30 + 10L * Scores);

    protected override double ClassGramCost => Rows * GramCostPerRow((Width + 1.0) * Scores);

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
    public override void AddDistances(NativeVector weights, NativeVector centres, NativeVector distances, NativeVector shares)
    {
        for (int i = 0, width = Width; i < Rows; i++)
        {
            float* row = Values + i * width;
            var weight = new Vector<double>(weights[i]);
            int j = 0;
            for (; j <= width - Vector<double>.Count; j += Vector<double>.Count)
            {
                Vector<double> values = SimdPortable.LoadWidened(row + j);
                distances.Lanes(j) += weight * (Vector.Abs(values - centres.Lanes(j)) - Vector.Abs(centres.Lanes(j)));
                shares.Lanes(j) += Vector.AndNot(weight, Vector.AsVectorDouble(Vector.Equals(values, default)));
            }

            for (; j < width; j++)
            {
                distances[j] += weights[i] * (Math.Abs(Vectors.Widen(row[j]) - centres[j]) - Math.Abs(centres[j]));
                shares[j] += row[j] == 0 ? 0 : weights[i];
            }
        }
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
            Vector<double> sums = default;
            int j = 0;
            for (; j <= row.Length - Vector<double>.Count; j += Vector<double>.Count)
            {
                Vector<double> values = SimdPortable.LoadWidened(Values + i * Width + j);
                sums += values * SimdPortable.MultiplyAdd(values, squareFactors.Lanes(j), linearFactors.Lanes(j));
            }

            double sum = Vector.Sum(sums);
            for (; j < row.Length; j++)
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

    [MethodImpl(Compile.Hot)]
    protected override void MultiplyClasses(NativeVector coefficients, NativeVector scores, bool isSingle)
    {
        scores.Slice(0, Layout.HasBias ? 0 : Rows * Scores).Span.Clear();
        for (int i = 0; Layout.HasBias && i < Rows; i++)
            scores.Slice(i * Scores, Scores).CopyFrom(coefficients.Slice(Layout.WeightCount, Scores));
        MatrixProduct.In(isSingle).Add(Matrix, new Operand(coefficients, Width, Scores), scores);
    }

    protected override void AddClasses(NativeVector values, NativeVector sums, bool isSingle) =>
        MatrixProduct.In(isSingle).AddTransposed(Matrix, new Operand(values, Rows, Scores), sums);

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
