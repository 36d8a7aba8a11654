using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>Each column's weighted mean, and its weighted sum of squares about that mean.</summary>
internal readonly record struct ColumnMoments(double Mass, NativeVector Means, NativeVector Squares)
{
    /// <summary>A sum of squares below this share of mass · mean² may be nothing but rounding.</summary>
    public const double Resolution = 1e-13;

    /// <summary>Moments under the example weights. Without centring, the means are taken as zero.</summary>
    public static ColumnMoments OfData(RowSet rows, bool centre, Arena arena) => Compute(new MomentSum(rows, null), rows, centre, arena);

    /// <summary>
    /// Moments under the loss's curvature: the diagonal of its Hessian on centred columns. Several scores share those of each
    /// row's bound, so that no step adds the same to all of them.
    /// </summary>
    public static ColumnMoments OfCurvature(ModelPoint point, Arena arena) =>
        Compute(new MomentSum(point.Rows, point), point.Rows, point.Rows.Layout.HasBias, arena);

    [MethodImpl(Compile.Hot)]
    private static ColumnMoments Compute(MomentSum sum, RowSet rows, bool centre, Arena arena)
    {
        int width = rows.Width;
        NativeVector sums = rows.Sum(sum, arena);
        NativeVector means = sums.Slice(0, width);
        NativeVector squares = sums.Slice(width, width);
        double mass = sums[2 * width];
        double inverse = centre ? 1 / mass : 0;
        for (int j = 0; j < width; j++)
        {
            double centred = squares[j] - means[j] * means[j] * inverse;
            double floor = Resolution * squares[j];
            squares[j] = centred > floor ? centred : floor;
            means[j] *= inverse;
        }

        return new ColumnMoments(mass, means, squares);
    }

    private sealed class MomentSum(RowSet rows, ModelPoint? point) : RowSum
    {
        public override int Length => 2 * rows.Width + 1;

        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            int width = rows.Width;
            NativeVector weights = point?.CurvatureOf(visit) ?? WeightsOf(visit);
            visit.Chunk.AddMoments(weights, sums.Slice(0, width), sums.Slice(width, width));
            sums[2 * width] += Vectors.Sum(weights.Slice(0, visit.Chunk.Rows));
        }

        [MethodImpl(Compile.Hot)]
        private NativeVector WeightsOf(ChunkVisit visit)
        {
            NativeVector weights = visit.RowBuffer();
            NativeArray<float> stored = visit.Chunk.Weights;
            NativeVector labels = visit.Chunk.Labels;
            ReadOnlySpan<double> scales = [rows.Scale.Rest, rows.Scale.AboveZero];
            for (int i = 0; i < visit.Chunk.Rows; i++)
                weights[i] = Vectors.Widen(stored[i]) * scales[labels[i] > 0 ? 1 : 0];
            return weights;
        }
    }
}
