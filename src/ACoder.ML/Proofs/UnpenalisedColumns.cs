using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>
/// The features whose penalty cannot take up the rounding of their correlations: those with none, and those whose scale makes it
/// negligible. A model's own residuals prove nothing until a Newton step has balanced them, and the biases of several scores.
/// </summary>
internal sealed class UnpenalisedColumns(TrainingSet data, Penalty penalty, Arena arena)
{
    // A feature counts if its rounding alone could take this share of the allowed gap: once under L1, and each under L2.
    private const double ShareUnderL1 = 0.1;
    private const double ShareUnderL2 = 0.001;

    private readonly NativeVector _noErrors = arena.Zeros(data.Width);

    public ColumnSet Columns { get; } = new(data.Layout, arena);

    [MethodImpl(Compile.Hot)]
    public void Choose(Iterate at, double objective, double allowedGap)
    {
        double error = Checker.SumError(data, at.Totals.ResidualSquares);
        double shareOfKink = Math.Min(ShareUnderL1 * allowedGap / Math.Max(objective - at.Loss, 0), ShareUnderL1);
        NativeVector sizes = data.Features.Sizes;
        Columns.Clear();
        for (int j = 0; j < sizes.Length; j++)
        {
            if (penalty.Absorbs(j, error * sizes[j], shareOfKink, ShareUnderL2 * allowedGap))
                continue;
            if (penalty.Groups?.Of(j) is not null || sizes[j] > 0 && !penalty.IsFixed(j) && !IsIdle(at, j, error * sizes[j]))
                penalty.AddWithGroup(Columns, j);
        }
    }

    /// <summary>About the gap that a Newton step on them would prove, in two parts. It guides the steps, and proves nothing.</summary>
    [MethodImpl(Compile.Hot)]
    public (double Own, double Others) EstimateGap(Iterate at, Iterate scratch)
    {
        NativeVector correlations = scratch.Gradient;
        DualityGap? scaled = DualityGap.OfScaledResiduals(at, correlations);
        if (scaled is null)
            data.WriteCorrelations(at, correlations);
        foreach (int feature in data.Features.Constants)
            correlations.Slice(feature * data.Scores, data.Scores).Span.Clear();

        ArenaMark before = arena.Mark();
        double[] own = Columns.Gather(correlations);
        double[] nearest = penalty.On(Columns, arena).NearestSubgradients(Columns.Gather(at.Coefficients), own);
        arena.Rewind(before);
        double gap = 0;
        for (int a = 0; a < own.Length; a++)
        {
            int term = Columns.TermOf(a);
            double curvature = at.Curvature * (term < data.Width ? data.Features.Variances[term] : 1) + penalty[term].Curvature;
            gap += own[a] == nearest[a] ? 0 : Math.Pow(own[a] - nearest[a], 2) / curvature;
        }

        Columns.Scatter(nearest, correlations);
        return (gap, (scaled ?? new DualityGap(at.Totals)).Total(penalty, at.Coefficients, correlations, _noErrors));
    }

    /// <summary>Whether a feature's weights are all zero, and would be held there against twice their correlations.</summary>
    private bool IsIdle(Iterate at, int feature, double error)
    {
        for (int j = feature * data.Scores; j < (feature + 1) * data.Scores; j++)
        {
            if (at.Coefficients[j] != 0 || !penalty[feature].HoldsAtZero(2 * (Math.Abs(at.Gradient[j]) + error)))
                return false;
        }

        return true;
    }
}
