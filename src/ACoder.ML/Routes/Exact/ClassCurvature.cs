using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// The curvature of a loss with several scores, on some features. It is a sum over pairs of classes, each of which pulls
/// its two scores together, so it takes one Gram matrix for each pair and nothing in it cancels.
/// </summary>
internal sealed class ClassCurvature : RowSum
{
    private readonly ModelPoint _point;
    private readonly ColumnSet _columns;
    private readonly int _classes;
    private readonly int _terms;

    /// <summary>The pairs of classes, padded to whole vectors.</summary>
    private readonly int _run;

    private ClassCurvature(ModelPoint point, ColumnSet columns, double relativeCost)
    {
        _point = point;
        _columns = columns;
        _classes = point.Loss.ScoreCount;
        _terms = columns.Layout.Terms;
        int pairs = _classes * (_classes - 1) / 2;
        _run = Vectors.RoundUp(pairs, pairs > 4 ? 8 : 2);
        RelativeCost = relativeCost;
    }

    public override int Length => _terms * _terms * _run;

    public override double RelativeCost { get; }

    /// <summary>The full square matrix.</summary>
    public static double[] Matrix(ModelPoint point, ColumnSet columns, double relativeCost, Arena arena)
    {
        var sum = new ClassCurvature(point, columns, relativeCost);
        return sum.Assemble(point.Rows.Sum(sum, arena));
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        _point.CurvatureOf(visit);
        RowChunk chunk = visit.Select(_columns);
        var gram = new PairGram(chunk.Layout.Terms, chunk.Layout.HasBias, _run, chunk is DenseChunk, sums, visit.Scratch);
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector chances = chunk.ClassNotes(i);
            double total = Vectors.Sum(chances);
            if (total == 0)
                continue;
            for (int first = 1, pair = 0; first < _classes; pair += first++)
                Vectors.Map(chances[first] / total, chances, 0, gram.NextValues.Slice(pair, first));
            gram.Add(chunk.Stored(i));
        }

        gram.Flush();
    }

    [MethodImpl(Compile.Hot)]
    private double[] Assemble(NativeVector sums)
    {
        int size = _columns.Size;
        double[] matrix = new double[size * size];
        for (int f = 0; f < _terms; f++)
        {
            for (int g = 0; g < _terms; g++)
            {
                Span<double> block = matrix.AsSpan((f * size + g) * _classes);
                for (int first = 1, pair = 0; first < _classes; first++)
                {
                    for (int second = 0; second < first; second++, pair++)
                    {
                        double sum = sums[(f * _terms + g) * _run + pair] + (f == g ? 0 : sums[(g * _terms + f) * _run + pair]);
                        block[first * size + second] = block[second * size + first] = -sum;
                        block[first * size + first] += sum;
                        block[second * size + second] += sum;
                    }
                }
            }
        }

        return matrix;
    }
}
