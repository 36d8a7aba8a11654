using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>
/// An upper bound on F(w, b) − min F, from the dual point that the rows' residuals θ give. The gap is summed as
/// Fenchel–Young terms, none of them negative, because the difference of the two objectives would drown in rounding.
/// </summary>
internal sealed class DualityGap
{
    /// <summary>The relative error allowed for in a sum over the rows.</summary>
    public const double Rounding = 1e-13;

    private readonly Penalty _penalty;
    private readonly Iterate _at;
    private readonly NativeVector _magnitudes;
    private double _positive = 1;
    private double _negative = 1;

    /// <summary>The factor on θ that would leave no column pulled harder than its L1.</summary>
    private double _shrink = 1;

    private DualityGap(Penalty penalty, Iterate at, NativeVector magnitudes) => (_penalty, _at, _magnitudes) = (penalty, at, magnitudes);

    /// <summary>The gap, which is infinite if the dual point cannot be made feasible by scaling.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="penalty">The penalty.</param>
    /// <param name="at">The evaluated point.</param>
    /// <param name="magnitudes">Σ c θ |x| for each column if that is known, which says more about rounding than the sums themselves do.</param>
    public static double Of(TrainingSet data, Penalty penalty, Iterate at, NativeVector magnitudes = default)
    {
        // A free bias needs Σ c θ y = 0, so the class with more residual is scaled down to the other.
        var dual = new DualityGap(penalty, at, magnitudes);
        if (data.FitIntercept)
            (dual._positive, dual._negative) = (Math.Min(1, at.Negative.Residual / at.Positive.Residual), Math.Min(1, at.Positive.Residual / at.Negative.Residual));

        // Shrinking is a must without L2, and can be tighter with a small one.
        double gap = dual.Total();
        if (dual._shrink == 1)
            return gap;
        (dual._positive, dual._negative) = (dual._positive * dual._shrink, dual._negative * dual._shrink);
        return Math.Min(gap, dual.Total());
    }

    /// <summary>Bounds Σ c KL(sθ ‖ θ) over one class: by the χ² divergence, and by convexity in s.</summary>
    private static double RowTerms(in ClassSums sums, double scale)
    {
        double cut = 1 - scale;
        return cut * Math.Min(cut * sums.Odds + sums.OutlierLoss, sums.Loss);
    }

    private double Total() =>
        Math.Max(ColumnTerms() + (_penalty.Groups is null ? 0 : GroupTerms(_penalty.Groups)), 0) + RowTerms(_at.Positive, _positive) + RowTerms(_at.Negative, _negative);

    /// <summary>Σ c θ y x for one column, and how much of that may be rounding.</summary>
    [MethodImpl(Compile.Inline)]
    private double Pull(int column, out double allowance)
    {
        double up = _positive * _at.PositivePull[column], down = _negative * _at.NegativePull[column];
        allowance = Rounding * (Math.Abs(up) + Math.Abs(down) + (_magnitudes.Length > 0 ? _magnitudes[column] : 0));
        return up - down;
    }

    /// <summary>Σ g(w) + g*(pull) − w · pull, apart from the groups' norms and conjugates.</summary>
    [MethodImpl(Compile.Hot)]
    private double ColumnTerms()
    {
        NativeVector weights = _at.Weights, l1 = _penalty.L1, l2 = _penalty.L2;
        (Bounds? bounds, Groups? groups) = (_penalty.Bounds, _penalty.Groups);
        double gap = 0;
        for (int j = 0; j < weights.Length; j++)
        {
            if (j % 4 == 0 && weights[j] == 0 && (j = _at.SkipIdleColumns(j, _positive, _negative, 0, l1, 1, l1)) == weights.Length)
                break;
            double pull = Pull(j, out double allowance), size = Math.Abs(weights[j]), excess = Math.Abs(pull) - allowance - l1[j];
            gap += size * (l1[j] + 0.5 * l2[j] * size + allowance) - weights[j] * pull;
            if (excess <= 0 && bounds is null || groups?.Of(j) is not null)
                continue;

            if (bounds is null)
            {
                gap += excess * excess / (2 * l2[j]);
            }
            else
            {
                double best = bounds.Clamp(j, excess > 0 ? Math.CopySign(excess / l2[j], pull) : 0);
                gap += double.IsInfinity(best) ? double.PositiveInfinity : best * pull - Math.Abs(best) * (l1[j] + allowance + 0.5 * l2[j] * Math.Abs(best));
            }

            double reach = Math.Abs(pull) - allowance / 2;
            if (excess > 0 && l1[j] > 0 && l1[j] < _shrink * reach && !_penalty.Blocks(j, weights[j], pull))
                _shrink = l1[j] / reach;
        }

        return gap;
    }

    /// <summary>Within a group L2 is a constant times the squared group weight, which gives the conjugate a closed form.</summary>
    [MethodImpl(Compile.Hot)]
    private double GroupTerms(Groups groups)
    {
        double gap = groups.Change(default, _at.Weights);
        foreach (int[] group in groups.Members)
        {
            double squares = 0, reach = 0;
            foreach (int j in group)
            {
                double pull = Pull(j, out double allowance);
                if (_penalty.Blocks(j, 0, pull))
                    continue;
                double least = Math.Max(Math.Abs(pull) - allowance, 0) / groups.Weights[j], likely = Math.Max(Math.Abs(pull) - allowance / 2, 0) / groups.Weights[j];
                (squares, reach) = (squares + least * least, reach + likely * likely);
            }

            if (squares <= 1)
                continue;
            double excess = (Math.Sqrt(squares) - 1) * groups.Weights[group[0]];
            gap += excess * excess / (2 * _penalty.L2[group[0]]);
            _shrink = Math.Min(_shrink, 1 / Math.Sqrt(reach));
        }

        return gap;
    }
}
