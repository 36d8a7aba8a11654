using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Each column's mean over the rows where it is not NaN, under the example weights.</summary>
internal sealed class ObservedMeans(int width) : RowSum
{
    // Each column has the weighted sum of its values, and the weight and the count of its missing cells. All rows' weight is last.
    private const int Sum = 0;
    private const int MissingWeight = 1;
    private const int MissingCount = 2;
    private const int SumsPerColumn = 3;

    public override int Length => SumsPerColumn * width + 1;

    /// <summary>A column with no values at all gets zero.</summary>
    public static float[] Of(RowSet rows)
    {
        using var arena = new Arena();
        NativeVector sums = rows.Sum(new ObservedMeans(rows.Width), arena);
        float[] means = new float[rows.Width];
        for (int j = 0; j < means.Length; j++)
        {
            NativeVector column = sums.Slice(SumsPerColumn * j, SumsPerColumn);
            double observedWeight = sums.Span[^1] - column[MissingWeight];
            bool isObserved = column[MissingCount] < rows.Shape.Rows && observedWeight > 0;
            means[j] = isObserved ? (float)(column[Sum] / observedWeight) : 0;
        }

        return means;
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        for (int i = 0; i < visit.Chunk.Rows; i++)
        {
            double weight = visit.Chunk.Weights[i];
            sums[Length - 1] += weight;
            SparseRow row = visit.Chunk.Stored(i);
            for (int p = 0; p < row.Count; p++)
            {
                int first = SumsPerColumn * (int)row.IndexAt(p);
                if (double.IsNaN(row.ValueAt(p)))
                {
                    sums[first + MissingWeight] += weight;
                    sums[first + MissingCount]++;
                }
                else
                {
                    sums[first + Sum] += weight * row.ValueAt(p);
                }
            }
        }
    }
}
