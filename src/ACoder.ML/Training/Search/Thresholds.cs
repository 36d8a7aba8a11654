using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;

namespace ACoder.ML.Training.Search;

/// <summary>Chooses the score above which each label is predicted, for the best F1 on rows that the folds held out.</summary>
internal static class Thresholds
{
    // A threshold is far less sure than the scores of such a fit.
    private const double Tolerance = 1e-3;

    public static float[] Choose(TrainingSet whole, Recipe recipe, Folds folds, Trail[] trails, double strength)
    {
        SolverSettings settings = recipe.Settings.ForOwnUse() with { Tolerance = Tolerance };
        List<ScoredRow> rows = [];
        for (int index = 0; index < folds.Count; index++)
        {
            using var fold = new Fold(whole, recipe, folds, index, trails[index]);
            fold.Fit(strength, settings, CrossValidationMetric.LogLoss, whole.Rows.Workspace.Team.Size);
            rows.AddRange(fold.Scored());
        }

        return [.. Enumerable.Range(0, whole.Scores).Select(k => ForBestF1(
            [.. rows.Select(row => row.Scores[k])],
            [.. rows.Select(row => whole.Loss.Parts!.Has(row.Label, k) ? row.Weight : -row.Weight)]))];
    }

    /// <summary>Midway between two scores, or 0 if no cut between any finds a positive. It sorts its arguments.</summary>
    public static float ForBestF1(float[] scores, double[] signedWeights)
    {
        Array.Sort(scores, signedWeights);
        double positives = signedWeights.Where(weight => weight > 0).Sum();
        if (!signedWeights.Any(weight => weight < 0))
            return 0;
        (float Threshold, double F1) best = default;
        double found = 0;
        double predicted = 0;
        for (int i = scores.Length - 1; i > 0; i--)
        {
            found += Math.Max(signedWeights[i], 0);
            predicted += Math.Abs(signedWeights[i]);
            double f1 = 2 * found / (positives + predicted);
            if (scores[i - 1] < scores[i] && f1 > best.F1)
                best = (Math.Min((scores[i - 1] + scores[i]) / 2, MathF.BitDecrement(scores[i])), f1);
        }

        return best.Threshold;
    }
}
