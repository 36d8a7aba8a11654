using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

// The conditions for optimality. A weight's correlation is minus the loss's derivative in it, and must be a subgradient of g.
internal sealed partial class Penalty
{
    /// <summary>For each coefficient, the subgradient of g that is nearest to its correlation.</summary>
    [MethodImpl(Compile.Hot)]
    public double[] NearestSubgradients(ReadOnlySpan<double> coefficients, ReadOnlySpan<double> correlations)
    {
        double[] nearest = new double[correlations.Length];
        double norm = 0;
        double dualNorm = 0;
        for (int feature = 0, j = 0; feature < Width; feature++)
        {
            int[]? group = Groups?.Of(feature);
            if (group?[0] == feature)
            {
                norm = Groups!.Norm(group, coefficients);
                dualNorm = DualNorm(group, correlations);
            }

            for (int end = j + Scores; j < end; j++)
            {
                double weight = coefficients[j];
                nearest[j] = _l2[feature] * weight
                    + (weight == 0 ? Math.Clamp(correlations[j], -_l1[feature], _l1[feature]) : Math.CopySign(_l1[feature], weight));
                if (group is not null)
                {
                    nearest[j] += norm > 0
                        ? Math.Pow(Groups!.Weights[feature], 2) * weight / norm : correlations[j] / Math.Max(dualNorm, 1);
                }

                if (Blocks(feature, weight, correlations[j] - nearest[j]))
                    nearest[j] = correlations[j];
            }
        }

        return nearest;
    }

    /// <summary>A group's correlations as a multiple of what its norm can hold at zero.</summary>
    [MethodImpl(Compile.Hot)]
    public double DualNorm(int[] group, ReadOnlySpan<double> correlations, bool isByScore = false)
    {
        double total = 0;
        for (int k = 0; k < Scores; k++)
        {
            double squares = 0;
            foreach (int feature in group)
            {
                double share = correlations[feature * Scores + k] / Groups!.Weights[feature];
                squares += Blocks(feature, 0, share) ? 0 : share * share;
            }

            // Where each score has groups of its own, the largest counts.
            total = isByScore ? Math.Max(total, squares) : total + squares;
        }

        return Math.Sqrt(total);
    }

    /// <summary>Writes <see cref="SquaredViolation"/> for every feature.</summary>
    [MethodImpl(Compile.Hot)]
    public void WriteViolations(NativeVector weights, NativeVector correlations, double share, NativeVector squares)
    {
        int feature = 0;
        for (; Scores == 1 && Bounds is null && feature <= Width - Vector<double>.Count; feature += Vector<double>.Count)
        {
            squares.Lanes(feature) =
                SquaredViolations(weights.Lanes(feature), correlations.Lanes(feature), _l1.Lanes(feature), _l2.Lanes(feature), share);
        }

        for (; feature < Width; feature++)
            squares[feature] = SquaredViolation(feature, weights, correlations, share);
        foreach (int[] group in Groups?.Members ?? [])
            WriteGroupViolations(group, weights, correlations, share, squares);
    }

    /// <summary>The sum of the squares of <see cref="ScalarPenalty.Violation"/> over the weights of a feature in no group.</summary>
    [MethodImpl(Compile.Inline)]
    public double SquaredViolation(int feature, NativeVector weights, NativeVector correlations, double share)
    {
        Vector<double> sums = default;
        int j = feature * Scores;
        int end = j + Scores;
        for (; Bounds is null && j <= end - Vector<double>.Count; j += Vector<double>.Count)
            sums += SquaredViolations(weights.Lanes(j), correlations.Lanes(j), new(_l1[feature]), new(_l2[feature]), share);
        double sum = Vector.Sum(sums);
        for (ScalarPenalty own = this[feature]; j < end; j++)
        {
            double violation = own.Violation(weights[j], correlations[j], share);
            sum += violation * violation;
        }

        return sum;
    }

    /// <summary>
    /// A lasso's duality gap apart from any scaling of the dual point: each feature's optimality violation along its weights, times
    /// their size. A feature must have one weight, or be a group.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public double Complementarity(NativeVector weights, NativeVector correlations)
    {
        double sum = 0;
        for (int feature = 0, j = 0; feature < Width; feature++)
        {
            double radial = Groups?.Of(feature) is { } group ? -Groups.Norm(group, weights) : 0;
            for (int end = j + Scores; j < end; j++)
                radial += weights[j] == 0 ? 0 : weights[j] * this[feature].Violation(weights[j], correlations[j]);
            sum += Math.Abs(radial);
        }

        return sum;
    }

