using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

/// <summary>Differences of a quadratic model's gradient, estimated from a mini-batch of its Hessian's terms.</summary>
internal sealed class MiniBatchOracle(
    RowModel model, ScaledVariables variables, RowSampler sampler, int batchSize, int batches, Arena arena)
    : ISampledOracle
{
    private readonly NativeArray<SparseRow> _rows = model.Rows.Locate(arena);
    private readonly NativeArray<Draw> _draws = arena.Array<Draw>(batches * batchSize);
    private readonly NativeVector _step = arena.Vector(variables.Count);
    private readonly NativeVector _sums = arena.Vector(variables.Count);
    private int _batch = -1;

    public void Draw()
    {
        _batch = (_batch + 1) % batches;
        if (_batch == 0)
            sampler.Draw(_draws);
    }

    [MethodImpl(Compile.Hot)]
    public void AddDifference(NativeVector from, NativeVector to, double factor, int start, NativeVector sums)
    {
        Vectors.Combine(1, to, -1, from, _step);
        variables.ToCoefficients(_step);
        _sums.Span.Clear();
        for (int next = _batch * batchSize, end = next + batchSize; next < end; next++)
        {
            (int number, int first, int second, float inverseLength) = _draws[next];
            _rows[_draws[Math.Min(next + 1, _draws.Length - 1)].Row].Prefetch();
            double change = inverseLength * (ScoreOf(_rows[number], first) - (second < 0 ? 0 : ScoreOf(_rows[number], second)));
            Add(_rows[number], first, change);
            if (second >= 0)
                Add(_rows[number], second, -change);
        }

        variables.ToGradient(_sums);
        Vectors.AddScaled(factor * sampler.Lipschitz / batchSize, _sums.Slice(start, sums.Length), sums);
    }

    [MethodImpl(Compile.Inline)]
    private double ScoreOf(SparseRow row, int score) =>
        row.Dot(_step, score, model.Layout.Scores) + (model.Layout.HasBias ? _step[model.Layout.WeightCount + score] : 0);

    [MethodImpl(Compile.Inline)]
    private void Add(SparseRow row, int score, double change)
    {
        row.AddTo(_sums, score, model.Layout.Scores, change);
        if (model.Layout.HasBias)
            _sums[model.Layout.WeightCount + score] += change;
    }
}
