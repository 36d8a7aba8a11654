using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Deals rows in proportion to their Lipschitz constants, so that the step size follows the mean of those and not the largest. Each
/// gets its expected number of draws to within one, in a shuffled order, which leaves far less noise than independent draws do.
/// </summary>
internal sealed class RowDeck
{
    private readonly NativeVector _constants;
    private SplitMix _random;

    [MethodImpl(Compile.Hot)]
    public RowDeck(ModelPoint origin, NativeVector lengths, long seed, Arena arena)
    {
        RowChunk[] chunks = origin.Rows.Chunks;
        _random = new SplitMix(seed);
        _constants = arena.Vector(lengths.Length);
        Rows = arena.Array<DrawnRow>(lengths.Length);

        NativeArray<SparseRow> rows = origin.Rows.Locate(arena);
        for (int c = 0, next = 0; c < chunks.Length; c++)
        {
            NativeVector curvature = origin.CurvatureOf(new ChunkVisit(chunks[c], c, Worker: 0, arena));
            for (int i = 0; i < chunks[c].Rows; i++, next++)
            {
                _constants[next] = curvature[i] * lengths[next];
                Rows[next] = new DrawnRow(rows[next], (float)(1 / lengths[next]), c);
                Nonzeros += Rows[next].Row.Count;
            }
        }

        MeanLipschitz = Vectors.Sum(_constants);
    }

    /// <summary>Every row. Its curvature over its chance is its factor times <see cref="MeanLipschitz"/>.</summary>
    public NativeArray<DrawnRow> Rows { get; }

    public long Nonzeros { get; }

    /// <summary>The Lipschitz constant of one drawn row's estimate of the gradient.</summary>
    public double MeanLipschitz { get; }

    public double ChanceOf(int row) => _constants[row] / MeanLipschitz;

    /// <summary>Fills <paramref name="draws"/> with places in <see cref="Rows"/>.</summary>
    public void Deal(NativeArray<int> draws) => Deal(_constants, MeanLipschitz, draws, ref _random);

    /// <summary>The same for any rows, given their constants and the sum of those.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Deal(NativeVector constants, double total, NativeArray<int> draws, ref SplitMix generator)
    {
        SplitMix random = generator;
        double drawsPerUnit = draws.Length / total;
        double due = random.NextDouble();
        int dealt = 0;
        for (int i = 0; i < constants.Length; i++)
        {
            due += constants[i] * drawsPerUnit;
            for (int end = Math.Min((int)due, draws.Length); dealt < end; dealt++)
            {
                int place = random.Next(dealt + 1);
                draws[dealt] = draws[place];
                draws[place] = i;
            }
        }

        // Rounding can leave the last draw undealt.
        for (; dealt < draws.Length; dealt++)
            draws[dealt] = draws[0];
        generator = random;
    }
}
