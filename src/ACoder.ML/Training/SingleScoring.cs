using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>ML.NET adds a score's terms in single precision, which loses much where they are large and nearly cancel.</summary>
internal sealed class SingleScoring(RowSet rows, Loss loss, float[] coefficients) : RowSum
{
    // The loss is worth a word if scoring adds this share of the objective, and this share of a constant model's loss.
    private const double ShareOfObjective = 0.01;
    private const double ShareOfNullLoss = 1e-6;

    public override int Length => LossSums.Length;

    /// <summary>A warning, or null. It takes a pass only where the terms are large enough to matter.</summary>
    [MethodImpl(Compile.Hot)]
    public static string? Review(Solution solution, TrainingSet data)
    {
        float[] coefficients = solution.Coefficients;
        double terms = 0;
        for (int term = 0, j = 0; j < coefficients.Length; term++)
        {
            for (int end = j + data.Scores; j < end; j++)
                terms += Math.Abs(coefficients[j]) * (term < data.Width ? data.Features.Sizes[term] : 1);
        }

        double error = TrainingSet.SinglePrecision * terms;
        double telling = Math.Max(ShareOfObjective * solution.Objective, ShareOfNullLoss * solution.Fit.NullLoss);
        if (!(solution.Fit.Curvature * error * error > Math.Max(telling, data.PerfectLoss)))
            return null;

        using var arena = new Arena();
        double scored = data.Rows.Sum(new SingleScoring(data.Rows, data.Loss, coefficients), arena).As<LossSums>(0).Loss;
        if (!(scored - solution.Fit.Loss > Math.Max(telling, data.PerfectLoss)))
            return null;
        return Invariant(
            $"ML.NET scores in single precision, which cannot hold this model's scores: the mean loss on the training rows is then " +
            $"{scored:G4}, and not {solution.Fit.Loss:G4}. Centre the columns that lie far from zero, and the label if it does: " +
            $"subtract a typical value from each before it becomes a float.");
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        RowChunk chunk = visit.Chunk;
        NativeVector scores = visit.RowBuffer();
        for (int i = 0; i < chunk.Rows; i++)
        {
            SparseRow row = chunk.Stored(i);
            for (int k = 0; k < chunk.Scores; k++)
            {
                float score = 0;
                for (int p = 0; p < row.Count; p++)
                    score += (float)row.ValueAt(p) * coefficients[row.IndexAt(p) * chunk.Scores + k];
                scores[i * chunk.Scores + k] = score + (rows.Layout.HasBias ? coefficients[rows.Layout.WeightCount + k] : 0);
            }
        }

        loss.Evaluate(chunk, rows.Scale, floor: 0, scores, ref sums.As<LossSums>(0));
        chunk.NoteStamp = 0;
    }
}
