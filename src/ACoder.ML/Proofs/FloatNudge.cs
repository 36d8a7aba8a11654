using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Proofs;

/// <summary>
/// A huge cell can hold the optimum so close to a wall that the nearest floats lie beyond it, where that row's loss dwarfs all
/// the rest. The next float on the near side then costs almost nothing.
/// </summary>
internal static class FloatNudge
{
    // A row has a wall for each rival class, and each attempt takes a pass.
    private const int MostNudges = 6;

    /// <summary>Moves the weight that promises most by one float, for as long as that gains. The trial point is working space.</summary>
    public static RoundedModel Improve(RoundedModel model, Penalty penalty, Iterate trial)
    {
        for (int j = 0; j < model.Coefficients.Length; j++)
            trial.Coefficients[j] = model.Coefficients[j];
        trial.Evaluate();
        for (int nudge = 0; nudge < MostNudges; nudge++)
        {
            int best = Enumerable.Range(0, penalty.Width * penalty.Scores)
                .MaxBy(j => (trial.Coefficients[j] - NextFloat(trial, penalty, j)) * trial.Gradient[j]);
            trial.Coefficients[best] = NextFloat(trial, penalty, best);
            trial.Evaluate();
            if (!(trial.Objective(penalty) < model.Objective))
                break;
            model = new RoundedModel(Array.ConvertAll(trial.Coefficients.Span.ToArray(), value => (float)value), trial.Objective(penalty));
        }

        return model;
    }

    private static double NextFloat(Iterate at, Penalty penalty, int j)
    {
        float weight = (float)at.Coefficients[j];
        float next = at.Gradient[j] > 0 ? MathF.BitDecrement(weight) : MathF.BitIncrement(weight);
        return weight != 0 && float.IsFinite(next) && penalty.Clamp(j / penalty.Scores, next) == next ? next : weight;
    }
}
