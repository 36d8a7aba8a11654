using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// The squared lengths of the Hessian's terms in a diagonal metric. A term's length is the sum of its scores' parts, and a part is
/// that of the row's features plus that of the score's bias.
/// </summary>
/// <param name="OfRows">The features' part: one for each row, or one for each row and score.</param>
/// <param name="OfBiases">The bias's part for each score, which is zero if there is none.</param>
internal sealed record TermLengths(NativeVector OfRows, NativeVector OfBiases)
{
    /// <summary>In a metric that all of a feature's weights share. It takes a pass.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="inverseMetric">One over each feature's metric.</param>
    /// <param name="centres">What is taken from each feature.</param>
    /// <param name="ofBiases">One over each bias's metric.</param>
    /// <param name="arena">Memory for the lengths.</param>
    public static TermLengths Of(RowSet rows, NativeVector inverseMetric, NativeVector centres, NativeVector ofBiases, Arena arena)
    {
        // Σ m (x − μ)² = Σ x (x m − 2 μ m) + Σ μ² m, which leaves sparse rows sparse.
        NativeVector linear = arena.Vector(rows.Width);
        Vectors.Multiply(centres, inverseMetric, linear);
        double constant = Vectors.Dot(linear, centres);
        Vectors.Map(-2, linear, 0, linear);
        NativeVector lengths = arena.Vector(checked((int)rows.Shape.Rows));
        rows.Sum(new LengthSum(rows.FirstRows(), inverseMetric, linear, constant, lengths), default(NativeVector));
        return new TermLengths(lengths, ofBiases);
    }

    /// <summary>Writes the parts of every score of some rows.</summary>
    [MethodImpl(Compile.Hot)]
    public void Write(int firstRow, int allRows, NativeVector parts)
    {
        int scores = OfBiases.Length;
        if (OfRows.Length > allRows)
            parts.CopyFrom(OfRows.Slice(firstRow * scores, parts.Length));
        else if (scores == 1)
            Vectors.Map(1, OfRows.Slice(firstRow, parts.Length), OfBiases[0], parts);
        for (int row = firstRow, p = 0; OfRows.Length == allRows && scores > 1 && p < parts.Length; row++, p += scores)
            Vectors.Map(1, OfBiases, OfRows[row], parts.Slice(p, scores));
    }

    private sealed class LengthSum(int[] firstRows, NativeVector squares, NativeVector linear, double constant, NativeVector all) : RowSum
    {
        public override int Length => 0;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector lengths = all.Slice(firstRows[visit.Index], visit.Chunk.Rows);
            visit.Chunk.QuadraticForms(squares, linear, lengths);
            for (int i = 0; i < lengths.Length; i++)
                lengths[i] = Vectors.Max(lengths[i] + constant, 0);
        }
    }
}
