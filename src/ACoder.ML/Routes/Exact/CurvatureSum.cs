using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// The loss's curvature on some features. It is a sum over pairs of scores, each of which pulls its two together, so it takes one
/// Gram matrix for each pair and nothing in it cancels. A lone score is paired with zero.
/// </summary>
internal sealed class CurvatureSum(ModelPoint point, ColumnSet columns, double relativeCost, Arena arena) : RowSum
{
    private readonly PairGram?[] _grams = new PairGram?[point.Rows.Workspace.Team.Size];
    private readonly RowLayout _layout = columns.Layout;

    public override int Length => _layout.Terms * _layout.Terms * Run;

    public override double RelativeCost => relativeCost;

    private int Pairs => Math.Max(_layout.Scores * (_layout.Scores - 1) / 2, 1);

    private int Run => PairGram.RunFor(Pairs);

    /// <summary>The full square matrix.</summary>
    public static double[] Matrix(ModelPoint point, ColumnSet columns, double relativeCost)
    {
        using var arena = new Arena();
        var sum = new CurvatureSum(point, columns, relativeCost, arena);
        return sum.Assemble(point.Rows.Sum(sum, arena));
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        point.CurvatureOf(visit);
        RowChunk chunk = visit.Select(columns);
        PairGram gram = _grams[visit.Worker] ??= new PairGram(_layout.Terms, _layout.HasBias, Pairs, arena);
        NativeVector weights = visit.Scratch.Zeros(Run);
        for (int i = 0; i < chunk.Rows; i++)
        {
            point.Loss.WritePairs(chunk, i, weights);
            gram.Add(chunk.Stored(i), weights, sums);
        }
    }

    public override void Flush(int worker, NativeVector sums) => _grams[worker]?.Flush(sums);

    [MethodImpl(Compile.Hot)]
    private double[] Assemble(NativeVector sums)
    {
        (int size, int terms, int scores, int run) = (_layout.Size, _layout.Terms, _layout.Scores, Run);
        double[] matrix = new double[size * size];
        for (int f = 0; f < terms; f++)
        {
            for (int g = 0; g < terms; g++)
            {
                Span<double> block = matrix.AsSpan((f * size + g) * scores);
                double Sum(int pair) => sums[(f * terms + g) * run + pair] + (f == g ? 0 : sums[(g * terms + f) * run + pair]);
                block[0] = scores == 1 ? Sum(0) : 0;
                for (int first = 1, pair = 0; first < scores; first++)
                {
                    for (int second = 0; second < first; second++)
                    {
                        double sum = Sum(pair++);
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
