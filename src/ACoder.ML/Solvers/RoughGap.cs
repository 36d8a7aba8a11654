using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;

namespace ACoder.ML.Solvers;

/// <summary>
/// About how far an objective is above its minimum: what each weight would gain alone. Under L1 the duality gap is near the root
/// of that, so a fit that needs no proof can stop several steps sooner by this.
/// </summary>
internal static class RoughGap
{
    /// <summary>Tells a task how far its next step should go, and returns the estimate over what is allowed.</summary>
    public static double Aim(StepTask task)
    {
        task.Objective = task.Current.Objective(task.Penalty);
        task.AllowedGap = task.Settings.Tolerance * task.Objective;
        double excess = Of(task.Data, task.Penalty, task.Current) / task.AllowedGap;
        task.Reduction = 1 / Math.Sqrt(excess);
        return excess;
    }

    /// <summary>The penalty has no groups.</summary>
    [MethodImpl(Compile.Hot)]
    private static double Of(TrainingSet data, Penalty penalty, Iterate at)
    {
        NativeVector ofBiases = at.BiasGradients;
        NativeVector weights = at.Coefficients;
        NativeVector gradient = at.Gradient;
        double curvature = at.Curvature;
        double sum = Vectors.Dot(ofBiases, ofBiases) / (2 * curvature);
        for (int feature = 0, j = 0, scores = data.Scores; feature < data.Width; feature++, j += scores)
        {
            (double l1, double l2, double mean) = (penalty.L1[feature], penalty.L2[feature], data.Features.Means[feature]);
            double variance = data.Features.Variances[feature];
            double give = variance > 0 ? 0.5 / (l2 + curvature * variance) : 0;
            for (int k = 0; k < scores; k++)
            {
                double weight = weights[j + k];
                double pull = (mean == 0 ? 0 : mean * ofBiases[k]) - gradient[j + k] - l2 * weight;
                if (l1 > 0)
                    pull = weight == 0 ? Penalty.Shrink(pull, l1, 0) : pull - Math.CopySign(l1, weight);
                sum += penalty.Blocks(feature, weight, pull) ? 0 : give * pull * pull;
            }
        }

        return sum;
    }
}
