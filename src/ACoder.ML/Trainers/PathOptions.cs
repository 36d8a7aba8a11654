using System.Text.Json.Serialization;
using static ACoder.ML.Common.Rules;

namespace ACoder.ML;

/// <summary>A sequence of penalties: at strength λ, L1 = L1Ratio · λ and L2 = (1 − L1Ratio) · λ.</summary>
public sealed record PathOptions
{
    private const int UsualCount = 100;

    /// <summary>The share of L1: 1 for the lasso, 0 for ridge. This is glmnet's alpha.</summary>
    public double L1Ratio { get; init; } = 1;

    /// <summary>
    /// The number of strengths, evenly spaced in their logarithm: 100 unless it is set. The first is the smallest that selects
    /// nothing; for ridge, a heavy one. With no count and no range set, cross-validation chooses its own.
    /// </summary>
    [JsonIgnore]
    public int NumberOfPoints
    {
        get => StatedCount ?? UsualCount;
        init => StatedCount = value;
    }

    /// <summary>
    /// The last strength over the first. Null means 1e-4, or 1e-2 where there are fewer rows than features, or less where
    /// that would leave most features heavily penalised. Cross-validation then also goes on until its curve has turned.
    /// </summary>
    public double? SmallestStrengthRatio { get; init; }

    /// <summary>Positive, falling strengths to use instead.</summary>
    public IReadOnlyList<double>? Strengths { get; init; }

    internal bool HasFixedRange => Strengths is not null || SmallestStrengthRatio is not null;

    internal bool IsStated => HasFixedRange || StatedCount is not null;

    [JsonInclude]
    [JsonPropertyName(nameof(NumberOfPoints))]
    private int? StatedCount { get; init; }

    internal PathOptions CheckedCopy()
    {
        Require(L1Ratio is >= 0 and <= 1, L1Ratio, "it must be from 0 to 1");
        Require(NumberOfPoints is >= 1 and <= 100_000, NumberOfPoints, "it must be from 1 to 100000");
        Require(SmallestStrengthRatio is null or (> 0 and < 1), SmallestStrengthRatio, "it must be above 0 and below 1, or null");
        Require(Strengths?.Count != 0, "empty", "it needs a value, or to be null", nameof(Strengths));
        for (int i = 0; i < Strengths?.Count; i++)
        {
            Require(Strengths[i] > 0 && Strengths[i] < (i == 0 ? double.PositiveInfinity : Strengths[i - 1]), Strengths[i],
                "the strengths must be positive, finite and falling", $"Strengths[{i}]");
        }

        return this with { Strengths = Strengths?.ToArray() };
    }

    internal double[] StrengthsIn((double Largest, double Ratio) range)
    {
        double ratio = SmallestStrengthRatio ?? range.Ratio;
        double StrengthAt(int point) => range.Largest * Math.Pow(ratio, (double)point / Math.Max(NumberOfPoints - 1, 1));
        return [.. Enumerable.Range(0, NumberOfPoints).Select(StrengthAt)];
    }
}
