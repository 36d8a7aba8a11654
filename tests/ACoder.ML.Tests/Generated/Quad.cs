namespace ACoder.ML.Tests.Generated;

/// <summary>A number of about 32 digits, as the sum of two doubles.</summary>
internal readonly record struct Quad(double High, double Low)
{
    public static implicit operator Quad(double value) => new(value, 0);

    public static Quad operator -(Quad x) => new(-x.High, -x.Low);

    public static Quad operator -(Quad x, Quad y) => x + -y;

    public static Quad operator +(Quad x, Quad y)
    {
        Quad high = Sum(x.High, y.High);
        Quad low = Sum(x.Low, y.Low);
        Quad rough = Sum(high.High, high.Low + low.High);
        return Sum(rough.High, rough.Low + low.Low);
    }

    public static Quad operator *(Quad x, Quad y)
    {
        double product = x.High * y.High;
        return Sum(product, Math.FusedMultiplyAdd(x.High, y.High, -product) + (x.High * y.Low + x.Low * y.High));
    }

    public static Quad operator /(Quad x, Quad y)
    {
        double first = x.High / y.High;
        return Sum(first, (x - y * first).High / y.High);
    }

    public Quad Sqrt() => High > 0 && (Quad)Math.Sqrt(High) is var root ? (root + this / root) * 0.5 : 0;

    private static Quad Sum(double a, double b)
    {
        double sum = a + b;
        double added = sum - a;
        return new(sum, a - (sum - added) + (b - added));
    }
}
