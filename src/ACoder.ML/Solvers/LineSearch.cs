using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>A step that lowered the objective.</summary>
/// <param name="Quality">The fall in the objective over the full step's first-order prediction; about 1/2 for a true model.</param>
/// <param name="Bend">⟨∇f(to) − ∇f(from), to − from⟩: the curvature-weighted sum of the squared changes of score.</param>
internal readonly record struct AcceptedStep(double Quality, double Bend);

/// <summary>Backtracks from a subproblem's solution towards the point that it started from.</summary>
internal static class LineSearch
{
    private const int MostAttempts = 30;

    /// <summary>Leaves the accepted point, evaluated, in <paramref name="to"/>. Null if no step helps.</summary>
    public static AcceptedStep? Run(StepPlanner planner, WorkingVariables variables, NativeVector solution, Penalty penalty, Iterate from, Iterate to)
    {
        double fraction = 1;
        for (int attempt = 0; attempt < MostAttempts; attempt++)
        {
            double slope = variables.Move(solution, fraction, to.Point);
            double penaltyChange = penalty.Change(from.Weights, to.Weights), predicted = slope + penaltyChange;
            if (!(predicted < 0))
                break;

            planner.Evaluate(to, from, isFullStep: attempt == 0);
            double bend = Bend(from, to), change = to.Loss - from.Loss + penaltyChange;

            // A change too small to see in the losses is taken from the gradients, by the trapezoid rule.
            if (Math.Abs(change) < 1e-12 * from.Loss && Math.Abs(predicted) < 1e-9 * from.Loss)
                change = predicted + bend / 2;
            if (change <= 0.01 * predicted)
                return new AcceptedStep(fraction * change / predicted, Math.Max(bend, 0));

            double best = predicted / (2 * (predicted - change));
            fraction *= double.IsNaN(best) ? 0.1 : Math.Clamp(best, 0.1, 0.6);
        }

        return null;
    }

    [MethodImpl(Compile.Hot)]
    private static double Bend(Iterate from, Iterate to)
    {
        NativeVector before = from.Weights, after = to.Weights;
        double bend = (to.BiasGradient - from.BiasGradient) * (to.Point.Bias - from.Point.Bias);
        for (int j = 0; (j = Vectors.NextDifference(before, after, j)) < before.Length; j++)
            bend += (to.Gradient(j) - from.Gradient(j)) * (after[j] - before[j]);
        return bend;
    }
}
