using System.Numerics;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Certificates;

/// <summary>The rows' part of the gap, for a dual point that is made from their pulls.</summary>
/// <param name="Totals">The sums at the model.</param>
/// <param name="Up">The factor on the rows that pull up.</param>
/// <param name="Down">The factor on the rows that pull down.</param>
/// <param name="Moved">What <see cref="Loss.MovePulls"/> has added.</param>
internal readonly record struct RowGap(LossSums Totals, double Up = 1, double Down = 1, double Moved = 0)
{
    /// <summary>A free bias needs the pulls to add up to zero, so the stronger side is scaled down to the other.</summary>
    public static RowGap OfBalancedPulls(in LossSums totals, bool hasBias) => new(
        totals,
        Up: hasBias && totals.UpPull > totals.DownPull ? totals.DownPull / totals.UpPull : 1,
        Down: hasBias && totals.DownPull > totals.UpPull ? totals.UpPull / totals.DownPull : 1);

    /// <summary>A bound for the dual point times a factor: by the loss's conjugate terms, and by convexity in the factor.</summary>
    public double At(double factor)
    {
        double upCut = 1 - factor * Up;
        double downCut = 1 - factor * Down;
        double cut = Math.Max(upCut, downCut);
        double distance = Math.Sqrt(Moved) + Math.Sqrt(upCut * upCut * Totals.UpConjugate + downCut * downCut * Totals.DownConjugate);
        return Math.Min(distance * distance + cut * Totals.OutlierLoss, Moved + cut * Totals.Loss);
    }
}

/// <summary>
/// The primal objective less the dual one. It is summed as Fenchel–Young terms, none of them negative, because the difference
/// itself would drown in rounding. A column's term is g(w) + g*(pull) − w · pull, which is infinite if its pull is infeasible.
/// </summary>
internal static class DualityGap
{
    /// <summary>The gap for the worst pulls that are within their errors of the given ones.</summary>
    public static double Of(Penalty penalty, NativeVector weights, NativeVector pulls, NativeVector errors, in RowGap rows)
    {
        // Shrinking the dual point until no pull exceeds its L1 is a must without L2, and can be tighter with a small one.
        double gap = ColumnTerms(penalty, weights, pulls, errors, 1, out double shrink) + rows.At(1);
        if (shrink >= 1)
            return gap;
        shrink *= 1 - 4 * Checker.Epsilon;
        return Math.Min(gap, ColumnTerms(penalty, weights, pulls, errors, shrink, out _) + rows.At(shrink));
    }

    [MethodImpl(Compile.Hot)]
    private static double ColumnTerms(
        Penalty penalty, NativeVector weights, NativeVector pulls, NativeVector errors, double factor, out double shrink)
    {
        NativeVector l1 = penalty.L1;
        NativeVector l2 = penalty.L2;
        double gap = 0;
        shrink = 1;
        for (int j = 0; (j = weights.Length > j && weights[j] == 0 ? SkipIdle(j, weights, pulls, errors, l1) : j) < weights.Length; j++)
        {
            if (penalty.Groups?.Of(j) is { } group)
            {
                gap += group[0] == j ? GroupTerm(penalty, group, weights, pulls, errors, factor, ref shrink) : 0;
                continue;
            }

            double low = Term(weights[j], factor * (pulls[j] - errors[j]), l1[j], l2[j], penalty.Bounds, j);
            double high = Term(weights[j], factor * (pulls[j] + errors[j]), l1[j], l2[j], penalty.Bounds, j);
            gap += Math.Max(low, high);

            double reach = errors[j] + (penalty.Blocks(j, weights[j], pulls[j]) ? -Math.Abs(pulls[j]) : Math.Abs(pulls[j]));
            if (l1[j] > 0 && l1[j] < shrink * reach && !penalty.IsFixed(j))
                shrink = l1[j] / reach;
        }

        return gap;
    }

    /// <summary>Skips, a vector at a time, weights at zero that their L1 holds there. They add nothing.</summary>
    [MethodImpl(Compile.Inline)]
    private static int SkipIdle(int j, NativeVector weights, NativeVector pulls, NativeVector errors, NativeVector l1)
    {
        while (j <= weights.Length - Vector<double>.Count && weights.Lanes(j) == Vector<double>.Zero
            && Vector.LessThanAll(Vector.Abs(pulls.Lanes(j)) + errors.Lanes(j), l1.Lanes(j)))
        {
            j += Vector<double>.Count;
        }

        return j;
    }

    /// <summary>The conjugate is reached at the weight that this pull would hold, so the term is a difference from there.</summary>
    [MethodImpl(Compile.Inline)]
    private static double Term(double weight, double pull, double l1, double l2, Bounds? bounds, int column)
    {
        double excess = Math.Abs(pull) - l1;
        double best = excess <= 0 ? 0 : Math.CopySign(excess / l2, pull);
        best = bounds?.Clamp(column, best) ?? best;
        if (double.IsInfinity(best))
            return double.PositiveInfinity;
        return l1 * (Math.Abs(weight) - Math.Abs(best)) + (weight - best) * (0.5 * l2 * (weight + best) - pull);
    }

    /// <summary>Within a group L2 is a constant times the squared group weight, which gives the conjugate a closed form.</summary>
    [MethodImpl(Compile.Hot)]
    private static double GroupTerm(
        Penalty penalty, int[] group, NativeVector weights, NativeVector pulls, NativeVector errors, double factor, ref double shrink)
    {
        NativeVector scales = penalty.Groups!.Weights;
        double term = Math.Sqrt(penalty.Groups.Dot(group, weights, weights));
        double squares = 0;
        foreach (int j in group)
        {
            double reach = errors[j] + (penalty.Blocks(j, 0, pulls[j]) ? -Math.Abs(pulls[j]) : Math.Abs(pulls[j]));
            squares += reach <= 0 ? 0 : reach / scales[j] * (reach / scales[j]);
            term += weights[j] * (0.5 * penalty.L2[j] * weights[j] - factor * pulls[j]) + Math.Abs(weights[j]) * errors[j];
        }

        double norm = Math.Sqrt(squares);
        shrink = Math.Min(shrink, 1 / norm);
        double excess = (factor * norm - 1) * scales[group[0]];
        return Math.Max(term + (excess <= 0 ? 0 : excess * excess / (2 * penalty.L2[group[0]])), 0);
    }
}
