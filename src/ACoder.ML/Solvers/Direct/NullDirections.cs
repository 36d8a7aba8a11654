using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>The directions along which an exact model's columns cancel.</summary>
internal static class NullDirections
{
    // Columns that a huge row ties together have parts of a null direction that are alike in size, and far above this share.
    private const double MinorShare = 1e-3;

    // Columns that leave this share of their terms in a row do not cancel there.
    private const double UncancelledShare = 1e-3;

    // A row is lost if its terms are below this share of its columns' lengths, though it has this share of all the curvature.
    private const double LostShare = 1e-12;
    private const double TellingShare = 1e-9;

    /// <summary>The sum of a multiple of each, without the parts that are below a share of its dependent variable's.</summary>
    public static double[] Combine(ExactModel model, Func<int, double> amountOf, double leastShare)
    {
        double[] sum = new double[model.Size];
        foreach (int variable in model.Factor.Dependent)
        {
            if (amountOf(variable) is not 0 and double amount)
                Vectors.AddScaled(amount, model.Trim(model.Factor.NullDirection(variable), variable, leastShare), sum);
        }

        return sum;
    }

    /// <summary>Huge rows can make columns look dependent that the other rows tell apart. This takes a pass to see.</summary>
    public static bool AreTrue(ExactModel model, double curvature)
    {
        if (!model.HasDependentColumns)
            return true;

        // Unrelated amounts keep one combination from hiding another.
        double Amount(int a) => model.LengthOf(a) > 0 ? (1 + new SplitMix(a).NextDouble()) / model.LengthOf(a) : 0;
        using var arena = new Arena();
        var sum = new LostRowSum(model, curvature, arena.Copy(Combine(model, Amount, 0)), arena.Copy(Combine(model, Amount, MinorShare)));
        return model.Point.Rows.Sum(sum, arena)[0] == 0;
    }

    /// <summary>Counts the lost rows that have curvature along a direction, both whole and with its major parts only.</summary>
    private sealed class LostRowSum(ExactModel model, double curvature, NativeVector whole, NativeVector major) : RowSum
    {
        public override int Length => 1;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            model.Point.CurvatureOf(visit);
            RowChunk chunk = visit.Select(model.Columns);
            NativeVector diagonals = visit.RowBuffer();
            model.Point.Loss.WriteDiagonals(chunk, diagonals);
            NativeVector byWhole = ApplyCurvature(visit, chunk, whole);
            NativeVector byMajor = ApplyCurvature(visit, chunk, major);
            for (int i = 0, scores = chunk.Scores; i < chunk.Rows; i++)
            {
                double terms = TermsOf(chunk.Stored(i), scores);
                for (int p = i * scores; p < (i + 1) * scores && terms * Math.Sqrt(curvature) < LostShare; p++)
                {
                    bool isCurved = Math.Min(Math.Abs(byWhole[p]), Math.Abs(byMajor[p])) > UncancelledShare * terms * diagonals[p];
                    sums[0] += isCurved && diagonals[p] > TellingShare * curvature ? 1 : 0;
                }
            }
        }

        private NativeVector ApplyCurvature(ChunkVisit visit, RowChunk chunk, NativeVector direction)
        {
            NativeVector changes = visit.RowBuffer();
            chunk.Multiply(direction, changes);
            model.Point.Loss.ApplyCurvature(chunk, changes);
            return changes;
        }

        [MethodImpl(Compile.Inline)]
        private double TermsOf(SparseRow row, int scores)
        {
            double terms = 0;
            for (int a = model.Layout.WeightCount; a < major.Length; a++)
                terms += Math.Abs(major[a]);
            for (int p = 0; p < row.Count; p++)
            {
                for (int k = 0, a = (int)row.IndexAt(p) * scores; k < scores; k++)
                    terms += Math.Abs(row.ValueAt(p) * major[a + k]);
            }

            return terms;
        }
    }
}
