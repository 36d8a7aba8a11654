using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

// The products for rows that have a score for each class.
internal abstract unsafe partial class RowChunk
{
    public int Scores => Layout.Scores;

    /// <summary>The entries that are stored.</summary>
    public abstract long Entries { get; }

    protected virtual long ClassCost => Entries * (3 + Scores / 2) + Rows * (30 + 20L * Scores);

    protected virtual double ClassGramCost => ClassCost + (double)Entries * Entries / Rows * (1 + Scores * (Scores / 16.0));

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

    /// <summary>A row's features as they lie, with null for indices or values that are not stored.</summary>
    public abstract SparseRow Stored(int row);

    [MethodImpl(Compile.Hot)]
    protected virtual void MultiplyClasses(NativeVector coefficients, NativeVector scores, bool isSingle)
    {
        for (int i = 0; i < Rows; i++)
            MultiplyRow(i, coefficients, scores.Slice(i * Scores, Scores));
    }

    /// <summary>The weights' part of <see cref="AddTransposed"/>.</summary>
    [MethodImpl(Compile.Hot)]
    protected virtual void AddClasses(NativeVector values, NativeVector sums, bool isSingle)
    {
        for (int i = 0; i < Rows; i++)
            Stored(i).AddOuterProduct(values.Slice(i * Scores, Scores), sums);
    }
}
