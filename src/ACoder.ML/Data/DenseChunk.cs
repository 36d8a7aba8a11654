using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>Rows stored whole, one after another.</summary>
internal sealed unsafe class DenseChunk(bool isPositive, int rows, int width) : RowChunk(isPositive, rows, width)
{
    public float* Values => (float*)(Block + WeightBytes);

    public override long Cost => Rows * (Width / 3L + 12);

    public override double GramCost => Rows * (Width * (Width + 96.0) / 48);

    protected override long FeatureBytes => (long)Rows * Width * sizeof(float);

    [MethodImpl(Compile.Inline)]
    public float* Row(int row) => Values + (long)row * Width;

    public override void Multiply(double* vector, double* products) => DenseKernels.Best.Multiply(Values, Rows, Width, vector, products);

    public override void AddTransposed(double* coefficients, double* sums) => DenseKernels.Best.AddTransposed(Values, Rows, Width, coefficients, sums);

    public override void AddMoments(double* coefficients, double* sums, double* squares)
    {
        AddTransposed(coefficients, sums);
        DenseKernels.Best.AddTransposedSquares(Values, Rows, Width, coefficients, squares);
    }

    [MethodImpl(Compile.Hot)]
    public override double MultiplyRow(int row, double* vector)
    {
        double product;
        DenseKernels.Best.Multiply(Row(row), 1, Width, vector, &product);
        return product;
    }

    [MethodImpl(Compile.Hot)]
    public override void AddRow(int row, double coefficient, double* sums) => DenseKernels.Best.AddTransposed(Row(row), 1, Width, &coefficient, sums);

    [MethodImpl(Compile.Hot)]
    public override void QuadraticForms(double* squareFactors, double* linearFactors, double* results)
    {
        for (int i = 0; i < Rows; i++)
        {
            float* row = Row(i);
            double sum = 0;
            for (int j = 0; j < Width; j++)
                sum += Vectors.Widen(row[j]) * (Vectors.Widen(row[j]) * squareFactors[j] + linearFactors[j]);
            results[i] = sum;
        }
    }

    public override float ValueAt(int row, int column) => Row(row)[column];

    public override void VisitRow(int row, Action<int, float> visit)
    {
        for (int j = 0; j < Width; j++)
            visit(j, Row(row)[j]);
    }

    [MethodImpl(Compile.Inline)]
    public void GatherRow(int row, ColumnSet columns, float* target)
    {
        float* source = Row(row);
        int* indices = columns.Indices;
        for (int j = 0, count = columns.Count; j < count; j++)
            target[j] = source[indices[j]];
    }

    [MethodImpl(Compile.Hot)]
    protected override RowChunk SelectFeatures(ColumnSet columns, Arena arena)
    {
        var selected = new DenseChunk(IsPositive, Rows, columns.Count);
        selected.Allocate(arena, new ReadOnlySpan<float>(Weights, Rows));
        for (int i = 0; i < Rows; i++)
            GatherRow(i, columns, selected.Row(i));
        return selected;
    }
}
