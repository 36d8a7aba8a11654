using ACoder.ML.Input;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;

namespace ACoder.ML.Training;

/// <summary>The wording of everything that a fit warns of.</summary>
internal static class FitWarnings
{
    public const string LearningCutShort = "The fit reached a limit while it was learning its ridge, and is the optimum at the " +
        "strengths so far. Raise MaximumNumberOfIterations or TimeLimit.";

    private const string OptimumIsKept = "GetCoefficients has the optimum in double precision. ";

    /// <summary>The warnings for one solution. <paramref name="l1"/> is given if the user chose it and it left the model empty.</summary>
    public static List<string> For(Solution solution, TrainingSet data, double? l1, double tolerance, ModelFactory factory)
    {
        InputColumns columns = factory.Columns;
        List<string> warnings = [];
        if (columns.LabelKind is LabelKind.Number or LabelKind.Count or LabelKind.Positive && HasConstantLabel(solution, data))
        {
            string what = columns.Exposure is null ? "label" : "rate";
            warnings.Add(Invariant($"Every training row has the {what} {data.Rows.LabelShares.Mean:G7}, so there is nothing to learn " +
                $"from the features. Check the label column '{columns.Label.Name}' and any filter or split."));
        }
        else if (!data.HasBestConstant)
        {
            warnings.Add($"Every training row is {(data.Rows.Shape.Labels.WeightAboveZero > 0 ? "positive" : "negative")}, so the model " +
                $"has only one class to learn from. Check the label column and any filter or split.");
        }
        else if (solution.StopReason == StopReason.Converged && l1 > 0)
        {
            warnings.Add(DescribeEmptyModel(l1.Value, data.Rows.TotalWeight));
        }

        if (solution.RunningOff is { } direction)
            warnings.Add(DescribeSeparation(direction, data, columns));
        else if (solution.StopReason is not (StopReason.Converged or StopReason.SingleClass))
            warnings.Add(DescribeStop(solution, tolerance, data.Scores));

        string[] unfinished = [.. Enumerable.Range(0, solution.ReasonOfLabels.Length)
            .Where(k => solution.ReasonOfLabels[k] is not (StopReason.Converged or StopReason.SingleClass))
            .Select(k => factory.Classes!.NameOf(k))];
        if (unfinished.Length > 0)
            warnings.Add($"The labels that did not converge are {Listed(unfinished)}. Any others are proved optimal.");
        return warnings;
    }

    /// <summary>What all points of a path warn of, once, and a count of the points that did not converge.</summary>
    public static List<string> ForPath(PathPoint[] points)
    {
        List<string> warnings = [.. points[0].Report.Warnings.Intersect(points[^1].Report.Warnings)];
        if (points.Count(point => !point.Report.Converged) is > 0 and int count)
            warnings.Add($"{count} of the path's {points.Length} points did not converge. Their reports say why.");
        return warnings;
    }

    /// <summary>The first few of some names, quoted.</summary>
    public static string Listed(string[] names)
    {
        const int MostNamed = 10;
        string more = names.Length > MostNamed ? $" and {names.Length - MostNamed} more" : "";
        return string.Join(", ", names.Take(MostNamed).Select(name => $"'{name}'")) + more;
    }

    private static bool HasConstantLabel(Solution solution, TrainingSet data) =>
        !data.HasBestConstant || data.HasBias && solution.NonZeroWeights(data.Layout) == 0 && solution.Objective <= data.PerfectLoss;

    private static string DescribeEmptyModel(double l1, double totalWeight) => Invariant(
        $"L1Regularization = {l1:G6} makes every weight zero. It applies to the mean loss, where L-BFGS's applies to the sum: divide " +
        $"L-BFGS's l1Regularization and l2Regularization by the number of rows (their total weight, {totalWeight:G8}), which gives " +
        $"{l1 / totalWeight:G3} here.");

    private static string DescribeStop(Solution solution, double tolerance, int scores)
    {
        if (solution.Optimum is { } optimum)
            return DescribeRounding(solution, optimum, tolerance, isKept: scores == 1);

        string result = "The model is the best one found" + (solution.Gap is { } gap
            ? Invariant($"; its duality gap is {gap / solution.Objective:0.0e+0} of the objective, against a tolerance of " +
            $"{tolerance:0.0e+0}.")
            : ".");
        return solution.StopReason switch
        {
            StopReason.IterationLimit =>
                $"The fit did not converge in {solution.History[^1].Iteration} iterations. {result} Raise MaximumNumberOfIterations or " +
                $"the penalty.",
            StopReason.TimeLimit => $"The fit did not converge within its time limit. {result} Raise TimeLimit.",
            _ => $"The fit did not converge, because rounding stopped its progress. {result} " +
                "Raise ConvergenceTolerance, or replace or normalise extreme values.",
        };
    }

    private static string DescribeSeparation(double[] direction, TrainingSet data, InputColumns columns)
    {
        string[] names = InputColumns.DisplayNames(columns.Features);
        int[] slots = RunningSlots.Of(direction, data, names.Length, ReferenceLevels.Categories(columns.Features, data.Rows).Blocks);
        string named = Listed(Array.ConvertAll(slots, slot => names[slot]));
        return $"The data is separable, in all the rows or some: the unpenalised weights of {named} can run off for ever, so no " +
            "optimum exists. The model separates those rows, but its predictions for them are arbitrary. " +
            "Set L2Regularization, and any PenaltyFactors, above 0, or merge rare categories.";
    }

    private static string DescribeRounding(Solution solution, Optimum optimum, double tolerance, bool isKept) => Invariant(
        $"The optimum was reached, at an objective of {optimum.Objective:G9}, but a model's single-precision weights cannot hold it. " +
        $"This model's objective is higher by {solution.Objective - optimum.Objective:0.0e+0}, where the tolerance allows " +
        $"{tolerance * solution.Objective:0.0e+0}, and its scores lose more to rounding. {(isKept ? OptimumIsKept : "")}" +
        $"To avoid the loss, centre a label that lies far from zero, and a variable before taking its high powers; " +
        $"replace huge placeholder values; and drop nearly equal columns.");
}
