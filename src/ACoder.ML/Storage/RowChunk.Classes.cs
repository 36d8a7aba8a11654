using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

// The products for rows that have a score for each class.
internal abstract unsafe partial class RowChunk
{
    public int Scores => Layout.Scores;

    /// <summary>The entries that are stored.</summary>
    protected abstract long Entries { get; }

    private long ClassCost => Entries * (3 + Scores / 2) + Rows * (30 + 20L * Scores);

    private double ClassGramCost => ClassCost + (double)Entries * Entries / Rows * (1 + Scores * (Scores / 16.0));

    /// <summary>The vector a for which a row's curvature is diag(a) − a aᵀ / Σ a. These come after one bound for each row.</summary>
    [MethodImpl(Compile.Inline)]
    public NativeVector ClassNotes(int row) => Notes.Slice(Rows + row * Scores, Scores);

    /// <summary>All of a row's scores.</summary>
    [MethodImpl(Compile.Inline)]
    public void MultiplyRow(int row, NativeVector vector, NativeVector products)
    {
        if (Scores > 1)
            ClassKernels.For(Scores).Multiply(Stored(row), vector.Pointer(Width * Scores), Scores, products.Pointer(Scores));
        else
            products[0] = MultiplyRow(row, vector);
    }

    /// <summary>Adds a row to the sums, times a coefficient for each score.</summary>
    [MethodImpl(Compile.Inline)]
    public void AddRow(int row, double factor, NativeVector coefficients, NativeVector sums)
    {
        if (Scores > 1)
        {
            ClassKernels.For(Scores)
                .AddOuterProduct(Stored(row), factor, coefficients.Pointer(Scores), Scores, sums.Pointer(Width * Scores));
        }
        else
        {
            AddRow(row, factor * coefficients[0], sums);
        }
    }

    /// <summary>
    /// For each pair of a row's entries, adds their product times the coefficients to that pair's run in a square matrix. A pair
    /// goes to one side of the diagonal only.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public void AddPairs(int row, NativeVector coefficients, NativeVector matrix)
    {
        int run = coefficients.Length;
        ClassKernels kernels = ClassKernels.For(run);
        SparseRow entries = Stored(row);
        double* sums = matrix.Pointer((long)Width * Width * run);
        for (int p = 0; p < entries.Count; p++)
        {
            nint column = entries.Indices == null ? p : entries.Indices[p];
            double value = entries.Values == null ? 1 : entries.Values[p];
            if (value != 0)
            {
                kernels.AddOuterProduct(
                    new(entries.Indices, entries.Values, p + 1), value, coefficients.Pointer(run), run, sums + column * Width * run);
            }
        }
    }

    /// <summary>A row as it lies, with null for indices or values that are not stored.</summary>
    public abstract SparseRow Stored(int row);

    [MethodImpl(Compile.Hot)]
    private void MultiplyClasses(NativeVector vector, NativeVector products)
    {
        for (int i = 0; i < Rows; i++)
            MultiplyRow(i, vector, products.Slice(i * Scores, Scores));
    }

    [MethodImpl(Compile.Hot)]
    private void AddTransposedClasses(NativeVector coefficients, NativeVector sums)
    {
        for (int i = 0; i < Rows; i++)
            AddRow(i, 1, coefficients.Slice(i * Scores, Scores), sums);
    }
}
