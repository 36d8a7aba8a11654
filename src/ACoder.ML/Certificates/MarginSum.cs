using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Certificates;

/// <summary>The pass that looks at every row's margins along a direction. Each falls, gains, or is level to within its rounding.</summary>
internal sealed class MarginSum(ModelPoint direction, NativeVector largestWeights) : RowSum
{
    // A margin is a difference of two sums, along a direction that is itself rounded. This is its error for each term of them.
    private const double Rounding = 8 * Checker.Epsilon;

    // A margin is not known to be level if a whole term of it is within this many times its error.
    private const double Resolved = 4;

    // The count of falling margins, the sum of the gains, and the sum of the level margins' errors.
    private const int Falling = 0, Gained = 1, Hidden = 2, Totals = 3;

    /// <summary>After the totals, each weight has Σ |x| over the level margins and over the gaining ones.</summary>
    public override int Length => Totals + 2 * direction.Rows.Layout.WeightCount;

    /// <summary>Whether no margin falls, and they gain more than any fall that is hidden in the level ones could pay for.</summary>
    public static bool FallsForEver(ModelPoint direction)
    {
        using var arena = new Arena();
        NativeVector largest = arena.Zeros(direction.Rows.Width + 1);
        for (int j = 0, scores = direction.Loss.ScoreCount; j < direction.Coefficients.Length; j++)
            largest[j / scores] = Math.Max(largest[j / scores], Math.Abs(direction.Coefficients[j]));
        NativeVector sums = direction.Rows.Sum(new MarginSum(direction, largest), arena);

        // A huge cell turns a change that the other rows cannot see into a large gain.
        double leverage = 1;
        for (int p = Totals; p < sums.Length; p += 2)
            leverage = sums[p] > 0 ? Math.Max(leverage, sums[p + 1] / sums[p]) : leverage;
        return sums[Falling] == 0 && sums[Gained] > leverage * sums[Hidden];
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        RowChunk chunk = visit.Chunk;
        NativeVector scores = direction.ScoresOf(visit);
        for (int i = 0; i < chunk.Rows; i++)
        {
            if (chunk.Weights[i] == 0)
                continue;
            SparseRow row = chunk.Stored(i);
            (double error, double smallestTerm) = Measure(row);
            Span<double> margins = scores.Slice(i * chunk.Scores, chunk.Scores);
            bool canGain = direction.Loss.ToMargins(margins, chunk.Labels[i]);
            foreach (double margin in margins)
            {
                if (Math.Abs(margin) <= error && smallestTerm > Resolved * error)
                    sums[Hidden] += error;
                else if (margin > error && canGain)
                    sums[Gained] += margin;
                else
                    sums[Falling]++;
            }

            for (int p = 0; p < row.Count; p++)
            {
                int feature = (int)row.IndexAt(p);
                for (int k = 0; k < margins.Length && largestWeights[feature] > 0; k++)
                    sums[Totals + 2 * (feature * margins.Length + k) + (margins[k] > error ? 1 : 0)] += Math.Abs(row.ValueAt(p));
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private (double Error, double SmallestTerm) Measure(SparseRow row)
    {
        double size = largestWeights[direction.Rows.Width];
        double smallest = double.PositiveInfinity;
        int terms = 1;
        for (int p = 0; p < row.Count; p++)
        {
            double term = Math.Abs(row.ValueAt(p)) * largestWeights[(int)row.IndexAt(p)];
            size += term;
            terms += term > 0 ? 1 : 0;
            smallest = term > 0 ? Math.Min(smallest, term) : smallest;
        }

        return (Rounding * terms * size, smallest);
    }
}
