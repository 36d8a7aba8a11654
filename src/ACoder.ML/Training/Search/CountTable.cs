using ACoder.ML.Memory;
using ACoder.ML.Storage;
using MathNet.Numerics.Distributions;

namespace ACoder.ML.Training.Search;

/// <summary>Rows that each stand for many observations, which cross-validation deals to the folds one by one.</summary>
internal static class CountTable
{
    // Above this, a normal draw stands in for the binomial one, whose cost grows with the count.
    private const int MostCountDealtExactly = 200;

    /// <summary>Whether the weights are whole numbers, and lie mostly on features that occur with more than one label.</summary>
    public static bool Is(RowSet rows)
    {
        IEnumerable<float> weights = rows.Chunks.SelectMany(WeightsOf);
        if (weights.All(weight => weight == 1) || !weights.All(float.IsInteger))
            return false;

        // Rows that differ have different products with a random vector.
        var random = new SplitMix(1);
        NativeVector probe = rows.Workspace.Arena.Vector(rows.Width);
        for (int j = 0; j < probe.Length; j++)
            probe[j] = random.NextDouble();
        var cells = rows.Chunks.SelectMany(chunk => WeightsOf(chunk).Select(
            (weight, row) => (Features: (float)chunk.MultiplyRow(row, probe), Label: chunk.Labels[row], Weight: (double)weight)));
        double shared = cells.GroupBy(cell => cell.Features)
            .Where(group => group.DistinctBy(cell => cell.Label).Count() > 1 && group.Any(cell => cell.Weight > 1))
            .Sum(group => group.Sum(cell => cell.Weight));
        return 2 * shared >= rows.Shape.Labels.Weight;
    }

    /// <summary>For each row in turn, the count that each fold holds out.</summary>
    public static float[] Deal(RowChunk chunk, int folds, Random random)
    {
        float[] shares = new float[chunk.Rows * folds];
        for (int row = 0; row < chunk.Rows; row++)
        {
            double left = chunk.Weights[row];
            for (int fold = 0; fold < folds; fold++)
            {
                double probability = 1.0 / (folds - fold);
                double deviation = Math.Sqrt(left * probability * (1 - probability));
                double drawn = left <= MostCountDealtExactly
                    ? Binomial.Sample(random, probability, (int)left)
                    : Math.Clamp(Math.Round(Normal.Sample(random, probability * left, deviation)), 0, left);
                shares[row * folds + fold] = (float)drawn;
                left -= drawn;
            }
        }

        return shares;
    }

    private static float[] WeightsOf(RowChunk chunk) => chunk.Weights.Span[..chunk.Rows].ToArray();
}
