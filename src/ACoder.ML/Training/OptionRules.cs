using System.Globalization;

namespace ACoder.ML.Training;

/// <summary>Refuses invalid options, naming the option, its value and the rule.</summary>
internal static class OptionRules
{
    public static void Check(ACoderTrainer.Options options, bool isVarianceReduced)
    {
        Require(!string.IsNullOrWhiteSpace(options.LabelColumnName), options.LabelColumnName, "it must name a column");
        Require(!string.IsNullOrWhiteSpace(options.FeatureColumnName), options.FeatureColumnName, "it must name a column");
        Require(options.ExampleWeightColumnName?.Trim() is not "", options.ExampleWeightColumnName, "it must name a column, or be null");
        Require(IsStrength(options.L1Regularization), options.L1Regularization, "it must be finite and not negative");
        Require(IsStrength(options.L2Regularization ?? 0), options.L2Regularization, "it must be finite and not negative, or null");
        Require(options.ConvergenceTolerance is > 0 and < 1, options.ConvergenceTolerance, "it must be above 0 and below 1");
        Require(options.TimeLimit is not { Ticks: <= 0 }, options.TimeLimit, "it must be positive, or null");
        RequireCount(options.MaximumNumberOfIterations);
        RequireCount(options.NumberOfThreads);
        RequireCount(options.NumberOfBlocks);
        RequireCount(options.BatchSize);
        RequireCount(options.StepsPerEpoch);
        Require(options.Route is >= SolverRoute.Automatic and <= SolverRoute.Columns, options.Route, "it must be a member of SolverRoute");
        Require(!isVarianceReduced || options.Route != SolverRoute.GramMatrix, options.Route, "VrACoder samples rows, so it takes Automatic, Columns or Direct");
    }

    public static void Require(bool holds, object? value, string rule, [CallerArgumentExpression(nameof(value))] string name = "")
    {
        if (holds)
            return;
        name = name[(name.IndexOf('.', StringComparison.Ordinal) + 1)..];
        string shown = value is string text ? $"'{text}'" : Convert.ToString(value ?? "null", CultureInfo.InvariantCulture)!;
        throw new ArgumentOutOfRangeException(name, $"The option {name} is {shown}, but {rule}.");
    }

    public static bool IsStrength(double value) => value is >= 0 and <= double.MaxValue;

    private static void RequireCount(int? value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Require(value is null or >= 1, value, "it must be at least 1, or null", name);
}
