using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;

namespace ACoder.ML.Training.Search;

/// <summary>
/// Chooses the score above which each label is predicted, for the best micro F1 on rows that the folds held out. All labels first
/// move together from a probability of one half, and then each by itself. A move is made only if it gains more than noise could.
/// </summary>
internal static class Thresholds
{
    // A threshold is far less sure than the scores of such a fit.
    private const double Tolerance = 1e-3;

    // The best of many cuts gains about this many standard errors by chance.
    private const double ChanceGain = 2;

    public static float[] Choose(TrainingSet whole, Recipe recipe, Folds folds, PathHistory[] histories, double strength)
    {
        SolverSettings settings = recipe.Settings.ForOwnUse() with { Tolerance = Tolerance };
        List<ScoredRow> rows = [];
        for (int index = 0; index < folds.Count; index++)
        {
            using var fold = new Fold(whole, recipe, folds, index, histories[index]);
            fold.Fit(strength, settings, CrossValidationMetric.LogLoss, whole.Rows.Workspace.Team.Size);
            rows.AddRange(fold.Scored());
        }

        Candidate[] CandidatesOf(int k) =>
            [.. rows.Select(row => new Candidate(row.Scores[k], row.Weight, whole.Loss.Parts!.Has(row.Label, k)))];
        return ForMicroF1([.. Enumerable.Range(0, whole.Scores).Select(CandidatesOf)]);
    }

    /// <summary>It sorts each label's candidates.</summary>
    public static float[] ForMicroF1(Candidate[][] labels)
    {
        Candidate[] all = [.. labels.SelectMany(label => label)];
        Array.Sort(Array.ConvertAll(all, each => -each.Score), all);
        double f1 = BestF1(all);
        float shared = Move(all, from: 0, f1);
        foreach (Candidate[] label in labels)
            Array.Sort(Array.ConvertAll(label, each => -each.Score), label);
        return Array.ConvertAll(labels, label => Move(label, shared, f1));
    }

    private static double BestF1(Candidate[] falling)
    {
        double total = falling.Sum(each => each.IsPositive ? each.Weight : 0);
        double found = 0;
        double best = 0;
        foreach (Candidate candidate in falling)
        {
            found += candidate.IsPositive ? candidate.Weight : 0;
            total += candidate.Weight;
            best = Math.Max(best, 2 * found / total);
        }

        return best;
    }

    /// <summary>Near the best F1, a right prediction adds 2 − F1 to it and a wrong one takes F1 off, up to a common factor.</summary>
    private static float Move(Candidate[] falling, float from, double f1)
    {
        double GainOf(Candidate each) => each.Weight * ((each.IsPositive ? 2 : 0) - f1);
        int start = falling.Count(each => each.Score > from);
        (float Threshold, double Gain) best = (from, 0);
        foreach (int step in (int[])[1, -1])
        {
            double gain = 0;
            double variance = 0;
            for (int cut = start + step; cut > 0 && cut < falling.Length; cut += step)
            {
                Candidate passed = falling[step > 0 ? cut - 1 : cut];
                gain += step * GainOf(passed);

                // That of a row which is worth nothing either way, and so is positive with a probability of F1 / 2.
                variance += passed.Weight * passed.Weight * f1 * (2 - f1);
                (float above, float below) = (falling[cut - 1].Score, falling[cut].Score);
                if (above > below && gain > best.Gain && gain > ChanceGain * Math.Sqrt(variance))
                    best = (Math.Min((above + below) / 2, MathF.BitDecrement(above)), gain);
            }
        }

        return best.Threshold;
    }

    /// <summary>One label of one held-out row.</summary>
    public readonly record struct Candidate(float Score, double Weight, bool IsPositive);
}
