using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Proofs;

/// <summary>
/// The primal objective less the dual one, for a dual point that is made from the rows' residuals. It is summed as Fenchel–Young
/// terms, none of them negative, because the difference itself would drown in rounding.
/// </summary>
/// <param name="Totals">The sums at the model.</param>
/// <param name="Up">The factor on the residuals above zero.</param>
/// <param name="Down">The factor on those below.</param>
/// <param name="Moved">What <see cref="Loss.MoveResiduals"/> has added.</param>
internal readonly record struct DualityGap(LossSums Totals, double Up = 1, double Down = 1, double Moved = 0)
{
    /// <summary>
    /// Writes the correlations of a dual point that is a scaling of the model's residuals. A free bias needs those to add up to zero,
    /// so the stronger side is scaled down to the other. No scaling does that for the biases of several scores, which gives null.
    /// </summary>
    public static DualityGap? OfScaledResiduals(Iterate at, NativeVector correlations)
    {
        if (at.BiasGradients.Length > 1)
            return null;
        if (at.BiasGradients.Length == 0)
        {
            Vectors.Combine(-1, at.Gradient, 0, at.Gradient, correlations);
            return new DualityGap(at.Totals);
        }

        double up = at.UpCorrelations.Span[^1];
        double down = up + at.BiasGradients[0];
        var gap = new DualityGap(at.Totals, Up: up > down ? Math.Max(down, 0) / up : 1, Down: down > up ? up / down : 1);
        Vectors.Combine(gap.Up - gap.Down, at.UpCorrelations, -gap.Down, at.Gradient, correlations);
        return gap;
    }

    /// <summary>The gap for the worst correlations that are within their features' errors of the given ones.</summary>
    public double Total(Penalty penalty, NativeVector weights, NativeVector correlations, NativeVector errors)
    {
        // Shrinking the dual point until no correlation exceeds its L1 is a must without L2, and can be tighter with a small one.
        double gap = penalty.FenchelYoungGap(weights, correlations, errors, 1, out double shrink) + OfRows(1);
        if (shrink >= 1)
            return gap;
        shrink *= 1 - 4 * Checker.Epsilon;
        return Math.Min(gap, penalty.FenchelYoungGap(weights, correlations, errors, shrink, out _) + OfRows(shrink));
    }

    /// <summary>The rows' part, for the dual point times a factor: by the loss's conjugate terms, and by convexity in the factor.</summary>
    private double OfRows(double factor)
    {
        double upCut = 1 - factor * Up;
        double downCut = 1 - factor * Down;
        double cut = Math.Max(upCut, downCut);
        double distance = Math.Sqrt(Moved) + Math.Sqrt(upCut * upCut * Totals.UpConjugate + downCut * downCut * Totals.DownConjugate);
        return Math.Min(distance * distance + cut * Totals.OutlierLoss, Moved + cut * Totals.Loss);
    }
}
