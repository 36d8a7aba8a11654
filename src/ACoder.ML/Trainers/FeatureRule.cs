using System.Text.Json.Serialization;

namespace ACoder.ML;

/// <summary>How to treat some features, chosen by name. Names stay put when a shuffle or a split renumbers the slots.</summary>
/// <param name="Name">A slot, such as "race.black", or a source column, such as "race", which stands for all its slots.</param>
/// <example>
/// <code>
/// FeatureRules = [new FeatureRule("region") { IsGroup = true }, new FeatureRule("logExposure") { FixedWeight = 1 }]
/// </code>
/// </example>
[JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
public sealed record FeatureRule(string Name)
{
    /// <summary>A factor on both penalties. Zero leaves the features unpenalised.</summary>
    public double? PenaltyFactor { get; init; }

    /// <summary>The least weight allowed.</summary>
    public double? LowerBound { get; init; }

    /// <summary>The greatest weight allowed.</summary>
    public double? UpperBound { get; init; }

    /// <summary>Whether the slots enter or leave the model together: L1 then applies to √(size) · ‖w‖₂.</summary>
    public bool IsGroup { get; init; }

    /// <summary>
    /// A weight that is given and not fitted, and has no penalty. 1 makes an offset. 0 leaves a feature out, or picks the
    /// reference level of a category.
    /// </summary>
    public double? FixedWeight { get; init; }
}
