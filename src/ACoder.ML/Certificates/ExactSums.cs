using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Certificates;

/// <summary>
/// Σ value · x for each variable of a block, some eight digits beyond double precision, and Σ magnitude · |x − centre|. Columns
/// that add up to another then have sums that do, so that a rare level's sum is not lost in the rounding of a common one's.
/// </summary>
/// <param name="block">The variables.</param>
/// <param name="sums">The memory that is summed.</param>
/// <param name="centres">One for each variable. It must be zero unless the block has biases.</param>
internal readonly struct ExactSums(Block block, NativeVector sums, double[] centres)
{
    /// <summary>The sum has left out the centre's part, which rows with nothing stored have too.</summary>
    public double MagnitudeOf(int variable) => centres[variable] == 0 ? sums[2 * block.Size + variable]
        : Math.Abs(sums[2 * block.Size + variable] + Math.Abs(centres[variable]) * MagnitudeOf(block.BiasOf(variable)));

    public static int LengthFor(Block block) => 3 * block.Size;

    public double[] Totals()
    {
        double[] totals = new double[block.Size];
        Vectors.Combine(1, sums, 1, sums.Slice(block.Size, block.Size), totals);
        return totals;
    }

    /// <summary>Adds a chunk of the block's columns. Several values in a row must add up to zero, but for rounding.</summary>
    [MethodImpl(Compile.Hot)]
    public void Add(RowChunk selected, NativeVector values, NativeVector magnitudes, Arena scratch)
    {
        int scores = selected.Scores;
        int size = block.Size;
        NativeVector heads = scratch.Vector(scores);
        NativeVector tails = scratch.Vector(scores);
        for (int i = 0; i < selected.Rows; i++)
        {
            Split(values.Slice(i * scores, scores), (int)selected.Labels[i], heads, tails);
            SparseRow row = selected.Stored(i);
            for (int p = 0, count = row.Count + (block.HasBias ? 1 : 0); p < count; p++)
            {
                double x = p < row.Count ? row.ValueAt(p) : 1;
                int a = p < row.Count ? (int)row.IndexAt(p) * scores : size - 1;
                for (int k = 0; k < scores; k++, a++)
                {
                    sums[size + a] += AddExactly(ref sums[a], heads[k] * x) + tails[k] * x;
                    sums[2 * size + a] += magnitudes[i * scores + k] * (Math.Abs(x - centres[a]) - Math.Abs(centres[a]));
                }
            }
        }
    }

    /// <summary>Shortens the leading parts, so that those of other threads and processes add to them without rounding.</summary>
    public void Flush()
    {
        for (int a = 0; a < block.Size; a++)
        {
            sums[block.Size + a] += sums[a] - Head(sums[a]);
            sums[a] = Head(sums[a]);
        }
    }

    /// <summary>The first 29 bits, whose product with a float is exact.</summary>
    [MethodImpl(Compile.Inline)]
    private static double Head(double value) => BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(value) >> 24 << 24);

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
    private static void Split(NativeVector values, int label, NativeVector heads, NativeVector tails)
    {
        double total = 0;
        double lost = 0;
        for (int k = 0; k < values.Length; k++)
        {
            heads[k] = Head(values[k]);
            tails[k] = values[k] - heads[k];
            lost += AddExactly(ref total, values[k]);
        }

        if (values.Length > 1)
            tails[label] -= total + lost;
    }
}
