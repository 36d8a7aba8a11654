using System.Numerics;
using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>The proximal operator of a block-separable function g.</summary>
internal interface IProximal
{
    /// <summary>Replaces the coordinates from <paramref name="start"/>, a whole number of blocks, by prox of step · g.</summary>
    void Prox(int start, NativeVector values, double step);
}

/// <summary>g(w) = Σ L1ⱼ |wⱼ| + L2ⱼ wⱼ² / 2.</summary>
internal sealed unsafe class Penalty(NativeVector l1, NativeVector l2) : IProximal
{
    // Enough to zero any single-precision weight, and far from overflowing when it is scaled.
    private const double Strongest = 1e150;

    public NativeVector L1 { get; } = l1;

    public NativeVector L2 { get; } = l2;

    public bool IsZero => Vectors.Sum(L1) == 0 && Vectors.Sum(L2) == 0;

    /// <summary>Whether this is one L2 for all weights and nothing else.</summary>
    public bool IsPlainRidge { get; private init; }

    public static Penalty Uniform(int width, double l1, double l2, Arena arena)
    {
        var penalty = new Penalty(arena.Vector(width), arena.Vector(width)) { IsPlainRidge = l1 == 0 && l2 > 0 };
        penalty.L1.Span.Fill(Math.Min(l1, Strongest));
        penalty.L2.Span.Fill(Math.Min(l2, Strongest));
        return penalty;
    }

    [MethodImpl(Compile.Hot)]
    public double Value(NativeVector weights)
    {
        NativeVector l1 = L1, l2 = L2;
        Vector<double> sums = default;
        int j = 0;
        for (; j <= weights.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> size = Vector.Abs(weights.Lanes(j));
            sums += size * (l1.Lanes(j) + size * l2.Lanes(j) * 0.5);
        }

        double sum = Vector.Sum(sums);
        for (; j < weights.Length; j++)
            sum += Math.Abs(weights[j]) * (l1[j] + Math.Abs(weights[j]) * l2[j] * 0.5);
        return sum;
    }

    /// <summary>g(to) − g(from), without the cancellation of subtracting two totals.</summary>
    [MethodImpl(Compile.Hot)]
    public double Change(NativeVector from, NativeVector to)
    {
        double change = 0;
        for (int j = 0; j < from.Length; j++)
            change += (Math.Abs(to[j]) - Math.Abs(from[j])) * (L1[j] + 0.5 * L2[j] * (Math.Abs(to[j]) + Math.Abs(from[j])));
        return change;
    }

    [MethodImpl(Compile.Hot)]
    public void Prox(int start, NativeVector values, double step)
    {
        NativeVector l1 = L1.Slice(start, values.Length), l2 = L2.Slice(start, values.Length);
        int j = 0;
        for (; j <= values.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> value = values.Lanes(j), size = Vector.Abs(value), excess = size - l1.Lanes(j) * step;
            Vector<double> shrunk = (excess | (value ^ size)) / (Vector<double>.One + l2.Lanes(j) * step);
            values.Lanes(j) = shrunk & Vector.AsVectorDouble(Vector.GreaterThan(excess, Vector<double>.Zero));
        }

        for (; j < values.Length; j++)
            values[j] = Shrink(values[j], l1[j] * step, l2[j] * step);
    }

    /// <summary>The proximal operator of l1 |x| + l2 x² / 2. A NaN stays one, so that it is noticed.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Shrink(double value, double l1, double l2) => Math.Abs(value) <= l1 ? 0 : (value - Math.CopySign(l1, value)) / (1 + l2);

    /// <summary>The same penalty on u, where w = scale ∘ u on the chosen columns, with the given L2 in u. Further coordinates are free.</summary>
    [MethodImpl(Compile.Hot)]
    public Penalty ChangeVariables(ColumnSet columns, NativeVector scale, NativeVector l2, Arena arena)
    {
        var changed = new Penalty(arena.Zeros(scale.Length), l2);
        for (int a = 0; a < columns.Count; a++)
        {
            int j = columns.Indices[a];
            changed.L1[a] = L1[j] * scale[a];
        }

        return changed;
    }
}
