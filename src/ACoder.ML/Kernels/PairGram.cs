using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>
/// Σ weight · r rᵀ over sparse rows r in double precision, for each of some weights a row. An entry's sums lie side by side in a run,
/// and each product goes to one side of the diagonal only.
/// </summary>
internal static unsafe class PairGram
{
    /// <summary>Several sums are padded to whole vectors.</summary>
    public static int RunFor(int weightCount) => Vectors.RoundUp(weightCount, weightCount > 4 ? 8 : Math.Min(weightCount, 2));

    /// <param name="row">The row, with its indices.</param>
    /// <param name="terms">Its length.</param>
    /// <param name="weights">A run of them.</param>
    /// <param name="matrix">The sums.</param>
    [MethodImpl(Compile.Hot)]
    public static void Add(SparseRow row, int terms, NativeVector weights, NativeVector matrix)
    {
        int length = weights.Length;
        nint stride = terms * length;
        double* sums = matrix.Pointer(terms * stride);
        double* run = weights.Pointer(length);
        if (length == 1 && row.Values == null)
            SparseKernels.AddOuterProduct(row.Indices, default(UnitValues), row.Count, *run, sums, stride);
        else if (length == 1)
            SparseKernels.AddOuterProduct(row.Indices, new StoredValues(row.Values), row.Count, *run, sums, stride);
        for (int p = 0; length > 1 && p < row.Count; p++)
        {
            var upToDiagonal = new SparseRow(row.Indices, row.Values, p + 1);
            ClassKernels.For(length).AddOuterProduct(upToDiagonal, row.ValueAt(p), run, length, sums + row.IndexAt(p) * stride);
        }
    }
}
