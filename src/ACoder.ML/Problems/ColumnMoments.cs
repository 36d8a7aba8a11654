using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>Each column's weighted mean, and its weighted sum of squares about that mean.</summary>
internal readonly record struct ColumnMoments(double Mass, NativeVector Means, NativeVector Squares)
{
    /// <summary>A sum of squares below this share of mass · mean² may be nothing but rounding.</summary>
    public const double Resolution = 1e-13;

    /// <summary>
    /// The size of each column's entries in the rows that hold its weight, which for a rare feature is far above its spread. It is
    /// taken only by <see cref="OfCurvature"/>.
    /// </summary>
    public NativeVector TypicalEntries { get; init; }

    /// <summary>Whether a column's mean is above its spread. It then has few zeros, so centring it keeps sparse rows sparse.</summary>
    [MethodImpl(Compile.Inline)]
    public bool IsOffCentre(int column) => Mass * Means[column] * Means[column] > Squares[column];

    /// <summary>A column's weighted sum of squares about any value.</summary>
    [MethodImpl(Compile.Inline)]
    public double SquaresAbout(int column, double centre) => Squares[column] + Mass * (Means[column] - centre) * (Means[column] - centre);

    /// <summary>Moments under the example weights. Without centring, the means are taken as zero.</summary>
    public static ColumnMoments OfData(RowSet rows, bool centre, Arena arena) =>
        FromSums(rows.Sum(new MomentSum(rows, null), arena), rows.Width, centre);

    /// <summary>
    /// Moments under the loss's curvature: the diagonal of its Hessian on centred columns. Several scores share those of each
    /// row's bound, so that no step adds the same to all of them.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public static ColumnMoments OfCurvature(ModelPoint point, Arena arena)
    {
        RowSet rows = point.Rows;
        var sum = new MomentSum(rows, point);
        NativeVector sums = rows.Sum(sum, arena);
        ColumnMoments moments = FromSums(sums, rows.Width, rows.Layout.HasBias);
        NativeVector sizes = sum.SizesIn(sums);
        NativeVector entries = sizes.Length > 0 ? sizes : arena.Zeros(rows.Width);
        for (int j = 0; j < entries.Length; j++)
        {
            entries[j] = entries[j] > 0 && !moments.IsOffCentre(j)
                ? moments.SquaresAbout(j, 0) / entries[j] : Math.Sqrt(moments.Squares[j] / moments.Mass);
        }

        return moments with { TypicalEntries = entries };
    }

    [MethodImpl(Compile.Hot)]
    private static ColumnMoments FromSums(NativeVector sums, int width, bool centre)
    {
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
        public override int Length => (point is null || rows.Shape.DenseCost > 0 ? 2 : 3) * rows.Width + 1;

        /// <summary>The weighted sums of absolute values. Dense rows have none, since their spread says as much.</summary>
        public NativeVector SizesIn(NativeVector sums) => sums.Slice(2 * rows.Width + 1, Length - 2 * rows.Width - 1);

        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            int width = rows.Width;
            NativeVector weights = point?.CurvatureOf(visit) ?? rows.WeightsOf(visit);
            visit.Chunk.AddMoments(weights, sums.Slice(0, width), sums.Slice(width, width), SizesIn(sums));
            sums[2 * width] += Vectors.Sum(weights.Slice(0, visit.Chunk.Rows));
        }
    }
}