    /// <summary>Whether an error in a feature's correlations would cost the duality gap little.</summary>
    /// <param name="feature">The feature.</param>
    /// <param name="error">The error.</param>
    /// <param name="shareOfKink">It does if it is below this share of what the feature's kink or group can hold,</param>
    /// <param name="gap">or if a ridge turns it into less gap than this.</param>
    [MethodImpl(Compile.Inline)]
    public bool Absorbs(int feature, double error, double shareOfKink, double gap) =>
        error < shareOfKink * (Groups?.Of(feature) is null ? _l1[feature] : Groups.Weights[feature]) || error * error < gap * _l2[feature];

    /// <summary>What to take from all of a feature's weights alike, so that their penalty is least.</summary>
    [MethodImpl(Compile.Hot)]
    public double BestShift(int feature, ReadOnlySpan<double> weights, Span<double> scratch)
    {
        weights.CopyTo(scratch);
        double shift = BestUnboundedShift(scratch, _l1[feature], _l2[feature]);
        foreach (double weight in Bounds is null ? [] : weights)
            shift = Math.Max(Math.Min(shift, weight - Bounds!.Lower[feature]), weight - Bounds.Upper[feature]);
        return shift;
    }

    [MethodImpl(Compile.Inline)]
    private static Vector<double> SquaredViolations(
        Vector<double> weights, Vector<double> correlations, Vector<double> kinks, Vector<double> ridges, double share)
    {
        Vector<double> excess = Vector.Abs(correlations) - kinks * share;
        Vector<double> atZero = excess & Vector.AsVectorDouble(Vector.GreaterThan(excess, default));
        Vector<double> signedKinks = kinks | (weights & new Vector<double>(-0.0));
        Vector<double> elsewhere = correlations - ridges * weights - signedKinks;
        Vector<double> violations = Vector.ConditionalSelect(Vector.Equals(weights, default), atZero, elsewhere);
        return violations * violations;
    }

    /// <summary>The c nearest to zero that minimises Σ kink |v − c| + ridge (v − c)² / 2. It may sort the values.</summary>
    [MethodImpl(Compile.Hot)]
    private static double BestUnboundedShift(Span<double> values, double kink, double ridge)
    {
        int count = values.Length;
        double sum = Vectors.Sum(values);
        if (kink == 0)
            return sum / count;
        int signs = 0;
        foreach (double value in values)
            signs += value > 0 ? 1 : value < 0 ? -1 : 0;
        double descent = kink * signs + ridge * sum;
        if (Math.Abs(descent) <= kink * values.Count(0))
            return 0;

        // Mirrored so that c is above zero, the slope rises with c and jumps at each value.
        double side = Math.Sign(descent);
        Vectors.Combine(side, values, 0, values, values);
        values.Sort();
        for (int below = 0; below < count; below++)
        {
            double slopeAtZero = kink * (2 * below - count) - ridge * side * sum;
            double slopeBefore = slopeAtZero + ridge * count * values[below];
            if (slopeBefore > 0)
                return side * -slopeAtZero / (ridge * count);
            if (slopeBefore + 2 * kink >= 0)
                return side * values[below];
        }

        return 0;
    }

    /// <summary>A group's norm takes up a known part of each correlation or, where it is zero, the same share of them all.</summary>
    [MethodImpl(Compile.Hot)]
    private void WriteGroupViolations(int[] group, NativeVector weights, NativeVector correlations, double share, NativeVector squares)
    {
        double norm = Groups!.Norm(group, weights);
        double left = norm > 0 ? 1 : Math.Max(1 - share / DualNorm(group, correlations), 0);
        foreach (int feature in group)
        {
            double ridge = _l2[feature] + (norm > 0 ? Groups.Weights[feature] * Groups.Weights[feature] / norm : 0);
            squares[feature] = 0;
            for (int j = feature * Scores, end = j + Scores; left > 0 && j < end; j++)
            {
                double violation = left * (correlations[j] - ridge * weights[j]);
                squares[feature] += Blocks(feature, weights[j], violation) ? 0 : violation * violation;
            }
        }
    }
}
