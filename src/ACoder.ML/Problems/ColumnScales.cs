using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>
/// A scale for each column that follows its units and ignores its origin: the variance over the mean absolute deviation. That is
/// near the standard deviation for an amount, and half the gap for a column of two values, however rare one of them is. So a penalty
/// on this scale standardises amounts, and does not blow up rare words or levels.
/// </summary>
internal static class ColumnScales
{
    // A scale of this many standard deviations is set by under 1% of the rows. They are outliers if the other rows vary too, with a
    // scale of at most that many, which takes at least that share of nonzeros.
    private const double SuspectRatio = 5;
    private const double VariedRatio = 3;
    private const double LeastVariedShare = 0.025;

    // Outliers may hide smaller ones, so they are taken off up to this many times.
    private const int MostTrims = 3;

    /// <summary>A constant column has the scale one.</summary>
    [MethodImpl(Compile.Hot)]
    public static double[] Of(TrainingSet data)
    {
        using var arena = new Arena();
        (NativeVector means, NativeVector variances) = (data.Features.Means, data.Features.Variances);
        NativeVector sums = data.Rows.Sum(new DeviationSum(data.Rows, means), arena);
        double[] scales = new double[data.Width];
        List<Bulk> suspects = [];
        for (int j = 0; j < scales.Length; j++)
        {
            double deviation = Math.Sqrt(variances[j]);
            scales[j] = deviation > 0 ? ScaleOf(variances[j], sums[j] + Math.Abs(means[j])) : 1;
            if (deviation > 0 && scales[j] > SuspectRatio * deviation && sums[data.Width + j] >= LeastVariedShare)
                suspects.Add(new Bulk(j, means[j], scales[j]));
        }

        for (int trim = 0; trim < MostTrims && suspects.Count > 0; trim++)
            suspects = Trim(data.Rows, suspects, scales, arena);
        return scales;
    }

    [MethodImpl(Compile.Inline)]
    private static double ScaleOf(double variance, double meanDistance) => meanDistance > 0 ? variance / meanDistance : Math.Sqrt(variance);

    /// <summary>Takes each column's scale from its bulk if that varies, and returns those whose bulk has outliers of its own.</summary>
    private static List<Bulk> Trim(RowSet rows, List<Bulk> suspects, double[] scales, Arena arena)
    {
        var columns = new ColumnSet(rows.Layout, arena);
        suspects.ForEach(bulk => columns.Add(bulk.Column));
        double[] means = new double[suspects.Count];
        NativeVector sums = rows.Sum(new BulkSum(rows, columns, suspects, means), arena);
        double MeanOf(int a, int part) => sums[BulkSum.Parts * a + part] / sums[BulkSum.Parts * a + BulkSum.Weight];
        for (int a = 0; a < means.Length; a++)
            means[a] = (float)MeanOf(a, BulkSum.Distance);
        sums = rows.Sum(new BulkSum(rows, columns, suspects, means), arena);

        List<Bulk> left = [];
        for (int a = 0; a < means.Length; a++)
        {
            double variance = MeanOf(a, BulkSum.Square) - Math.Pow(MeanOf(a, BulkSum.Distance), 2);
            if (!(variance > 0))
                continue;
            double scale = ScaleOf(variance, MeanOf(a, BulkSum.Size));
            if (scale <= VariedRatio * Math.Sqrt(variance))
                scales[suspects[a].Column] = scale;
            else
                left.Add(new Bulk(suspects[a].Column, means[a], scale));
        }

        return left;
    }

    /// <summary>The values of a column that are within a radius of a centre.</summary>
    private readonly record struct Bulk(int Column, double Centre, double Radius);

    /// <summary>Each column's mean distance from its mean, less that of zero; and then its share of nonzeros.</summary>
    private sealed class DeviationSum(RowSet rows, NativeVector means) : RowSum
    {
        public override int Length => 2 * rows.Width;

        public override void Add(ChunkVisit visit, NativeVector sums) =>
            visit.Chunk.AddDistances(rows.WeightsOf(visit), means, sums.Slice(0, rows.Width), sums.Slice(rows.Width, rows.Width));
    }

    /// <summary>Weighted sums over each column's bulk, of the distances from an origin.</summary>
    private sealed class BulkSum(RowSet rows, ColumnSet columns, List<Bulk> bulks, double[] origins) : RowSum
    {
        public const int Weight = 0, Distance = 1, Square = 2, Size = 3, Parts = 4;

        public override int Length => Parts * bulks.Count;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = visit.Select(columns);
            NativeArray<float> values = visit.Scratch.Array<float>(bulks.Count);
            for (int i = 0; i < chunk.Rows; i++)
            {
                double weight = rows.WeightOf(chunk, i);
                values.Span.Clear();
                chunk.Stored(i).AddTo(values);
                for (int a = 0; a < values.Length; a++)
                {
                    if (Math.Abs(values[a] - bulks[a].Centre) >= bulks[a].Radius)
                        continue;
                    double distance = values[a] - origins[a];
                    sums[Parts * a + Weight] += weight;
                    sums[Parts * a + Distance] += weight * distance;
                    sums[Parts * a + Square] += weight * distance * distance;
                    sums[Parts * a + Size] += weight * Math.Abs(distance);
                }
            }
        }
    }
}
