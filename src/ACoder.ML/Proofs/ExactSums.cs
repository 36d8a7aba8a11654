using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>
/// Σ value · x for each coefficient, some eight digits beyond double precision, and Σ magnitude · |x − centre|. Columns
/// that add up to another then have sums that do, so that a rare level's sum is not lost in the rounding of a common one's.
/// </summary>
/// <param name="layout">The coefficients.</param>
/// <param name="sums">The memory that is summed.</param>
/// <param name="centres">One for each term. It must be zero unless there are biases.</param>
internal readonly struct ExactSums(RowLayout layout, NativeVector sums, double[] centres)
{
    // The first 29 bits of a double, whose product with a float is exact.
    private const long HeadBits = -1L << 24;

    /// <summary>The sum has left out the centre's part, which rows with nothing stored have too.</summary>
    public double MagnitudeOf(int a) => centres[a / layout.Scores] is not 0 and double centre
        ? Math.Abs(sums[2 * layout.Size + a] + Math.Abs(centre) * MagnitudeOf(layout.BiasOf(a))) : sums[2 * layout.Size + a];

    public static int LengthFor(RowLayout layout) => 3 * layout.Size;

    public double[] Totals()
    {
        double[] totals = new double[layout.Size];
        Vectors.Combine(1, sums, 1, sums.Slice(layout.Size, layout.Size), totals);
        return totals;
    }

    /// <summary>Adds a chunk. Several values in a row must add up to zero, but for rounding.</summary>
    [MethodImpl(Compile.Hot)]
    public void Add(RowChunk selected, NativeVector values, NativeVector magnitudes, Arena scratch)
    {
        int scores = selected.Scores;
        int size = layout.Size;
        NativeVector heads = scratch.Vector(scores);
        NativeVector tails = scratch.Vector(scores);
        for (int i = 0; i < selected.Rows; i++)
        {
            Split(values.Slice(i * scores, scores), (int)selected.Labels[i], heads, tails);
            SparseRow row = selected.Stored(i);
            for (int p = 0, count = row.Count + (layout.HasBias ? 1 : 0); p < count; p++)
            {
                double x = p < row.Count ? row.ValueAt(p) : 1;
                int term = p < row.Count ? (int)row.IndexAt(p) : layout.Width;
                double distance = Math.Abs(x - centres[term]) - Math.Abs(centres[term]);
                (int k, int a) = (0, term * scores);
                for (; k <= scores - Vector<double>.Count; k += Vector<double>.Count, a += Vector<double>.Count)
                {
                    sums.Lanes(size + a) += AddExactly(ref sums.Lanes(a), heads.Lanes(k) * x) + tails.Lanes(k) * x;
                    sums.Lanes(2 * size + a) += magnitudes.Lanes(i * scores + k) * distance;
                }

                for (; k < scores; k++, a++)
                {
                    sums[size + a] += AddExactly(ref sums[a], heads[k] * x) + tails[k] * x;
                    sums[2 * size + a] += magnitudes[i * scores + k] * distance;
                }
            }
        }
    }

    /// <summary>Shortens the leading parts, so that those of other threads and processes add to them without rounding.</summary>
    public void Flush()
    {
        for (int a = 0; a < layout.Size; a++)
        {
            sums[layout.Size + a] += sums[a] - Head(sums[a]);
            sums[a] = Head(sums[a]);
        }
    }

    [MethodImpl(Compile.Inline)]
    private static double Head(double value) => BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(value) & HeadBits);

    /// <summary>Returns what the rounded sum has lost (Knuth's two-sum).</summary>
    [MethodImpl(Compile.Inline)]
    private static double AddExactly(ref double sum, double term)
    {
        double before = sum;
        sum = before + term;
        double added = sum - before;
        return before - (sum - added) + (term - added);
    }

    [MethodImpl(Compile.Inline)]
    private static Vector<double> AddExactly(ref Vector<double> sum, Vector<double> term)
    {
        Vector<double> before = sum;
        sum = before + term;
        Vector<double> added = sum - before;
        return before - (sum - added) + (term - added);
    }

    [MethodImpl(Compile.Inline)]
    private static void Split(NativeVector values, int label, NativeVector heads, NativeVector tails)
    {
        Vector<double> totals = default;
        Vector<double> losts = default;
        int k = 0;
        for (; k <= values.Length - Vector<double>.Count; k += Vector<double>.Count)
        {
            heads.Lanes(k) = Vector.AsVectorDouble(Vector.AsVectorInt64(values.Lanes(k)) & new Vector<long>(HeadBits));
            tails.Lanes(k) = values.Lanes(k) - heads.Lanes(k);
            losts += AddExactly(ref totals, values.Lanes(k));
        }

        double total = 0;
        double lost = Vector.Sum(losts);
        for (int lane = 0; k > 0 && lane < Vector<double>.Count; lane++)
            lost += AddExactly(ref total, totals[lane]);
        for (; k < values.Length; k++)
        {
            heads[k] = Head(values[k]);
            tails[k] = values[k] - heads[k];
            lost += AddExactly(ref total, values[k]);
        }

        if (values.Length > 1)
            tails[label] -= total + lost;
    }
}
