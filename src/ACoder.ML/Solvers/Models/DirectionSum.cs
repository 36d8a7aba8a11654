using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>The products that <see cref="PreciseProducts"/> asks for, by way of each row's own change of score.</summary>
internal sealed class DirectionSum(ModelPoint point, ColumnSet columns, NativeVector directions, int count, bool withPairs) : RowSum
{
    // Pairs need every direction's changes at once, so they are taken for about this many scores at a time.
    private const int ScoresAtATime = 256;

    public override int Length => count * (columns.Size + count);

    public override double RelativeCost => count;

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        point.CurvatureOf(visit);
        RowChunk chunk = visit.Select(columns);
        int size = columns.Size;
        int length = chunk.Rows * chunk.Scores;
        NativeVector pairs = sums.Slice(count * size, count * count);
        NativeVector changes = visit.RowBuffer();
        NativeVector products = visit.RowBuffer();
        for (int i = 0; i < count; i++)
        {
            point.Rows.Workspace.Checkpoint();
            chunk.Multiply(directions.Slice(i * size, size), changes);
            products.CopyFrom(changes.Slice(0, length));
            point.Loss.ApplyCurvature(chunk, products);
            chunk.AddTransposed(products, sums.Slice(i * size, size));
            pairs[i * count + i] += withPairs ? 0 : Vectors.Dot(changes.Slice(0, length), products);
        }

        if (withPairs)
            AddPairs(chunk, pairs, visit.Scratch);
    }

    [MethodImpl(Compile.Hot)]
    private void AddPairs(RowChunk chunk, NativeVector pairs, Arena scratch)
    {
        int scores = chunk.Scores;
        int stretch = Math.Max(ScoresAtATime / scores, 1);
        NativeVector changes = scratch.Vector(count * stretch * scores);
        NativeVector products = scratch.Vector(stretch * scores);
        for (int first = 0; first < chunk.Rows; first += stretch)
        {
            point.Rows.Workspace.Checkpoint();
            int length = Math.Min(stretch, chunk.Rows - first) * scores;
            for (int i = 0; i < count; i++)
            {
                NativeVector direction = directions.Slice(i * columns.Size, columns.Size);
                for (int p = 0, row = first; p < length; p += scores, row++)
                {
                    NativeVector change = changes.Slice(i * length + p, scores);
                    chunk.MultiplyRow(row, direction, change);
                    products.Slice(p, scores).CopyFrom(change);
                    point.Loss.ApplyRowCurvature(chunk, row, products.Slice(p, scores));
                }

                for (int other = 0; other <= i; other++)
                    pairs[i * count + other] += Vectors.Dot(changes.Slice(other * length, length), products);
            }
        }
    }
}
