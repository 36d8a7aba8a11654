using ACoder.ML.Interop;

namespace ACoder.ML;

/// <summary>One penalty's result over the folds.</summary>
/// <param name="Fit">The fit on all the rows at this penalty.</param>
/// <param name="Mean">The metric's mean over the folds, weighted by their size.</param>
/// <param name="StandardError">The standard error of that mean.</param>
public sealed record CrossValidationPoint(PathPoint Fit, double Mean, double StandardError)
{
    /// <summary>The fit's nonzero weights. For a point that the search left unfitted it is the folds' mean, and starts no fit.</summary>
    public int NonZeroWeightCount => NonZeroWeightsInFolds is { } mean ? (int)Math.Round(mean) : Fit.Report.NonZeroWeightCount;

    /// <summary>Whether that count is the folds' mean. A fold sees fewer rows, so on sparse data the fit itself may have more.</summary>
    public bool IsCountEstimated => NonZeroWeightsInFolds is not null;

    /// <summary>Their mean, for a point that the search left unfitted.</summary>
    internal double? NonZeroWeightsInFolds { get; init; }
}

/// <summary>The held-out metric along a path, and the point that was chosen from it.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
public sealed class CrossValidationCurve : IPrintable
{
    private const int PointsShown = 10;

    internal CrossValidationCurve(
        CrossValidationOptions options, double l1Ratio, CrossValidationPoint[] points, int best, int withinOneError)
    {
        L1Ratio = l1Ratio;
        Searched = [this];
        Metric = options.Metric;
        Points = points;
        Best = points[best];
        OneStandardError = points[withinOneError];
        Selected = options.UseOneStandardErrorRule ? OneStandardError : Best;
    }

    /// <summary>What was measured.</summary>
    public CrossValidationMetric Metric { get; }

    /// <summary>The share of L1 along this curve.</summary>
    public double L1Ratio { get; }

    /// <summary>The curve for each of <see cref="CrossValidationOptions.L1Ratios"/>, this one among them.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public IReadOnlyList<CrossValidationCurve> Searched { get; internal set; }

    /// <summary>The curve, from the strongest penalty to the weakest.</summary>
    public IReadOnlyList<CrossValidationPoint> Points { get; }

    /// <summary>The point with the best mean; of equals, the strongest.</summary>
    public CrossValidationPoint Best { get; }

    /// <summary>The strongest penalty whose mean is within one standard error of the best.</summary>
    public CrossValidationPoint OneStandardError { get; }

    /// <summary>The point that became the model.</summary>
    public CrossValidationPoint Selected { get; }

    /// <summary>
    /// The probability above which each label is predicted, by name. It is empty unless
    /// <see cref="CrossValidationOptions.ChooseThresholds"/> was set.
    /// </summary>
    public IReadOnlyDictionary<string, double> Thresholds { get; internal set; } = new Dictionary<string, double>();

    /// <summary>Some of the points as a table, with the best and the selected ones.</summary>
    public override string ToString() => ((IPrintable)this).Print().ToString();

    Printout IPrintable.Print()
    {
        string[] Cells(CrossValidationPoint point) =>
        [
            Invariant($"{point.Fit.Strength:G4}"),
            Invariant($"{(point.IsCountEstimated ? "~" : "")}{point.NonZeroWeightCount}"),
            Invariant($"{point.Mean:G5}"), Invariant($"{point.StandardError:G2}"), string.Join(", ", RolesOf(point)),
        ];

        IEnumerable<CrossValidationPoint> shown = Printout.Spaced(Points.Count, PointsShown).Select(index => Points[index])
            .Union([Best, OneStandardError]).OrderByDescending(point => point.Fit.Strength);
        IEnumerable<string> bests = Searched.Select(curve => Invariant($"{curve.Best.Mean:G5} at {curve.L1Ratio:G3}"));
        return new Printout().Paragraph(Invariant($"Cross-validation of {Points.Count} strengths, with an L1 ratio of {L1Ratio:G3}"))
            .Table(shown.Select(Cells).Prepend(["strength", "nonzero", $"{Metric}", "std. error", "note"]))
            .Paragraph(Searched.Count > 1 ? $"The best of each L1 ratio: {string.Join(", ", bests)}" : null);
    }

    private IEnumerable<string> RolesOf(CrossValidationPoint point)
    {
        if (point == Best)
            yield return "best";
        if (point == OneStandardError)
            yield return "within one standard error";
        if (point == Selected)
            yield return "selected";
    }
}
