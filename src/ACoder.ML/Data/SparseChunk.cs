using System.Buffers;
using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>Compressed sparse rows. Where every nonzero is 1, the values are left out.</summary>
internal sealed unsafe class SparseChunk(bool isPositive, int rows, int width, int nonzeros, bool isBinary) : RowChunk(isPositive, rows, width)
{
    public int Nonzeros { get; } = nonzeros;

    public bool IsBinary { get; } = isBinary;

    public int* Starts => (int*)(Block + WeightBytes);

    public int* Indices => Starts + Rows + 1;

    public float* Values => (float*)(Indices + Nonzeros);

    // A vector much wider than the cache makes most nonzeros a miss.
    public override long Cost => (Width > 1 << 17 ? 8L : 3L) * Nonzeros + 20L * Rows;

    public override double GramCost => Cost + 0.7 * Nonzeros * Nonzeros / Rows;

    protected override long FeatureBytes => sizeof(int) * (Rows + 1L + (IsBinary ? 1L : 2L) * Nonzeros);

    public override void Multiply(double* vector, double* products) => Multiply(0, Rows, vector, products);

    public override void AddTransposed(double* coefficients, double* sums) => AddTransposed(0, Rows, coefficients, sums);

    public override void AddMoments(double* coefficients, double* sums, double* squares)
    {
        if (IsBinary)
            SparseKernels.AddMoments(Starts, Indices, default(UnitValues), Rows, coefficients, sums, squares);
        else
            SparseKernels.AddMoments(Starts, Indices, new StoredValues(Values), Rows, coefficients, sums, squares);
    }

    [MethodImpl(Compile.Hot)]
    public override double MultiplyRow(int row, double* vector)
    {
        double product;
        Multiply(row, 1, vector, &product);
        return product;
    }

    [MethodImpl(Compile.Hot)]
    public override void AddRow(int row, double coefficient, double* sums) => AddTransposed(row, 1, &coefficient, sums);

    [MethodImpl(Compile.Hot)]
    public override void QuadraticForms(double* squareFactors, double* linearFactors, double* results)
    {
        int* starts = Starts, indices = Indices;
        float* values = Values;
        for (int i = 0; i < Rows; i++)
        {
            double sum = 0;
            for (int p = starts[i]; p < starts[i + 1]; p++)
            {
                double value = IsBinary ? 1 : Vectors.Widen(values[p]);
                sum += value * (value * squareFactors[indices[p]] + linearFactors[indices[p]]);
            }

            results[i] = sum;
        }
    }

    public override float ValueAt(int row, int column)
    {
        int found = new ReadOnlySpan<int>(Indices + Starts[row], Starts[row + 1] - Starts[row]).IndexOf(column);
        return found < 0 ? 0 : IsBinary ? 1 : Values[Starts[row] + found];
    }

    public override void VisitRow(int row, Action<int, float> visit)
    {
        for (int p = Starts[row]; p < Starts[row + 1]; p++)
            visit(Indices[p], IsBinary ? 1 : Values[p]);
    }

    /// <summary>
    /// Writes a row's entries in the chosen columns, renumbered, and returns their count. Each buffer needs one spare
    /// entry, because every entry is written before it is known to be wanted: a branch here would be unpredictable.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public int GatherRow(int row, ColumnSet columns, int* targetIndices, float* targetValues)
    {
        int* indices = Indices, positions = columns.Positions;
        float* values = Values;
        nint count = 0, p = Starts[row], end = Starts[row + 1];
        if (IsBinary)
        {
            for (; p < end; p++)
                count += ~(targetIndices[count] = positions[indices[p]]) >>> 31;
            return (int)count;
        }

        for (; p < end; p++)
        {
            targetValues[count] = values[p];
            count += ~(targetIndices[count] = positions[indices[p]]) >>> 31;
        }

        return (int)count;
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
                starts[i + 1] = count += GatherRow(i, columns, indices + count, values + count);

            var selected = new SparseChunk(IsPositive, Rows, columns.Count, count, IsBinary);
            selected.Allocate(arena, new ReadOnlySpan<float>(Weights, Rows));
            selected.Fill(starts, indices, values);
            ArrayPool<int>.Shared.Return(buffer);
            return selected;
        }
    }

    public void Fill(int* starts, int* indices, float* values)
    {
        Unsafe.CopyBlockUnaligned(Starts, starts, (uint)(Rows + 1) * sizeof(int));
        Unsafe.CopyBlockUnaligned(Indices, indices, (uint)Nonzeros * sizeof(int));
        if (!IsBinary)
            Unsafe.CopyBlockUnaligned(Values, values, (uint)Nonzeros * sizeof(float));
    }

    [MethodImpl(Compile.Inline)]
    private void Multiply(int first, int count, double* vector, double* products)
    {
        if (IsBinary)
            SparseKernels.Multiply(Starts + first, Indices, default(UnitValues), count, vector, products);
        else
            SparseKernels.Multiply(Starts + first, Indices, new StoredValues(Values), count, vector, products);
    }

    [MethodImpl(Compile.Inline)]
    private void AddTransposed(int first, int count, double* coefficients, double* sums)
    {
        if (IsBinary)
            SparseKernels.AddTransposed(Starts + first, Indices, default(UnitValues), count, coefficients, sums);
        else
            SparseKernels.AddTransposed(Starts + first, Indices, new StoredValues(Values), count, coefficients, sums);
    }
}
