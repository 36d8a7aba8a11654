using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;

namespace ACoder.ML.Solvers;

/// <summary>
/// Steps with no proof, until the weights would gain little one by one. Under L1 the duality gap is near the root of that gain, so
/// a fit that needs no proof can stop several steps sooner by it.
/// </summary>
internal static class RoughSolve
{
    // No step is taken from this far inside the tolerance. A step that gains only this share of the tolerance is slow.
    private const double SettledShare = 0.1;

    /// <summary>Null if the steps have become slow far from the end, or none could be taken.</summary>
    public static StopReason? Run(StepTask task, int mostSteps, Func<bool> tryStep, List<TrainingProgress> history)
    {
        Workspace workspace = task.Data.Rows.Workspace;
        for (double before = double.PositiveInfinity; ; before = task.Objective)
        {
            task.Objective = task.Current.Objective(task.Penalty);
            task.AllowedGap = task.Settings.Tolerance * task.Objective;
            double excess = GainAlone(task.Data, task.Current, task.Penalty) / task.AllowedGap;
            task.Reduction = 1 / Math.Sqrt(excess);
            history.Add(new TrainingProgress(history.Count, task.Objective, null, workspace.Elapsed) { Strength = task.Settings.Strength });
            bool isSlow = !(before - task.Objective > SettledShare * task.AllowedGap);
            if (excess <= (history.Count == 1 ? SettledShare : isSlow ? 1 / SettledShare : 1))
                return StopReason.Converged;
            if (history.Count > mostSteps || workspace.IsOutOfTime)
                return history.Count > mostSteps ? StopReason.IterationLimit : StopReason.TimeLimit;

            bool hasStepped = !isSlow;
            workspace.TryInTime(() => hasStepped = hasStepped && tryStep());
            if (!hasStepped)
                return null;
            task.Settings.Progress?.Report(history[^1]);
        }
    }

    /// <summary>The sum of what each coefficient would gain alone, beyond <paramref name="chance"/>.</summary>
    [MethodImpl(Compile.Hot)]
    public static double GainAlone(TrainingSet data, Iterate at, Penalty? penalty, double chance = 0)
    {
        NativeVector ofBiases = at.BiasGradients;
        NativeVector weights = at.Coefficients;
        NativeVector gradient = at.Gradient;
        double curvature = at.Curvature;
        double sum = Vectors.Dot(ofBiases, ofBiases) / (2 * curvature);
        foreach (int[] group in penalty?.Groups?.Members ?? [])
            sum += GainOfGroup(data, at, penalty!, group);
        for (int feature = 0, j = 0, scores = data.Scores; feature < data.Width; feature++, j += scores)
        {
            if (penalty?.Groups?.Of(feature) is not null)
                continue;
            (double l1, double l2, double mean) = (penalty?.L1[feature] ?? 0, penalty?.L2[feature] ?? 0, data.Features.Means[feature]);
            double variance = data.Features.Variances[feature];
            double give = variance > 0 ? 0.5 / (l2 + curvature * variance) : 0;
            for (int k = 0; k < scores; k++)
            {
                double weight = weights[j + k];
                double pull = (mean == 0 ? 0 : mean * ofBiases[k]) - gradient[j + k] - l2 * weight;
                if (l1 > 0)
                    pull = weight == 0 ? Penalty.Shrink(pull, l1, 0) : pull - Math.CopySign(l1, weight);
                sum += penalty?.Blocks(feature, weight, pull) == true ? 0 : Vectors.Max(give * pull * pull - chance, 0);
            }
        }

        return sum;
    }

    /// <summary>A group's norm takes up a known part of each pull or, where it is zero, the same share of them all.</summary>
    [MethodImpl(Compile.Hot)]
    private static double GainOfGroup(TrainingSet data, Iterate at, Penalty penalty, int[] group)
    {
        double norm = penalty.Groups!.Norm(group, at.Coefficients);
        double gain = 0;
        double squaredPull = 0;
        foreach (int feature in group)
        {
            (double scale, double l2, double mean) = (penalty.Groups.Weights[feature], penalty.L2[feature], data.Features.Means[feature]);
            double ridge = l2 + (norm > 0 ? scale * scale / norm : 0);
            double variance = data.Features.Variances[feature];
            double give = variance > 0 ? 0.5 / (l2 + at.Curvature * variance) : 0;
            for (int k = 0, j = feature * data.Scores; k < data.Scores; k++, j++)
            {
                double pull = (mean == 0 ? 0 : mean * at.BiasGradients[k]) - at.Gradient[j] - ridge * at.Coefficients[j];
                pull = penalty.Blocks(feature, at.Coefficients[j], pull) ? 0 : pull;
                gain += give * pull * pull;
                squaredPull += pull * pull / (scale * scale);
            }
        }

        return norm > 0 ? gain : squaredPull > 1 ? gain * Math.Pow(1 - 1 / Math.Sqrt(squaredPull), 2) : 0;
    }
}
