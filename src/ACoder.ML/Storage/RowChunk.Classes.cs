using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

// The products for rows that have a score for each class.
internal abstract unsafe partial class RowChunk
{
    public int Scores => Layout.Scores;

    /// <summary>The entries that are stored.</summary>
    public abstract long Entries { get; }

    private long ClassCost => Entries * (3 + Scores / 2) + Rows * (30 + 20L * Scores);

    private double ClassGramCost => ClassCost + (double)Entries * Entries / Rows * (1 + Scores * (Scores / 16.0));

    /// <summary>The vector a for which a row's curvature is diag(a) − a aᵀ / Σ a. These come after one bound for each row.</summary>
    [MethodImpl(Compile.Inline)]
    public NativeVector ClassProbabilities(int row) => Curvatures.Slice(Rows + row * Scores, Scores);

    /// <summary>All of a row's scores.</summary>
    [MethodImpl(Compile.Inline)]
    public void MultiplyRow(int row, NativeVector coefficients, NativeVector scores)
    {
        if (Scores == 1)
        {
            scores[0] = MultiplyRow(row, coefficients) + (Layout.HasBias ? coefficients[Width] : 0);
            return;
        }

        ClassKernels.For(Scores).Multiply(Stored(row), coefficients.Pointer(Layout.Size), Scores, scores.Pointer(Scores));
        if (Layout.HasBias)
            Vectors.AddScaled(1, coefficients.Slice(Layout.WeightCount, Scores), scores.Slice(0, Scores));
    }

    /// <summary>Adds a row to the sums, times a value for each score.</summary>
    [MethodImpl(Compile.Inline)]
    public void AddRow(int row, double factor, NativeVector values, NativeVector sums)
    {
        if (Scores == 1)
            AddRow(row, factor * values[0], sums);
        else
            ClassKernels.For(Scores).AddOuterProduct(Stored(row), factor, values.Pointer(Scores), Scores, sums.Pointer(Layout.Size));
        for (int k = 0; Layout.HasBias && k < Scores; k++)
            sums[Layout.WeightCount + k] += factor * values[k];
    }

    /// <summary>A row's features as they lie, with null for indices or values that are not stored.</summary>
    public abstract SparseRow Stored(int row);
}
