using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>
/// Element-wise arithmetic on doubles. TensorPrimitives has the same operations, but they start unoptimised and are
/// slow to compile, which a single fit in a new process pays for in full.
/// </summary>
internal static class Vectors
{
    /// <summary>Products with smaller floats could be subnormal, which some processors take a hundred times as long over.</summary>
    public const float SmallestSingle = 1e-26f;

    private static int BlockLength => 4 * Vector<double>.Count;

    /// <summary>The vector that starts at <paramref name="index"/>, with no bounds check.</summary>
    [MethodImpl(Compile.Inline)]
    private static ref Vector<double> At(ReadOnlySpan<double> values, int index) =>
        ref Unsafe.As<double, Vector<double>>(ref Unsafe.Add(ref MemoryMarshal.GetReference(values), (uint)index));

    [MethodImpl(Compile.Inline)]
    private static Vector<double> BlockSums(ReadOnlySpan<double> values, int index) =>
        At(values, index) + At(values, index + Vector<double>.Count)
        + (At(values, index + 2 * Vector<double>.Count) + At(values, index + 3 * Vector<double>.Count));

    /// <summary>result = leftFactor · left + rightFactor · right. The result may be one of the inputs.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Combine(
        double leftFactor, ReadOnlySpan<double> left, double rightFactor, ReadOnlySpan<double> right, Span<double> result)
    {
        left = left[..result.Length];
        right = right[..result.Length];
        int i = 0;
        for (; i <= result.Length - Vector<double>.Count; i += Vector<double>.Count)
            At(result, i) = At(left, i) * leftFactor + At(right, i) * rightFactor;
        for (; i < result.Length; i++)
            result[i] = left[i] * leftFactor + right[i] * rightFactor;
    }

    /// <summary>sums += factor · values.</summary>
    [MethodImpl(Compile.Inline)]
    public static void AddScaled(double factor, ReadOnlySpan<double> values, Span<double> sums) => Combine(1, sums, factor, values, sums);

    /// <summary>result = left ∘ right. The result may be one of the inputs.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Multiply(ReadOnlySpan<double> left, ReadOnlySpan<double> right, Span<double> result)
    {
        left = left[..result.Length];
        right = right[..result.Length];
        int i = 0;
        for (; i <= result.Length - Vector<double>.Count; i += Vector<double>.Count)
            At(result, i) = At(left, i) * At(right, i);
        for (; i < result.Length; i++)
            result[i] = left[i] * right[i];
    }

    /// <summary>The inner product over the length of <paramref name="left"/>.</summary>
    [MethodImpl(Compile.Hot)]
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        right = right[..left.Length];
        Vector<double> even = default, odd = default;
        int i = 0, count = Vector<double>.Count;
        for (; i <= left.Length - 2 * count; i += 2 * count)
        {
            even += At(left, i) * At(right, i);
            odd += At(left, i + count) * At(right, i + count);
        }

        for (; i <= left.Length - count; i += count)
            even += At(left, i) * At(right, i);
        double sum = Vector.Sum(even + odd);
        for (; i < left.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }

    /// <summary>Σ factors ∘ left ∘ right, over the length of the factors.</summary>
    [MethodImpl(Compile.Hot)]
    public static double Dot(ReadOnlySpan<double> factors, ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        left = left[..factors.Length];
        right = right[..factors.Length];
        Vector<double> sums = default;
        int i = 0;
        for (; i <= factors.Length - Vector<double>.Count; i += Vector<double>.Count)
            sums += At(factors, i) * At(left, i) * At(right, i);
        double sum = Vector.Sum(sums);
        for (; i < factors.Length; i++)
            sum += factors[i] * left[i] * right[i];
        return sum;
    }

    /// <summary>‖left − right‖², over the length of <paramref name="left"/>.</summary>
    [MethodImpl(Compile.Hot)]
    public static double SquaredDistance(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        right = right[..left.Length];
        Vector<double> sums = default;
        int i = 0;
        for (; i <= left.Length - Vector<double>.Count; i += Vector<double>.Count)
            sums += (At(left, i) - At(right, i)) * (At(left, i) - At(right, i));
        double sum = Vector.Sum(sums);
        for (; i < left.Length; i++)
            sum += (left[i] - right[i]) * (left[i] - right[i]);
        return sum;
    }

    /// <summary>The place of the first value that is not zero, from a place on; or the length.</summary>
    [MethodImpl(Compile.Inline)]
    public static int NextNonzero(ReadOnlySpan<double> values, int from)
    {
        while (from <= values.Length - Vector<double>.Count && At(values, from) == Vector<double>.Zero)
            from += Vector<double>.Count;
        while (from < values.Length && values[from] == 0)
            from++;
        return from;
    }

    [MethodImpl(Compile.Hot)]
    public static double Sum(ReadOnlySpan<double> values)
    {
        Vector<double> sums = default;
        int i = 0;
        for (; i <= values.Length - BlockLength; i += BlockLength)
            sums += BlockSums(values, i);
        for (; i <= values.Length - Vector<double>.Count; i += Vector<double>.Count)
            sums += At(values, i);
        double sum = Vector.Sum(sums);
        for (; i < values.Length; i++)
            sum += values[i];
        return sum;
    }

    /// <summary>Lays values end to end from a place, and finds the one that a distance ends in, or returns the length.</summary>
    /// <param name="values">They are not negative.</param>
    /// <param name="from">The place to start at.</param>
    /// <param name="distance">It becomes the distance from the start of the value that is found.</param>
    [MethodImpl(Compile.Inline)]
    public static int Walk(ReadOnlySpan<double> values, int from, ref double distance)
    {
        double left = distance;
        for (; from <= values.Length - BlockLength && !(left < values[from]); from += BlockLength)
        {
            double block = Vector.Sum(BlockSums(values, from));
            if (left < block)
                break;
            left -= block;
        }

        for (; from < values.Length && !(left < values[from]); from++)
            left -= values[from];
        distance = left;
        return from;
    }

    [MethodImpl(Compile.Hot)]
    public static void TakeRoots(Span<double> values)
    {
        int i = 0;
        for (; i <= values.Length - Vector<double>.Count; i += Vector<double>.Count)
            At(values, i) = Vector.SquareRoot(At(values, i));
        for (; i < values.Length; i++)
            values[i] = Math.Sqrt(values[i]);
    }

    /// <summary>result = factor · values + shift. The result may be the values.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Map(double factor, ReadOnlySpan<double> values, double shift, Span<double> result)
    {
        values = values[..result.Length];
        int i = 0;
        for (; i <= result.Length - Vector<double>.Count; i += Vector<double>.Count)
            At(result, i) = At(values, i) * factor + new Vector<double>(shift);
        for (; i < result.Length; i++)
            result[i] = values[i] * factor + shift;
    }

    [MethodImpl(Compile.Hot)]
    public static void RaiseTo(double least, Span<double> values)
    {
        int i = 0;
        for (; i <= values.Length - Vector<double>.Count; i += Vector<double>.Count)
            At(values, i) = Vector.ConditionalSelect(Vector.GreaterThan(At(values, i), new(least)), At(values, i), new(least));
        for (; i < values.Length; i++)
            values[i] = Max(values[i], least);
    }

    /// <summary>With no care over NaN.</summary>
    [MethodImpl(Compile.Hot)]
    public static double Largest(ReadOnlySpan<double> values)
    {
        var tops = new Vector<double>(double.NegativeInfinity);
        int i = 0;
        for (; i <= values.Length - Vector<double>.Count; i += Vector<double>.Count)
            tops = Vector.ConditionalSelect(Vector.GreaterThan(At(values, i), tops), At(values, i), tops);
        double largest = double.NegativeInfinity;
        for (int lane = 0; i > 0 && lane < Vector<double>.Count; lane++)
            largest = Max(largest, tops[lane]);
        for (; i < values.Length; i++)
            largest = Max(largest, values[i]);
        return largest;
    }

    /// <summary>The value of the given rank from the top, by quickselect, which reorders them.</summary>
    [MethodImpl(Compile.Hot)]
    public static double RankedValue(Span<double> values, int rank)
    {
        int low = 0;
        int high = values.Length - 1;
        int wanted = rank - 1;
        while (low < high)
        {
            double pivot = values[wanted];
            int left = low;
            int right = high;
            while (left <= right)
            {
                while (values[left] > pivot)
                    left++;
                while (values[right] < pivot)
                    right--;
                if (left > right)
                    break;
                (values[left], values[right]) = (values[right], values[left]);
                left++;
                right--;
            }

            if (right < wanted)
                low = left;
            if (wanted < left)
                high = right;
        }

        return values[wanted];
    }

    [MethodImpl(Compile.Hot)]
    public static void Narrow(ReadOnlySpan<double> values, Span<float> result)
    {
        values = values[..result.Length];
        Span<Vector<float>> whole = MemoryMarshal.Cast<float, Vector<float>>(result);
        int i = 0;
        for (int v = 0; v < whole.Length; v++, i += Vector<float>.Count)
            whole[v] = Vector.Narrow(At(values, i), At(values, i + Vector<double>.Count));
        for (; i < result.Length; i++)
            result[i] = (float)values[i];
    }

    /// <summary>A plain cast waits on the last use of its target register on x64, which chains a loop's iterations.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Widen(float value) => Vector128.WidenLower(Vector128.CreateScalarUnsafe(value)).ToScalar();

    /// <summary>The floats from <paramref name="index"/>, as one vector of doubles.</summary>
    [MethodImpl(Compile.Inline)]
    public static unsafe Vector<double> Widen(NativeArray<float> values, int index) =>
        SimdPortable.LoadWidened(values.Pointer(index + Vector<double>.Count) + index);

    /// <summary>The larger of two numbers with no branch, and no care over NaN.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Max(double left, double right) =>
        Sse2.IsSupported ? Sse2.MaxScalar(Vector128.CreateScalarUnsafe(left), Vector128.CreateScalarUnsafe(right)).ToScalar()
        : Math.Max(left, right);

    /// <summary>The smaller, likewise.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Min(double left, double right) => Sse2.IsSupported
        ? Sse2.MinScalar(Vector128.CreateScalarUnsafe(left), Vector128.CreateScalarUnsafe(right)).ToScalar() : Math.Min(left, right);

    /// <summary>A hint only: the address need not be valid.</summary>
    [MethodImpl(Compile.Inline)]
    public static unsafe void Prefetch(void* address)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(address);
    }

    public static int RoundUp(int value, int multiple) => (value + multiple - 1) / multiple * multiple;
}
