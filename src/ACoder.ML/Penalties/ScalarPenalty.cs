using ACoder.ML.Kernels;

namespace ACoder.ML.Penalties;

/// <summary>The penalty on one weight, apart from any group's norm: l1 |w| + l2 w² / 2, within bounds.</summary>
internal readonly struct ScalarPenalty(double l1, double l2, double lower, double upper)
{
    /// <summary>That of a bias.</summary>
    public static ScalarPenalty None => new(0, 0, double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>Its second derivative, wherever it has one.</summary>
    public double Curvature => l2;

    /// <summary>Whether its slope jumps at zero.</summary>
    public bool HasKink => l1 > 0;

    public double Lower => lower;

    public double Upper => upper;

    /// <summary>Its slope at a weight, on the side of zero that has the sign of <paramref name="side"/>.</summary>
    [MethodImpl(Compile.Inline)]
    public double Slope(double weight, double side) => l2 * weight + Math.CopySign(l1, side);

    /// <summary>Whether its kink holds a weight at zero against a correlation of this size.</summary>
    [MethodImpl(Compile.Inline)]
    public bool HoldsAtZero(double size) => size < l1;

    /// <summary>A correlation's size as a multiple of what the kink can hold.</summary>
    public double DualNorm(double correlation) => Math.Abs(correlation) / l1;

    [MethodImpl(Compile.Inline)]
    public double Clamp(double weight) => weight < lower ? lower : weight > upper ? upper : weight;

    /// <summary>The bound that a weight meets by moving in a direction.</summary>
    [MethodImpl(Compile.Inline)]
    public double BoundTowards(double direction) => direction > 0 ? upper : lower;

    /// <summary>Whether a weight is at a bound or at the kink, where the penalty has no derivative.</summary>
    [MethodImpl(Compile.Inline)]
    public bool IsAtCorner(double weight) => weight == lower || weight == upper || weight == 0 && l1 > 0;

    /// <summary>The optimality violation: the part of a correlation that no subgradient at the weight takes up.</summary>
    /// <param name="weight">The weight.</param>
    /// <param name="correlation">Minus the loss's derivative in it.</param>
    /// <param name="share">At zero, only this share of the kink counts.</param>
    [MethodImpl(Compile.Inline)]
    public double Violation(double weight, double correlation, double share = 1)
    {
        double excess = weight == 0 ? Penalty.Shrink(correlation, share * l1, 0) : correlation - Slope(weight, weight);
        return BoundTowards(excess) == weight ? 0 : excess;
    }

    /// <summary>
    /// The same in size, unless a step of one over <paramref name="metric"/> would meet a corner. It is then what that step moves,
    /// times the metric, and so has no jump beside the corner.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public double ProximalGradient(double weight, double gradient, double metric)
    {
        double above = gradient + l2 * weight + l1;
        double below = gradient + l2 * weight - l1;
        double slope = Vectors.Max(below, Vectors.Min(above, metric * weight));
        return Vectors.Min(Vectors.Max(slope, metric * (weight - upper)), metric * (weight - lower));
    }
}
