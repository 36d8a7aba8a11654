using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;

namespace ACoder.ML.Training;

/// <summary>The default L2 takes no account of units, so on few rows of small values it can cost much of the fit.</summary>
internal static class DefaultRidge
{
    // With fewer rows than this to a weight, as text has, a weaker penalty always fits the training rows far better.
    private const double FewestRowsPerWeight = 2;

    // The ridge is worth a word if it costs this share of what the features can explain, beyond what they would by chance.
    private const double TellingShare = 0.15;

    // The estimate takes the columns one by one, and correlated ones can gain this many times more together.
    private const double EstimateSlack = 3;

    // The trial fit is short and rough, at this share of the default.
    private const double WeakShare = 1e-3;
    private const double TrialTolerance = 1e-3;
    private const int TrialIterations = 12;

    /// <summary>A warning, or null. It moves the loop on from the solution, but only where an estimate says that may be due.</summary>
    public static string? Review(
        Solution solution, TrainingSet data, ILoop loop, PenaltyShape shape, double l1, SolverSettings settings)
    {
        double l2 = 1 / data.Rows.TotalWeight;
        int varying = l1 > 0 ? 0 : data.Width - data.Features.Sizes.Span.Count(0);
        double weights = Math.Max(solution.NonZeroWeights(data.Layout), varying * data.Scores);
        weights *= data.Loss.IgnoresCommonShift ? 1 - 1.0 / data.Scores : 1;
        if (solution.StopReason != StopReason.Converged || FewestRowsPerWeight * weights > data.Rows.Shape.Rows)
            return null;

        (double loss, _, double nullLoss) = solution.Fit;
        bool IsTelling(double gain)
        {
            // Akaike's correction: fitting a weight to noise gains one unit of likelihood over new rows.
            double unit = data.Loss.HasDispersion ? 2 * Math.Max(loss - gain, 0) / data.Rows.Shape.Rows
                : 1 / Math.Min(data.Rows.TotalWeight, data.Rows.Shape.Rows);
            return gain - weights * unit > TellingShare * Math.Max(nullLoss - loss + gain, data.PerfectLoss);
        }

        double estimate = Optimality.TotalGain(data, shape.At(l1, 0), loop.Points.Current, loop.Points.Trial);
        if (!IsTelling(Math.Min(EstimateSlack * estimate, loss)))
            return null;
        if (TypicalVariance(data) is not { } variance)
            return null;
        SolverSettings trial = settings.ForOwnUse() with { Tolerance = TrialTolerance, MaximumIterations = TrialIterations };

        // On columns in tiny units, even a small share of the default would hold the weights back.
        double weak = WeakShare * l2 * Math.Min(variance, 1);
        double reached = loop.Solve(shape.At(l1, weak), trial).Fit.Loss;
        return !IsTelling(loss - reached) ? null : Invariant(
            $"L2Regularization is unset, and its default of {l2:G3} costs a large part of the fit: the mean loss is {loss:G4}, where " +
            $"a weaker penalty reaches {reached:G4}. Set L2Regularization lower, such as {weak:G1}, or choose it with " +
            $"WithCrossValidation.");
    }

    /// <summary>Null if no column varies.</summary>
    private static double? TypicalVariance(TrainingSet data)
    {
        double[] variances = [.. data.Features.Variances.Span.ToArray().Where(variance => variance > 0).Order()];
        return variances is [] ? null : variances[(variances.Length - 1) / 2];
    }
}
