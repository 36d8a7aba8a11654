using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Deals rows in proportion to their Lipschitz constants. Each gets its expected number of draws to within one, in a
/// shuffled order, which leaves far less noise at the end of an epoch than independent draws do.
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

        int scores = origin.Loss.ScoreCount;
        Chances = arena.Array<float>(scores > 1 ? checked(lengths.Length * scores) : 0);

        int longest = 0;
        foreach (RowChunk chunk in chunks)
            longest = Math.Max(longest, chunk.LongestRow);
        NativeArray<int> counting = arena.Array<int>(longest);
        NativeArray<float> ones = arena.Array<float>(longest);
        ones.Span.Fill(1);
        for (int j = 0; j < longest; j++)
            counting[j] = j;

        for (int c = 0, next = 0; c < chunks.Length; c++)
        {
            NativeVector curvature = origin.CurvatureOf(new ChunkVisit(chunks[c], c, Worker: 0, arena));
            for (int i = 0; i < chunks[c].Rows; i++, next++)
            {
                _constants[next] = curvature[i] * lengths[next];
                double overBound = scores > 1 ? WriteChances(chunks[c], i, Chances.Slice(next * scores, scores)) : 1;
                Rows[next] = new DrawnRow(chunks[c].Locate(i, counting, ones), (float)(overBound / lengths[next]));
                Nonzeros += Rows[next].Row.Count;
            }
        }

        MeanLipschitz = Vectors.Sum(_constants);
    }

    /// <summary>Every row. Its curvature over its chance is its factor times <see cref="MeanLipschitz"/>.</summary>
    public NativeArray<DrawnRow> Rows { get; }

    /// <summary>With several scores, each row's chances of the classes, which shape its curvature.</summary>
    public NativeArray<float> Chances { get; }

    public long Nonzeros { get; }

    /// <summary>The Lipschitz constant of one drawn row's estimate of the gradient.</summary>
    public double MeanLipschitz { get; }

    /// <summary>Fills <paramref name="draws"/> with places in <see cref="Rows"/>.</summary>
    [MethodImpl(Compile.Hot)]
    public void Deal(NativeArray<int> draws)
    {
        SplitMix random = _random;
        double drawsPerUnit = draws.Length / MeanLipschitz;
        double due = random.NextDouble();
        int dealt = 0;
        for (int i = 0; i < _constants.Length; i++)
        {
            due += _constants[i] * drawsPerUnit;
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
        _random = random;
    }

    /// <summary>Returns the row's weight over the bound on its curvature, by which it is drawn.</summary>
    [MethodImpl(Compile.Inline)]
    private static double WriteChances(RowChunk chunk, int row, NativeArray<float> chances)
    {
        // Smaller chances would be subnormal in products, which is slow.
        const double Negligible = 1e-20;
        NativeVector weighted = chunk.ClassNotes(row);
        double total = Vectors.Sum(weighted);
        for (int k = 0; k < chances.Length; k++)
            chances[k] = weighted[k] > Negligible * total ? (float)(weighted[k] / total) : 0;
        return chunk.Notes[row] > Negligible * total ? total / chunk.Notes[row] : 0;
    }
}
