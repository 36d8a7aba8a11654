using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Recurrences;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Differences of a quadratic model's gradient, estimated from a mini-batch of rows.</summary>
internal sealed class MiniBatchOracle(WorkingVariables variables, ModelPoint origin, RowDeck deck, int batchSize, Arena arena)
    : ISampledOracle
{
    private readonly int[] _firstRows = origin.Rows.FirstRows();
    private readonly NativeArray<int> _draws = arena.Array<int>(Vectors.RoundUp(deck.Rows.Length, batchSize));
    private readonly NativeVector _step = arena.Vector(variables.Count);
    private readonly NativeVector _sums = arena.Vector(variables.Count);
    private readonly NativeVector _changes = arena.Vector(variables.Layout.Scores);
    private readonly NativeArray<(int Chunk, int Row, double Factor)> _batch = arena.Array<(int, int, double)>(batchSize);
    private int _next;

    /// <summary>The rows are looked up together, so that their trips to memory overlap.</summary>
    [MethodImpl(Compile.Hot)]
    public void Draw()
    {
        _next %= _draws.Length;
        if (_next == 0)
            deck.Deal(_draws);
        for (int i = 0; i < batchSize; i++)
        {
            int drawn = _draws[_next++];
            int chunk = deck.Rows[drawn].Chunk;
            _batch[i] = (chunk, drawn - _firstRows[chunk], 1 / deck.ChanceOf(drawn));
        }
    }

    [MethodImpl(Compile.Hot)]
    public void AddDifference(NativeVector from, NativeVector to, double factor, int start, NativeVector sums)
    {
        Vectors.Combine(1, to, -1, from, _step);
        variables.ToCoefficients(_step);
        _sums.Span.Clear();
        foreach ((int c, int row, double inverseChance) in _batch.Span)
        {
            RowChunk chunk = origin.Rows.Chunks[c];
            chunk.MultiplyRow(row, _step, _changes);
            origin.Loss.ApplyRowCurvature(chunk, row, _changes);
            chunk.AddRow(row, inverseChance, _changes, _sums);
        }

        variables.ToGradient(_sums);
        Vectors.AddScaled(factor / batchSize, _sums.Slice(start, sums.Length), sums);
    }
}
