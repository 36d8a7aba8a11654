using ACoder.ML.Certificates;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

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
        for (int j = 0; j < model.Weights.Length; j++)
            trial.Weights[j] = model.Weights[j];
        trial.Point.Bias = model.Bias;
        trial.Evaluate();
        for (int nudge = 0; nudge < MostNudges; nudge++)
        {
            int column = Enumerable.Range(0, model.Weights.Length)
                .MaxBy(j => (trial.Weights[j] - NextFloat(trial, penalty, j)) * trial.Gradient(j));
            trial.Weights[column] = NextFloat(trial, penalty, column);
            trial.Evaluate();
            if (!(SearchPoints.ObjectiveAt(trial, penalty) < model.Objective))
                break;
            model = new RoundedModel(penalty, trial);
        }

        return model;
    }

    private static double NextFloat(Iterate at, Penalty penalty, int column)
    {
        float weight = (float)at.Weights[column];
        float next = at.Gradient(column) > 0 ? MathF.BitDecrement(weight) : MathF.BitIncrement(weight);
        return weight != 0 && float.IsFinite(next) && (penalty.Bounds?.Clamp(column, next) ?? next) == next ? next : weight;
    }
}
