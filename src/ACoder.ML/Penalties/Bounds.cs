using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

/// <summary>The constraints lower ≤ w ≤ upper on each feature's weights.</summary>
internal sealed class Bounds(NativeVector lower, NativeVector upper)
{
    public NativeVector Lower => lower;

    public NativeVector Upper => upper;

    /// <summary>Infinite bounds, for the caller to narrow.</summary>
    public static Bounds None(int width, Arena arena)
    {
        var bounds = new Bounds(arena.Vector(width), arena.Vector(width));
        bounds.Lower.Span.Fill(double.NegativeInfinity);
        bounds.Upper.Span.Fill(double.PositiveInfinity);
        return bounds;
    }

    [MethodImpl(Compile.Inline)]
    public double Clamp(int feature, double value) =>
        value < lower[feature] ? lower[feature] : value > upper[feature] ? upper[feature] : value;

    /// <summary>The bound that a weight meets by moving in the direction of <paramref name="correlation"/>.</summary>
    [MethodImpl(Compile.Inline)]
    public double Towards(int feature, double correlation) => correlation > 0 ? upper[feature] : lower[feature];

    /// <summary>The nearest single-precision value within the bounds, if there is one.</summary>
    public float Round(int feature, float value)
    {
        float inside = value > upper[feature] ? MathF.BitDecrement(value) : value < lower[feature] ? MathF.BitIncrement(value) : value;
        return Clamp(feature, inside) == inside ? inside : value;
    }
}
