using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Certificates;

/// <summary>The rows' part of the gap, for a dual point that is made from their pulls.</summary>
/// <param name="Totals">The sums at the model.</param>
/// <param name="Up">The factor on the rows that pull up.</param>
/// <param name="Down">The factor on the rows that pull down.</param>
/// <param name="Moved">What <see cref="Loss.MovePulls"/> has added.</param>
internal readonly record struct RowGap(LossSums Totals, double Up = 1, double Down = 1, double Moved = 0)
{
    /// <summary>
    /// Writes the pulls of a dual point that is a scaling of the model's own. A free bias needs them to add up to zero, so the
    /// stronger side is scaled down to the other. No scaling does that for the biases of several scores, which gives null.
    /// </summary>
    public static RowGap? Balance(Iterate at, NativeVector pulls)
    {
        if (at.UpPull.Length == 0)
        {
            Vectors.Combine(-1, at.Gradient, 0, at.Gradient, pulls);
            return at.BiasGradients.Length == 0 ? new RowGap(at.Totals) : null;
        }

        double up = at.UpPull.Span[^1];
        double down = up + at.BiasGradients[0];
        var rows = new RowGap(at.Totals, Up: up > down ? Math.Max(down, 0) / up : 1, Down: down > up ? up / down : 1);
        Vectors.Combine(rows.Up - rows.Down, at.UpPull, -rows.Down, at.Gradient, pulls);
        return rows;
    }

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
    /// <summary>The gap for the worst pulls that are within their features' errors of the given ones.</summary>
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
        double gap = 0;
        shrink = 1;
        bool isPlain = penalty is { Scores: 1, HasL1: true, Bounds: null, Groups: null };
        for (int feature = 0, scores = penalty.Scores; feature < penalty.Width; feature++)
        {
            gap += isPlain && weights[feature] == 0 ? ZeroTerms(penalty, ref feature, weights, pulls, errors, factor, ref shrink) : 0;
            if (penalty.Groups?.Of(feature) is { } group)
            {
                gap += group[0] == feature ? GroupTerm(penalty, group, weights, pulls, errors, factor, ref shrink) : 0;
                continue;
            }

            double l1 = penalty.L1[feature];
            double l2 = penalty.L2[feature];
            double error = errors[feature];
            if (l1 == 0 && l2 > 0 && penalty.Bounds is null)
            {
                gap += RidgeTerms(l2, weights.Slice(feature * scores, scores), pulls.Slice(feature * scores, scores), factor, error);
                continue;
            }

            for (int j = feature * scores, end = j + scores; j < end; j++)
            {
                if (weights[j] == 0 && Math.Abs(pulls[j]) + error < l1)
                    continue;
                double low = Term(weights[j], factor * (pulls[j] - error), l1, l2, penalty.Bounds, feature);
                double high = Term(weights[j], factor * (pulls[j] + error), l1, l2, penalty.Bounds, feature);
                gap += double.IsNaN(low) || low > high ? low : high;

                double reach = error + (penalty.Blocks(feature, weights[j], pulls[j]) ? -Math.Abs(pulls[j]) : Math.Abs(pulls[j]));
                if (l1 > 0 && l1 < shrink * reach && !penalty.IsFixed(feature))
                    shrink = l1 / reach;
            }
        }

        return gap;
    }

    /// <summary>The terms of whole vectors of zero weights, which are most of a wide lasso's. It stops before the last feature.</summary>
    [MethodImpl(Compile.Inline)]
    private static double ZeroTerms(
        Penalty penalty, ref int j, NativeVector weights, NativeVector pulls, NativeVector errors, double factor, ref double shrink)
    {
        Vector<double> terms = default;
        Vector<double> least = new(shrink);
        for (; j < penalty.Width - Vector<double>.Count && weights.Lanes(j) == default; j += Vector<double>.Count)
        {
            Vector<double> l1 = penalty.L1.Lanes(j);
            Vector<double> reach = Vector.Abs(pulls.Lanes(j)) + errors.Lanes(j);
            Vector<double> excess = reach * factor - l1;
            if (Vector.LessThanAll(reach, l1))
                continue;
            terms += Vector.ConditionalSelect(Vector.LessThanOrEqual(excess, default), default, excess * excess / penalty.L2.Lanes(j));
            least = Vector.ConditionalSelect(Vector.GreaterThan(l1, default) & Vector.LessThan(l1, least * reach), l1 / reach, least);
        }

        for (int lane = 0; lane < Vector<double>.Count; lane++)
            shrink = least[lane] < shrink ? least[lane] : shrink;
        return Vector.Sum(terms) / 2;
    }

    [MethodImpl(Compile.Inline)]
    private static double RidgeTerms(double l2, NativeVector weights, NativeVector pulls, double factor, double error)
    {
        double squares = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            double excess = Math.Abs(factor * pulls[k] - l2 * weights[k]) + error;
            squares += excess * excess;
        }

        return squares / (2 * l2);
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
        double term = penalty.Groups.Norm(group, weights);
        double squares = 0;
        foreach (int feature in group)
        {
            for (int j = feature * penalty.Scores, end = j + penalty.Scores; j < end; j++)
            {
                double reach = errors[feature] + (penalty.Blocks(feature, 0, pulls[j]) ? -Math.Abs(pulls[j]) : Math.Abs(pulls[j]));
                squares += reach <= 0 ? 0 : reach / scales[feature] * (reach / scales[feature]);
                term += weights[j] * (0.5 * penalty.L2[feature] * weights[j] - factor * pulls[j]) + Math.Abs(weights[j]) * errors[feature];
            }
        }

        double norm = Math.Sqrt(squares);
        shrink = Math.Min(shrink, 1 / norm);
        double excess = (factor * norm - 1) * scales[group[0]];
        return Math.Max(term + (excess <= 0 ? 0 : excess * excess / (2 * penalty.L2[group[0]])), 0);
    }
}
