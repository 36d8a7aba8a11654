using System.Numerics;

namespace ACoder.ML.Kernels;

/// <summary>Vectorised exponentials and logarithms, accurate to rounding. .NET 8 has none for <see cref="Vector{T}"/>.</summary>
internal static class Exponentials
{
    // A trial point can be far too high. Its exponential stops here, where a loss still refuses it and no sum overflows.
    private const double LargestExponent = 300;

    // Below this, exp(x) − 1 − x comes from its series, whose first missing term is then under rounding.
    private const double LongestSeries = 0.03;

    public static double Sigmoid(double score) => 1 / (1 + Math.Exp(-score));

    /// <summary>exp(−x) for x above −700. It stops at exp(−400), where no sum can feel it and no product is subnormal.</summary>
    [MethodImpl(Compile.Inline)]
    public static Vector<double> ExpOfNegative(Vector<double> x)
    {
        // Adding 1.5 · 2^52 rounds to an integer, which is left in the low bits.
        var rounder = new Vector<double>(6755399441055744.0);
        var limit = new Vector<double>(400);
        x = Vector.ConditionalSelect(Vector.LessThan(x, limit), x, limit);
        Vector<double> shifted = rounder - x * 1.4426950408889634;
        Vector<double> exponent = shifted - rounder;
        Vector<double> r = exponent * -0.6931471803691238 - x - exponent * 1.9082149292705877e-10;

        Vector<double> r2 = r * r;
        Vector<double> even = Horner(Horner(Horner(new(1.0 / 479001600), r2, 1.0 / 3628800), r2, 1.0 / 40320), r2, 1.0 / 720);
        Vector<double> odd = Horner(Horner(Horner(new(1.0 / 6227020800), r2, 1.0 / 39916800), r2, 1.0 / 362880), r2, 1.0 / 5040);
        even = Horner(Horner(Horner(even, r2, 1.0 / 24), r2, 0.5), r2, 1);
        odd = Horner(Horner(Horner(odd, r2, 1.0 / 120), r2, 1.0 / 6), r2, 1);
        Vector<long> bits = Vector.AsVectorInt64(SimdPortable.MultiplyAdd(odd, r, even));
        return Vector.AsVectorDouble(bits + Vector.ShiftLeft(Vector.AsVectorInt64(shifted), 52));
    }

    /// <summary>exp(x), which stops short of overflowing.</summary>
    [MethodImpl(Compile.Inline)]
    public static Vector<double> Exp(Vector<double> x)
    {
        var largest = new Vector<double>(LargestExponent);
        return ExpOfNegative(-Vector.ConditionalSelect(Vector.LessThan(x, largest), x, largest));
    }

    /// <summary>That, and (exp(x) − 1 − x) / x² with no cancellation near zero.</summary>
    [MethodImpl(Compile.Inline)]
    public static (Vector<double> Exp, Vector<double> Remainder) ExpAndRemainder(Vector<double> x)
    {
        Vector<double> exp = Exp(x);
        Vector<double> series = Horner(Horner(Horner(new(1.0 / 40320), x, 1.0 / 5040), x, 1.0 / 720), x, 1.0 / 120);
        series = Horner(Horner(Horner(series, x, 1.0 / 24), x, 1.0 / 6), x, 0.5);
        Vector<long> isShort = Vector.LessThan(Vector.Abs(x), new Vector<double>(LongestSeries));
        return (exp, Vector.ConditionalSelect(isShort, series, (exp - Vector<double>.One - x) / (x * x)));
    }

    /// <summary>log(x) for x above zero, from its exponent and its mantissa.</summary>
    [MethodImpl(Compile.Inline)]
    public static Vector<double> Log(Vector<double> x)
    {
        // Under the exponent of 2^52, the low bits count in ones.
        var counter = new Vector<double>(4503599627370496.0);
        Vector<long> bits = Vector.AsVectorInt64(x);
        Vector<double> exponent = (Vector.AsVectorDouble(Vector.ShiftRightLogical(bits, 52)) | counter) - counter
            - new Vector<double>(1023);
        Vector<double> mantissa = Vector.AsVectorDouble(bits & new Vector<long>((1L << 52) - 1)) | Vector<double>.One;
        return exponent * 0.6931471805599453 + LogOnePlus(mantissa - Vector<double>.One);
    }

    /// <summary>log(1 + x) for x in [0, 1], by the series of 2 atanh(s) with |s| below 0.172.</summary>
    [MethodImpl(Compile.Inline)]
    public static Vector<double> LogOnePlus(Vector<double> x)
    {
        Vector<double> halved = Vector.AsVectorDouble(Vector.GreaterThan(x, new Vector<double>(0.41421356237309503))) & Vector<double>.One;
        Vector<double> s = (x - halved) / (x + halved + new Vector<double>(2));
        Vector<double> s2 = s * s, s4 = s2 * s2;
        Vector<double> even = Horner(Horner(Horner(Horner(new(2.0 / 17), s4, 2.0 / 13), s4, 2.0 / 9), s4, 2.0 / 5), s4, 2);
        Vector<double> odd = Horner(Horner(Horner(Horner(new(2.0 / 19), s4, 2.0 / 15), s4, 2.0 / 11), s4, 2.0 / 7), s4, 2.0 / 3);
        return SimdPortable.MultiplyAdd(SimdPortable.MultiplyAdd(odd, s2, even), s, halved * 0.6931471805599453);
    }

    [MethodImpl(Compile.Inline)]
    private static Vector<double> Horner(Vector<double> sum, Vector<double> x, double coefficient) =>
        SimdPortable.MultiplyAdd(sum, x, new Vector<double>(coefficient));
}
