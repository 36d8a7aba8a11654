using ACoder.ML.Input;
using static ACoder.ML.Common.Rules;

namespace ACoder.ML.Training;

/// <summary>The rules that a trainer's options must keep, whatever the data.</summary>
internal static class OptionRules
{
    public static void Check(FitRequest request)
    {
        (Family family, LinearTrainerOptions options, bool isVarianceReduced) = request;
        OwnOptions own = options.Own;
        FeatureOptions.Check(options);
        Require(!string.IsNullOrWhiteSpace(options.LabelColumnName), options.LabelColumnName, "it must name a column");
        Require(!string.IsNullOrWhiteSpace(options.FeatureColumnName), options.FeatureColumnName, "it must name a column");
        Require(options.ExampleWeightColumnName?.Trim() is not "", options.ExampleWeightColumnName, "it must name a column, or be null");
        Require(own.ExposureColumnName?.Trim() is not "", own.ExposureColumnName, "it must name a column, or be null");
        RequireStrength(options.L1Regularization);
        RequireStrength(options.L2Regularization);
        Require(options.ConvergenceTolerance is > 0 and < 1, options.ConvergenceTolerance, "it must be above 0 and below 1");
        Require(options.TimeLimit is not { Ticks: <= 0 }, options.TimeLimit, "it must be positive, or null");
        Require(own.PositiveInstanceWeight is >= 1e-30 and <= 1e30, own.PositiveInstanceWeight,
            "it must be positive, from 1e-30 to 1e30");
        RequireCount(options.MaximumNumberOfIterations);
        RequireCount(options.NumberOfThreads);
        RequireCount(options.NumberOfBlocks);
        RequireCount(options.BatchSize);
        RequireCount(options.StepsPerEpoch);
        Require(options.Route is >= SolverRoute.Automatic and <= SolverRoute.Columns, options.Route, "it must be a member of SolverRoute");
        bool isOnColumns = options.Route is SolverRoute.Automatic or SolverRoute.Columns;
        Require(!isVarianceReduced || isOnColumns, options.Route, "VrACoder samples rows, so it takes Automatic or Columns");
        Require(own.Form is >= SolverForm.Tuned and <= SolverForm.PublishedAdaptive, own.Form, "it must be a member of SolverForm");
        Require(own.LipschitzConstant is null or (> 0 and <= double.MaxValue), own.LipschitzConstant,
            "it must be positive and finite, or null");
        Require(own.Form != SolverForm.Published || own.LipschitzConstant is not null, own.LipschitzConstant,
            "the Published form needs one; PublishedAdaptive finds its own");
        Require(own.Form != SolverForm.Tuned || own.LipschitzConstant is null, own.LipschitzConstant,
            "the Tuned form finds its own; leave it null, or set Form");
        Require(own.Form == SolverForm.Tuned || isOnColumns, options.Route, "the published forms hold no matrix, so leave it unset");
        Require(own.Form == SolverForm.Tuned || options.BatchSize is null or 1, options.BatchSize,
            "the published forms draw one row for each block");
        Require(own.Form == SolverForm.Tuned || !options.HasGroups, own.Form,
            "FeatureGroups and IsGroup need the Tuned form; CompositeSolver runs the published ones on groups");
        Require(!isVarianceReduced || options.AllowVarianceReduction, options.AllowVarianceReduction,
            "VrACoder is that method; use ACoder()");
        Require(options.MaximumMemoryBytes is null or >= 1, options.MaximumMemoryBytes, "it must be at least 1, or null");
        Require(options.Cluster is null || request.NeedsRowsAtHand is null, "set",
            $"{request.NeedsRowsAtHand} needs all the rows in one process; use ACoder() in its tuned form", nameof(options.Cluster));
        foreach (FeatureRule rule in family.Labels == LabelKind.Class ? options.FeatureRules ?? [] : [])
        {
            Require(rule.FixedWeight is null or 0, rule.FixedWeight,
                "the same weight for every class has no effect; only 0 is allowed here",
                $"FeatureRules[\"{rule.Name}\"].FixedWeight");
        }

        Require(options.Cluster is null || options.TimeLimit is null, options.TimeLimit,
            "the ranks of a Cluster would stop at different iterations; use MaximumNumberOfIterations");
    }
}
