using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>
/// A direction that is sought to separate rows, as a point under a piecewise quadratic loss of the margins. Rows that a model
/// near the infimum has not driven far out cannot be separated, and are pinned at zero. The others are drawn gently to one.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="ahead">Where it is heading. A row that either has driven far out may be separable.</param>
/// <param name="arena">Memory that outlasts the point.</param>
internal sealed class MarginPoint(ModelPoint model, ModelPoint ahead, Arena arena)
    : ModelPoint(model.Rows, model.Loss, arena.Zeros(model.Coefficients.Length))
{
    // A row with this margin has a residual of 2e-9. A light row is as faint with less.
    private const double FarMargin = 20;

    // The pinned rows give way by about this much, which is removed once the pinning is strict.
    private const double Gentleness = 1e-6;

    // Halfway between the pinned rows and the others.
    private const double SeparatedMargin = 0.5;

    /// <summary>Whether every row is pinned that the direction has not separated by now, and the rest are left alone.</summary>
    public bool IsStrict { get; set; }

    /// <summary>The counts of far margins that the direction has separated, and that it has not, from an evaluation's sums.</summary>
    public static (double Separated, double Short) CountsOf(Iterate evaluated) => (evaluated.Totals.Loss, evaluated.Totals.Unseparated);

    [MethodImpl(Compile.Hot)]
    public override void ToResiduals(ChunkVisit visit, NativeVector values, ref LossSums sums)
    {
        RowChunk chunk = visit.Chunk;
        int scores = chunk.Scores;
        NativeVector reached = model.ScoresOf(visit);
        NativeVector coming = ahead.ScoresOf(visit);
        for (int i = 0; i < chunk.Rows; i++)
        {
            Span<double> margins = values.Slice(i * scores, scores);
            Span<double> depths = reached.Slice(i * scores, scores);
            Span<double> comingDepths = coming.Slice(i * scores, scores);
            double label = chunk.Labels[i];
            bool isCounted = chunk.Weights[i] > 0;
            bool canGain = Loss.ToMargins(margins, label) && isCounted;
            ToDepths(depths, label);
            ToDepths(comingDepths, label);
            double far = Math.Max(FarMargin + Math.Log(Math.Min(Rows.WeightOf(chunk, i) * Rows.Shape.Rows, 1)), 1);

            Span<double> curvatures = depths;
            for (int k = 0; k < scores; k++)
            {
                bool isFar = canGain && Math.Max(depths[k], comingDepths[k]) > far;
                bool isSeparated = isFar && margins[k] > SeparatedMargin;
                bool isPinned = isCounted && (IsStrict ? !isSeparated : !isFar);
                bool isDrawn = isFar && !IsStrict && margins[k] < 1;
                sums.Loss += isSeparated ? 1 : 0;
                sums.Unseparated += isFar && !isSeparated ? 1 : 0;
                curvatures[k] = isPinned ? 1 : isDrawn ? Gentleness : 0;
                margins[k] = curvatures[k] * ((isDrawn ? 1 : 0) - margins[k]);
            }

            Loss.FromMargins(chunk, i, margins, curvatures);
        }
    }

    /// <summary>How far out each margin is. A rival class is far out if any class leads it, and not only the row's own.</summary>
    [MethodImpl(Compile.Inline)]
    private void ToDepths(Span<double> scores, double label)
    {
        Loss.ToMargins(scores, label);
        if (scores.Length == 1)
            return;
        double least = 0;
        foreach (double margin in scores)
            least = Math.Min(least, margin);
        for (int k = 0; k < scores.Length; k++)
            scores[k] = k == label ? 0 : scores[k] - least;
    }
}
