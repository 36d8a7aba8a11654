using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Recurrences;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Differences of a quadratic model's gradient, estimated from a mini-batch of rows.</summary>
internal sealed class MiniBatchOracle(
    WorkingVariables variables, ModelPoint origin, RowSampler sampler, int batchSize, long seed, Arena arena) : ISampledOracle
{
    private readonly NativeArray<RowSampler.Entry> _batch = arena.Array<RowSampler.Entry>(batchSize);
    private readonly NativeVector _step = arena.Vector(variables.Count);
    private readonly NativeVector _sums = arena.Vector(variables.Count);
    private readonly NativeVector _changes = arena.Vector(variables.Layout.Scores);
    private SplitMix _random = new(seed);

    [MethodImpl(Compile.Hot)]
    public void Draw()
    {
        for (int i = 0; i < batchSize; i++)
            _batch[i] = sampler.Draw(ref _random);
    }

    [MethodImpl(Compile.Hot)]
    public void AddDifference(NativeVector from, NativeVector to, double factor, int start, NativeVector sums)
    {
        Vectors.Combine(1, to, -1, from, _step);
        variables.ToCoefficients(_step);
        _sums.Span.Clear();
        for (int i = 0; i < batchSize; i++)
        {
            RowChunk chunk = origin.Rows.Chunks[_batch[i].Chunk];
            chunk.MultiplyRow(_batch[i].Row, _step, _changes);
            origin.Loss.ApplyRowCurvature(chunk, _batch[i].Row, _changes);
            chunk.AddRow(_batch[i].Row, _batch[i].Factor, _changes, _sums);
        }

        variables.ToGradient(_sums);
        Vectors.AddScaled(factor / batchSize, _sums.Slice(start, sums.Length), sums);
    }
}
