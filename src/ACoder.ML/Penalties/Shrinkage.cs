using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

/// <summary>The proximal step of L1 and L2, on a matrix with a pair of strengths for each row.</summary>
internal static class Shrinkage
{
    [MethodImpl(Compile.Hot)]
    public static void Apply(NativeVector values, NativeVector l1, NativeVector l2, double step)
    {
        int run = values.Length == l1.Length ? 1 : values.Length / Math.Max(l1.Length, 1);
        int row = 0;
        for (; run == 1 && row <= l1.Length - Vector<double>.Count; row += Vector<double>.Count)
            values.Lanes(row) = Shrink(values.Lanes(row), l1.Lanes(row) * step, l2.Lanes(row) * step);
        for (; row < l1.Length; row++)
        {
            var threshold = new Vector<double>(l1[row] * step);
            var ridge = new Vector<double>(l2[row] * step);
            int j = row * run;
            for (; j <= (row + 1) * run - Vector<double>.Count; j += Vector<double>.Count)
                values.Lanes(j) = Shrink(values.Lanes(j), threshold, ridge);
            for (; j < (row + 1) * run; j++)
                values[j] = Shrink(new Vector<double>(values[j]), threshold, ridge)[0];
        }
    }

    /// <summary>A NaN stays one, so that it is noticed.</summary>
    [MethodImpl(Compile.Inline)]
    private static Vector<double> Shrink(Vector<double> value, Vector<double> threshold, Vector<double> ridge)
    {
        Vector<double> size = Vector.Abs(value);
        Vector<double> shrunk = ((size - threshold) | (value ^ size)) / (Vector<double>.One + ridge);
        return Vector.AndNot(shrunk, Vector.AsVectorDouble(Vector.LessThanOrEqual(size, threshold)));
    }
}
