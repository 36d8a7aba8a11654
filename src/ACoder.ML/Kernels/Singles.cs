using System.Numerics;
using System.Runtime.InteropServices;

namespace ACoder.ML.Kernels;

/// <summary>Element-wise arithmetic on floats, and between them and doubles. Each runs over the length of its floats.</summary>
internal static class Singles
{
    private static int Count => Vector<float>.Count;

    /// <summary>result = leftFactor · left + rightFactor · right, in which a factor of zero hides whatever it multiplies.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Combine(float leftFactor, Span<float> left, float rightFactor, Span<float> right, Span<float> result)
    {
        left = (leftFactor == 0 ? right : left)[..result.Length];
        right = right[..result.Length];
        int i = 0;
        for (; i <= result.Length - Count; i += Count)
            At(result, i) = At(left, i) * leftFactor + At(right, i) * rightFactor;
        for (; i < result.Length; i++)
            result[i] = left[i] * leftFactor + right[i] * rightFactor;
    }

    [MethodImpl(Compile.Hot)]
    public static void Widen(Span<float> values, Span<double> result)
    {
        result = result[..values.Length];
        int i = 0;
        for (; i <= values.Length - Count; i += Count)
            Vector.Widen(At(values, i), out At(result, i), out At(result, i + Count / 2));
        for (; i < values.Length; i++)
            result[i] = values[i];
    }

    [MethodImpl(Compile.Hot)]
    public static double Dot(Span<double> left, Span<float> right)
    {
        left = left[..right.Length];
        Vector<double> lows = default, highs = default;
        int i = 0;
        for (; i <= right.Length - Count; i += Count)
        {
            Vector.Widen(At(right, i), out Vector<double> low, out Vector<double> high);
            lows += At(left, i) * low;
            highs += At(left, i + Count / 2) * high;
        }

        double sum = Vector.Sum(lows + highs);
        for (; i < right.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }

    /// <summary>result = left + right.</summary>
    [MethodImpl(Compile.Hot)]
    public static void AddWidened(Span<double> left, Span<float> right, Span<double> result)
    {
        left = left[..right.Length];
        result = result[..right.Length];
        int i = 0;
        for (; i <= right.Length - Count; i += Count)
        {
            Vector.Widen(At(right, i), out Vector<double> low, out Vector<double> high);
            At(result, i) = At(left, i) + low;
            At(result, i + Count / 2) = At(left, i + Count / 2) + high;
        }

        for (; i < right.Length; i++)
            result[i] = left[i] + right[i];
    }

    /// <summary>Values whose size is below <paramref name="least"/> become zero.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Narrow(Span<double> values, float least, Span<float> result)
    {
        values = values[..result.Length];
        int i = 0;
        for (; i <= result.Length - Count; i += Count)
        {
            Vector<float> narrow = Vector.Narrow(At(values, i), At(values, i + Count / 2));
            At(result, i) = Vector.AndNot(narrow, Vector.AsVectorSingle(Vector.LessThan(Vector.Abs(narrow), new Vector<float>(least))));
        }

        for (; i < result.Length; i++)
            result[i] = Math.Abs(values[i]) < least ? 0 : (float)values[i];
    }

    /// <summary>The same, but no result falls below a share of what it was.</summary>
    [MethodImpl(Compile.Hot)]
    public static void NarrowAbove(Span<double> values, float share, float least, Span<float> result)
    {
        values = values[..result.Length];
        int i = 0;
        for (; i <= result.Length - Count; i += Count)
        {
            Vector<float> narrow = SimdPortable.Max(Vector.Narrow(At(values, i), At(values, i + Count / 2)), At(result, i) * share);
            At(result, i) = Vector.AndNot(narrow, Vector.AsVectorSingle(Vector.LessThan(narrow, new Vector<float>(least))));
        }

        for (; i < result.Length; i++)
            result[i] = Math.Max((float)values[i], result[i] * share) is var value && value < least ? 0 : value;
    }

    [MethodImpl(Compile.Inline)]
    private static ref Vector<T> At<T>(Span<T> values, int index) =>
        ref Unsafe.As<T, Vector<T>>(ref Unsafe.Add(ref MemoryMarshal.GetReference(values), (uint)index));
}
