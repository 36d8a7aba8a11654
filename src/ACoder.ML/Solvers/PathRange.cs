using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>The strengths that a path covers unless it is told otherwise.</summary>
internal sealed class PathRange
{
    // No L2 selects nothing, so a ridge path starts where this share of L1 would.
    private const double SmallestL1Ratio = 1e-3;

    // glmnet's ranges, which suit a lasso on standardised columns.
    private const double TallRatio = 1e-4;
    private const double WideRatio = 1e-2;

    // An L2 of the rows' mean square over W is moderate, as the default is on rows of length one. These are shares of each.
    private const double LightShareOfRows = 1e-3;
    private const double LightShareOfDefault = 1e-2;

    // The estimates of a light penalty are rough, so the usual range stands unless it is off by this factor.
    private const double Slack = 10;

    /// <param name="data">The rows.</param>
    /// <param name="unit">The penalty with both strengths at one.</param>
    /// <param name="empty">The solution at an endless L1.</param>
    /// <param name="l1Ratio">The share of L1.</param>
    [MethodImpl(Compile.Hot)]
    public PathRange(TrainingSet data, Penalty unit, Iterate empty, double l1Ratio)
    {
        double largestPull = 0;
        double largestStandardPull = 0;
        List<double> variances = [];
        using var arena = new Arena();
        NativeVector pulls = data.CentredPulls(empty, arena);
        for (int j = 0; j < data.Width; j++)
        {
            double variance = data.Features.Variances[j];
            if (unit.IsFree(j) || variance == 0)
                continue;
            variances.Add(variance / unit.L2[j]);
            foreach (double pull in pulls.Slice(j * data.Scores, data.Scores).Span)
            {
                largestStandardPull = Math.Max(largestStandardPull, Math.Abs(pull) / Math.Sqrt(variance));
                if (unit.L1[j] > 0 && !unit.Blocks(j, unit.Clamp(j, 0), pull))
                    largestPull = Math.Max(largestPull, Math.Abs(pull) / unit.L1[j]);
            }
        }

        foreach (int[] group in unit.Groups?.Members ?? [])
            largestPull = Math.Max(largestPull, unit.PullNorm(group, pulls));

        Ratio = data.Rows.Shape.Rows < data.Rows.Width ? WideRatio : TallRatio;

        // Where no column has any pull, every strength gives the same model. Otherwise, rounding must not let one in.
        Largest = (largestPull > 0 ? largestPull * (1 + 1e-9) : 1) / (l1Ratio > 0 ? l1Ratio : SmallestL1Ratio);
        if (largestPull == 0)
            return;

        // The column of the largest scale sets the first strength, and one of the typical scale needs a far smaller one.
        variances.Sort();
        double typicalVariance = variances[variances.Count / 2];
        double lightL1 = Ratio * largestStandardPull * Math.Sqrt(typicalVariance);
        double lightL2 =
            Math.Min(LightShareOfDefault, LightShareOfRows * variances.Count * typicalVariance) / data.Rows.TotalWeight;
        double light = l1Ratio > 0 ? Math.Min(lightL1 / l1Ratio, Math.Max(lightL1, lightL2) / (1 - l1Ratio)) : lightL2;
        if (light > 0 && Slack * light < Ratio * Largest)
            Ratio = light / Largest;
    }

    /// <summary>The smallest strength at which no penalised weight leaves its rest.</summary>
    public double Largest { get; }

    /// <summary>The last strength over the first.</summary>
    public double Ratio { get; }
}
