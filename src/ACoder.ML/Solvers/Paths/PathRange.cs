using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>The strengths that a path or a search covers unless it is told otherwise.</summary>
internal sealed class PathRange
{
    // No L2 selects nothing, so a ridge path starts where this share of L1 would, as glmnet's does.
    private const double SmallestL1Ratio = 1e-3;

    // glmnet's ranges, which suit a lasso on standardised columns.
    private const double TallRatio = 1e-4;
    private const double WideRatio = 1e-2;

    // An L2 leaves next to nothing of the weights at this many times all the curvature, or where they can gain only this share.
    private const double HeavyOverCurvature = 10;
    private const double HeavyGain = 0.005;

    // In any units, an L2 is light at this share of one row's curvature.
    private const double LightShareOfCurvature = 2e-3;

    // The estimates of a light penalty are rough, so the usual range stands unless it is off by this factor.
    private const double Slack = 10;

    /// <param name="data">The rows.</param>
    /// <param name="unit">The penalty with both strengths at one.</param>
    /// <param name="empty">The solution at an endless L1.</param>
    /// <param name="l1Ratio">The share of L1.</param>
    [MethodImpl(Compile.Hot)]
    public PathRange(TrainingSet data, Penalty unit, Iterate empty, double l1Ratio)
    {
        double largestCorrelation = 0;
        double largestStandardised = 0;
        double correlationSquares = 0;
        List<double> variances = [];
        using var arena = new Arena();
        NativeVector correlations = arena.Vector(data.Layout.Size);
        data.WriteCorrelations(empty, correlations);
        for (int j = 0; j < data.Width; j++)
        {
            double variance = data.Features.Variances[j];
            if (unit.IsFree(j) || variance == 0)
                continue;
            variances.Add(variance / unit[j].Curvature);
            double largest = 0;
            foreach (double correlation in correlations.Slice(j * data.Scores, data.Scores).Span)
            {
                largest = Math.Max(largest, Math.Abs(correlation));
                correlationSquares += correlation * correlation / unit[j].Curvature;
                if (unit[j].HasKink && !unit.Blocks(j, unit.Clamp(j, 0), correlation))
                    largestCorrelation = Math.Max(largestCorrelation, unit[j].DualNorm(correlation));
            }

            largestStandardised = Math.Max(largestStandardised, largest / Math.Sqrt(variance));
        }

        foreach (int[] group in unit.Groups?.Members ?? [])
            largestCorrelation = Math.Max(largestCorrelation, unit.DualNorm(group, correlations, isByScore: data.Loss.Parts is not null));

        // Where no column has any correlation, every strength gives the same model. Otherwise, rounding must not let one in.
        double usualRatio = data.Rows.Shape.Rows < data.Rows.Width ? WideRatio : TallRatio;
        double emptyL1 = largestCorrelation > 0 ? largestCorrelation * (1 + 1e-9) : 1;
        Empty = emptyL1 / l1Ratio;
        ForPath = ForSearch = (emptyL1 / (l1Ratio > 0 ? l1Ratio : SmallestL1Ratio), usualRatio);
        Heavy = ForPath.Largest;
        if (largestCorrelation == 0)
            return;

        // The column of the largest scale sets the first strength, and one of the typical scale needs a far smaller one.
        variances.Sort();
        double typicalVariance = variances[variances.Count / 2];
        double rowSquare = variances.Count * typicalVariance;
        double lightL1 = usualRatio * largestStandardised * Math.Sqrt(typicalVariance);
        double lightL2 = LightShareOfCurvature * empty.Curvature * rowSquare / data.Rows.Shape.Rows;
        double light = l1Ratio > 0 ? Math.Min(lightL1 / l1Ratio, Math.Max(lightL1, lightL2) / (1 - l1Ratio)) : lightL2;
        if (light > 0 && Slack * light < usualRatio * ForPath.Largest)
            ForPath = ForSearch = (ForPath.Largest, light / ForPath.Largest);

        double heavyL2 = Math.Min(HeavyOverCurvature * empty.Curvature * variances.Sum(), correlationSquares / (HeavyGain * empty.Loss));
        if (!(heavyL2 > 0))
            return;
        Heavy = Math.Min(Empty, heavyL2 / (1 - l1Ratio));
        if (l1Ratio == 0)
            ForSearch = (Heavy, Math.Min(usualRatio, lightL2 / Heavy));
    }

    /// <summary>The smallest strength at which no penalised weight leaves its rest. A ridge has none, and this is infinite.</summary>
    public double Empty { get; }

    /// <summary>A strength that leaves next to nothing of them.</summary>
    public double Heavy { get; }

    /// <summary>A path's first strength, and its last over that.</summary>
    public (double Largest, double Ratio) ForPath { get; }

    /// <summary>The same, but a ridge is measured against the curvature, so that its choice does not depend on units.</summary>
    public (double Largest, double Ratio) ForSearch { get; }
}
