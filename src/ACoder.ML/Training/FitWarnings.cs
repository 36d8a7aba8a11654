using ACoder.ML.Input;
using ACoder.ML.Solvers;
using static System.FormattableString;

namespace ACoder.ML.Training;

/// <summary>The wording of everything that a fit warns of.</summary>
internal static class FitWarnings
{
    public static List<string> For(Solution solution, SkippedRows skipped, ACoderTrainer.Options options)
    {
        List<string> warnings = [];
        if (skipped.Count > 0)
            warnings.Add(skipped.Describe());
        if (solution.StopReason != StopReason.Converged)
            warnings.Add(DescribeStop(solution, options));
        return warnings;
    }

    private static string DescribeStop(Solution solution, ACoderTrainer.Options options)
    {
        string result = "The model is the best one found" + (solution.Gap is { } gap
            ? Invariant($"; its duality gap is {gap / solution.Objective:0.0e+0} of the objective, against a tolerance of {options.ConvergenceTolerance:0.0e+0}.")
            : ".");
        return solution.StopReason switch
        {
            StopReason.IterationLimit => $"The fit did not converge in {solution.History[^1].Iteration} iterations. {result} Raise MaximumNumberOfIterations, or the penalty.",
            StopReason.TimeLimit => $"The fit did not converge within its time limit. {result} Raise TimeLimit.",
            _ => $"The fit did not converge, because rounding stopped its progress. {result} Raise ConvergenceTolerance, or normalise features with extreme values.",
        };
    }
}
