using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Differences of a subproblem's gradient, estimated from a mini-batch of rows.</summary>
internal sealed unsafe class MiniBatchOracle(Subproblem problem, ModelPoint origin, RowSampler sampler, int batchSize, long seed, Arena arena) : ISampledOracle
{
    private readonly RowSampler.Entry* _batch = (RowSampler.Entry*)arena.Allocate((long)batchSize * sizeof(RowSampler.Entry));
    private readonly NativeVector _step = arena.Vector(problem.Variables.Count);
    private readonly NativeVector _sums = arena.Vector(problem.Variables.Count);
    private readonly NativeVector _weights = arena.Vector(problem.Variables.ColumnCount);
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
        RowChunk[] chunks = origin.Rows.Chunks;
        var direct = problem as DirectLoss;
        Vectors.Combine(1, to, -1, from, _step);
        double biasStep = problem.Variables.ToWeightStep(_step), bias = direct?.ToWeights(from, _weights) ?? 0, total = 0;
        _sums.Span.Clear();
        for (int i = 0; i < batchSize; i++)
        {
            (RowChunk chunk, int row) = (chunks[_batch[i].Chunk], _batch[i].Row);
            double scoreStep = chunk.MultiplyRow(row, _step.Data) + biasStep;
            double change = direct is null ? chunk.Curvature[row] * scoreStep : ResidualChange(chunk, row, bias, scoreStep);
            chunk.AddRow(row, change * _batch[i].Factor, _sums.Data);
            total += change * _batch[i].Factor;
        }

        problem.Variables.ToGradient(_sums, total);
        Vectors.AddScaled(factor / batchSize, _sums.Slice(start, sums.Length), sums);
    }

    private double ResidualChange(RowChunk chunk, int row, double bias, double scoreStep)
    {
        double score = chunk.MultiplyRow(row, _weights.Data) + bias;
        return chunk.Weights[row] * origin.Rows.ScaleOf(chunk) * (LogisticKernel.Sigmoid(score + scoreStep) - LogisticKernel.Sigmoid(score));
    }
}
