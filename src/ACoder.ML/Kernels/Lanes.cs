using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>
/// Arithmetic on eight problems at once, one in each lane of a vector. The count is the same on every processor, since it
/// decides which problems draw their rows together.
/// </summary>
internal static class Lanes
{
    public const int Count = 8;

    [MethodImpl(Compile.Inline)]
    public static Floats All(float value) => Vector256.Create(value);

    [MethodImpl(Compile.Inline)]
    public static Span<float> AsSpan(ref Floats lanes) => MemoryMarshal.CreateSpan(ref Unsafe.As<Floats, float>(ref lanes), Count);

    /// <summary>A mask of the first few lanes.</summary>
    public static Floats First(int count) => Vector256.LessThan(Vector256.Create(0f, 1, 2, 3, 4, 5, 6, 7), All(count));

    [MethodImpl(Compile.Inline)]
    public static Floats MultiplyAdd(Floats left, Floats right, Floats addend) =>
        Fma.IsSupported ? Fma.MultiplyAdd(left, right, addend) : left * right + addend;

    // The portable forms take care over NaN and signed zeros, at several times the cost.
    [MethodImpl(Compile.Inline)]
    public static Floats Min(Floats left, Floats right) => Avx.IsSupported ? Avx.Min(left, right) : Vector256.Min(left, right);

    [MethodImpl(Compile.Inline)]
    public static Floats Max(Floats left, Floats right) => Avx.IsSupported ? Avx.Max(left, right) : Vector256.Max(left, right);

    /// <summary>Soft thresholding is the median of what each of the two signs would give, and zero.</summary>
    [MethodImpl(Compile.Inline)]
    public static Floats Median(Floats first, Floats second, Floats third) => Max(Min(first, second), Min(Max(first, second), third));

    [MethodImpl(Compile.Inline)]
    public static float Largest(Floats values)
    {
        values = Max(values, Vector256.Shuffle(values, Vector256.Create(4, 5, 6, 7, 0, 1, 2, 3)));
        values = Max(values, Vector256.Shuffle(values, Vector256.Create(2, 3, 0, 1, 6, 7, 4, 5)));
        return Max(values, Vector256.Shuffle(values, Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6))).ToScalar();
    }
}

/// <summary>Some neighbouring columns of a matrix, as the lanes of a vector for each row. The matrix needs a vector's slack.</summary>
internal readonly unsafe struct LaneColumns(NativeArray<float> matrix, int width, int first, int count)
{
    private readonly Floats _mask = Lanes.First(count);

    public Floats this[int row]
    {
        [MethodImpl(Compile.Inline)]
        get => *(Floats*)Address(row) & _mask;

        // Another thread may be writing the next columns.
        [MethodImpl(Compile.Inline)]
        set
        {
            if (Avx.IsSupported)
                Avx.MaskStore(Address(row), _mask, value);
            for (int lane = 0; !Avx.IsSupported && lane < count; lane++)
                Address(row)[lane] = value[lane];
        }
    }

    [MethodImpl(Compile.Inline)]
    public void Prefetch(int row) => Vectors.Prefetch(Address(row));

    [MethodImpl(Compile.Inline)]
    private float* Address(int row) => matrix.Pointer((long)row * width + first + Lanes.Count) + ((nint)row * width + first);
}
