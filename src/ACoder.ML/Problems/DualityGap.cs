using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>
/// An upper bound on F(w, b) − min F, from the dual point that the rows' residuals θ give. The gap is summed as
/// Fenchel–Young terms, none of them negative, because the difference of the two objectives would drown in rounding.
/// </summary>
internal static class DualityGap
{
    /// <summary>The relative error allowed for in a sum over the rows.</summary>
    public const double Rounding = 1e-13;

    public static double Of(TrainingSet data, Penalty penalty, Iterate at)
    {
        // A free bias needs Σ c θ y = 0, so the class with more residual is scaled down to the other.
        double positive = 1, negative = 1;
        if (data.FitIntercept)
        {
            positive = Math.Min(1, at.Negative.Residual / at.Positive.Residual);
            negative = Math.Min(1, at.Positive.Residual / at.Negative.Residual);
        }

        // Shrinking θ until no column exceeds its L1 is a must without L2, and can be tighter with a small one.
        double gap = Scaled(penalty, at, positive, negative, out double shrink);
        if (shrink is > 0 and < 1)
            gap = Math.Min(gap, Scaled(penalty, at, positive * shrink, negative * shrink, out _));
        return gap;
    }

    [MethodImpl(Compile.Hot)]
    private static double Scaled(Penalty penalty, Iterate at, double positive, double negative, out double shrink)
    {
        NativeVector positivePull = at.PositivePull, negativePull = at.NegativePull, weights = at.Weights, l1 = penalty.L1, l2 = penalty.L2;
        double gap = 0, least = 1;
        for (int j = 0; j < weights.Length; j++)
        {
            double up = positive * positivePull[j], down = negative * negativePull[j], pull = up - down;
            double allowance = Rounding * (Math.Abs(up) + Math.Abs(down));
            double size = Math.Abs(weights[j]), excess = Math.Abs(pull) - allowance - l1[j];
            gap += size * (l1[j] + 0.5 * l2[j] * size + allowance) - weights[j] * pull;
            if (excess > 0)
            {
                gap += excess * excess / (2 * l2[j]);
                double reach = Math.Abs(pull) - allowance / 2;
                if (l1[j] < least * reach)
                    least = l1[j] / reach;
            }
        }

        shrink = least;
        return Math.Max(gap, 0) + RowTerms(at.Positive, positive) + RowTerms(at.Negative, negative);
    }

    /// <summary>Bounds Σ c KL(sθ ‖ θ) over one class: by the χ² divergence, and by convexity in s.</summary>
    private static double RowTerms(in ClassSums sums, double scale)
    {
        double cut = 1 - scale;
        return cut * Math.Min(cut * sums.Odds + sums.OutlierLoss, sums.Loss);
    }
}
