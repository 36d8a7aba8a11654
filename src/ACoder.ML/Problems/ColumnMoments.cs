using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>Each column's weighted mean, and its weighted sum of squares about that mean.</summary>
internal readonly record struct ColumnMoments(double Mass, NativeVector Means, NativeVector Squares)
{
    /// <summary>A sum of squares below this share of mass · mean² may be nothing but rounding.</summary>
    public const double Resolution = 1e-13;

    /// <summary>Moments under the example weights. Without centring, the means are taken as zero.</summary>
    public static ColumnMoments OfData(RowSet rows, bool centre, Arena arena) => Compute(new MomentSum(rows, null), rows, centre, arena);

    /// <summary>Moments under the loss's curvature: the diagonal of its Hessian, with the bias eliminated if centred.</summary>
    public static ColumnMoments OfCurvature(ModelPoint point, bool centre, Arena arena) => Compute(new MomentSum(point.Rows, point), point.Rows, centre, arena);

    [MethodImpl(Compile.Hot)]
    private static ColumnMoments Compute(MomentSum sum, RowSet rows, bool centre, Arena arena)
    {
        int width = rows.Width;
        NativeVector sums = rows.Sum(sum, arena), means = sums.Slice(0, width), squares = sums.Slice(width, width);
        double mass = sums[2 * width], inverse = centre ? 1 / mass : 0;
        for (int j = 0; j < width; j++)
        {
            double centred = squares[j] - means[j] * means[j] * inverse, floor = Resolution * squares[j];
            squares[j] = centred > floor ? centred : floor;
            means[j] *= inverse;
        }

        return new ColumnMoments(mass, means, squares);
    }

    private sealed unsafe class MomentSum(RowSet rows, ModelPoint? point) : RowSum
    {
        public override int Length => 2 * rows.Width + 1;

        [SkipLocalsInit]
        public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
        {
            double* weights = stackalloc double[RowChunk.BufferLength];
            if (point is null)
                Widen(chunk, rows.ScaleOf(chunk), weights);
            else
                weights = point.CurvatureOf(chunk);

            chunk.AddMoments(weights, sums, sums + rows.Width);
            sums[2 * rows.Width] += Vectors.Sum(new ReadOnlySpan<double>(weights, chunk.Rows));
        }

        [MethodImpl(Compile.Hot)]
        private static void Widen(RowChunk chunk, double scale, double* weights)
        {
            for (int i = 0; i < chunk.Rows; i++)
                weights[i] = chunk.Weights[i] * scale;
        }
    }
}
