using static ACoder.ML.Common.Rules;

namespace ACoder.ML;

/// <summary>How a cross-validated trainer picks its penalty.</summary>
public sealed record CrossValidationOptions
{
    /// <summary>The penalties to choose among.</summary>
    public PathOptions Path { get; init; } = new();

    /// <summary>The number of folds. Each of two classes needs at least this many rows.</summary>
    public int NumberOfFolds { get; init; } = 5;

    /// <summary>A column whose equal values keep rows in one fold, such as a subject's identifier.</summary>
    public string? SamplingKeyColumnName { get; init; }

    /// <summary>A column that names each row's fold, in place of <see cref="NumberOfFolds"/> random ones.</summary>
    public string? FoldColumnName { get; init; }

    /// <summary>Whether each row, or each sampling key, is a fold of its own. That fits a path for each.</summary>
    public bool LeaveOneOut { get; init; }

    /// <summary>Shares of L1 to search on the same folds, each along its own path, in place of the path's one.</summary>
    public IReadOnlyList<double>? L1Ratios { get; init; }

    /// <summary>What to measure. Left unset, it is the trainer's own loss: log-loss, mean squared error or deviance.</summary>
    public CrossValidationMetric Metric
    {
        get => StatedMetric ?? default;
        init => StatedMetric = value;
    }

    /// <summary>Whether to take the strongest penalty within one standard error of the best, which gives a simpler model.</summary>
    public bool UseOneStandardErrorRule { get; init; }

    /// <summary>
    /// For a multi-label trainer, whether the probability above which each label is predicted moves from one half to where
    /// the held-out rows have a clearly better micro F1. The thresholds are saved with the model.
    /// </summary>
    public bool ChooseThresholds { get; init; }

    /// <summary>The seed of the folds, or null for the context's.</summary>
    public int? Seed { get; init; }

    /// <summary>The factor on the metric that makes lower better.</summary>
    internal int Sign => Metric is CrossValidationMetric.AreaUnderRocCurve or CrossValidationMetric.Accuracy ? -1 : 1;

    private CrossValidationMetric? StatedMetric { get; init; }

    /// <param name="metrics">Those that suit the loss, its own first.</param>
    internal CrossValidationOptions CheckedCopy(CrossValidationMetric[] metrics)
    {
        Require(Path is not null, Path, "it must be set");
        Require(NumberOfFolds >= 2, NumberOfFolds, "it must be at least 2");
        Require(metrics.Contains(StatedMetric ?? metrics[0]), Metric, $"this trainer takes {string.Join(", ", metrics)}");
        Require(FoldColumnName is null || SamplingKeyColumnName is null && !LeaveOneOut, FoldColumnName,
            "it sets the folds by itself; leave SamplingKeyColumnName and LeaveOneOut unset");
        Require(!LeaveOneOut || SamplingKeyColumnName is not null || Metric != CrossValidationMetric.AreaUnderRocCurve, Metric,
            "one row has no such area; with LeaveOneOut, use LogLoss");
        Require(L1Ratios?.Count != 0, "empty", "it needs a value, or to be null", nameof(L1Ratios));
        for (int i = 0; i < L1Ratios?.Count; i++)
            Require(L1Ratios[i] is >= 0 and <= 1, L1Ratios[i], "it must be from 0 to 1", $"L1Ratios[{i}]");
        return this with { Path = Path!.CheckedCopy(), L1Ratios = L1Ratios?.ToArray(), Metric = StatedMetric ?? metrics[0] };
    }
}
