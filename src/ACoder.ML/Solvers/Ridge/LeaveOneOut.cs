using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Approximate leave-one-out. Left out, a row would have its scores less q times its residuals, where q is the variance that the other
/// rows leave in them. One q serves all the rows: the one at which their leverages add up to the degrees of freedom.
/// </summary>
internal static class LeaveOneOut
{
    // The leverages are summed at this many values of q, each this many times the last.
    private const int Values = 10;
    private const double Spacing = 3;

    // The slope is a difference over scalings of the scores by this share either way.
    private const double Scaling = 0.05;

    // Classes are nearly separated once they have this many degrees of freedom for each unit of their summed loss.
    private const double SeparatedRatio = 2;

    public static bool IsDue(Loss loss, LossSums totals, double freedom, SampleSize sample) =>
        loss.IsOfClasses && freedom > SeparatedRatio * sample.Effective * totals.Loss;

    /// <summary>
    /// The mean loss of the observations left out, and how fast it would fall if their scores were scaled up. Unless the classes are
    /// nearly separated, it takes no pass, and gives the solution's own loss and no fall.
    /// </summary>
    /// <param name="point">The solution.</param>
    /// <param name="totals">Its sums.</param>
    /// <param name="freedom">Its degrees of freedom.</param>
    /// <param name="sample">The evidence that the rows hold.</param>
    public static (double Loss, double Fall) Of(ModelPoint point, LossSums totals, double freedom, SampleSize sample)
    {
        if (!IsDue(point.Loss, totals, freedom, sample))
            return (totals.Loss, 0);
        using var arena = new Arena();
        RowSet rows = point.Rows;
        double least = freedom / totals.Curvature / Spacing;
        NativeVector leverages = rows.Sum(new LeverageSum(point, sample, least), arena);
        int below = 0;
        while (below < Values - 2 && leverages[below + 1] < freedom)
            below++;
        double place = below + Math.Clamp((freedom - leverages[below]) / (leverages[below + 1] - leverages[below]), 0, 1);

        NativeVector constants = arena.Zeros(rows.Layout.Scores);
        if (rows.Layout.HasBias)
            point.Loss.WriteBestConstants(rows.LabelShares, rows.Shape.Rows, constants);
        NativeVector losses = rows.Sum(new LossSum(point, sample, least * Math.Pow(Spacing, place), constants), arena);
        return ((losses[0] + losses[1]) / 2, (losses[0] - losses[1]) / (2 * Scaling));
    }

    private sealed class LeverageSum(ModelPoint point, SampleSize sample, double least) : RowSum
    {
        public override int Length => Values;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            point.CurvatureOf(visit);
            for (int i = 0; i < visit.Chunk.Rows; i++)
            {
                double count = sample.CountOf(visit.Chunk, i);
                double variance = least / count;
                for (int value = 0; value < Values; value++, variance *= Spacing)
                    sums[value] += count * point.Loss.Leverage(visit.Chunk, i, variance);
            }
        }
    }

    /// <summary>The loss with the scores scaled down about the constant model's, and with them scaled up.</summary>
    private sealed class LossSum(ModelPoint point, SampleSize sample, double variance, NativeVector constants) : RowSum
    {
        public override int Length => 2;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = visit.Chunk;
            int count = constants.Length;
            NativeVector scores = point.ScoresOf(visit);
            NativeVector residuals = visit.Scratch.Copy(scores);
            NativeVector scaled = visit.Scratch.Vector(count);
            LossSums unused = default;
            point.ToResiduals(visit, residuals, ref unused);
            for (int i = 0; i < chunk.Rows; i++)
            {
                Vectors.AddScaled(-variance / sample.CountOf(chunk, i), residuals.Slice(i * count, count), scores.Slice(i * count, count));
                for (int side = 0; side < Length; side++)
                {
                    double factor = side == 0 ? 1 - Scaling : 1 + Scaling;
                    Vectors.Combine(factor, scores.Slice(i * count, count), 1 - factor, constants, scaled);
                    sums[side] += point.Rows.WeightOf(chunk, i) * point.Loss.Value(scaled, chunk.Labels[i]);
                }
            }
        }
    }
}
