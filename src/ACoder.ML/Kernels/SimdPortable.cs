using System.Numerics;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace ACoder.ML.Kernels;

/// <summary><c>Vector&lt;T&gt;</c>, which runs everywhere, with fused multiply-add where there is one.</summary>
internal readonly unsafe struct SimdPortable : ISimd<Vector<float>, Vector<double>>
{
    public static int Registers => AdvSimd.Arm64.IsSupported ? 32 : 16;

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Broadcast(float value) => new(value);

    [MethodImpl(Compile.Inline)]
    public static Vector<double> Broadcast(double value) => new(value);

    [MethodImpl(Compile.Inline)]
    public static Vector<double> LoadWidened(float* source)
    {
        if (Avx.IsSupported && Vector<double>.Count == 4)
            return Avx.ConvertToVector256Double(Sse.LoadVector128(source)).AsVector();
        if (Vector<double>.Count == 2)
            return Vector128.WidenLower(Vector128.CreateScalar(Unsafe.ReadUnaligned<long>(source)).AsSingle()).AsVector();

        Vector<float> half = default;
        Unsafe.CopyBlockUnaligned(&half, source, (uint)Vector<double>.Count * sizeof(float));
        return Vector.WidenLower(half);
    }

    [MethodImpl(Compile.Inline)]
    public static Vector<float> LoadNarrowed(double* source)
    {
        Vector<float> values = Vector.Narrow(((Vector<double>*)source)[0], ((Vector<double>*)source)[1]);
        return Vector.AndNot(values, Vector.AsVectorSingle(Vector.LessThan(Vector.Abs(values), new(Vectors.SmallestSingle))));
    }

    [MethodImpl(Compile.Inline)]
    public static void AddWidened(Vector<float> values, double* target)
    {
        var sums = (Vector<double>*)target;
        sums[0] += Vector.WidenLower(values);
        sums[1] += Vector.WidenUpper(values);
    }

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Max(Vector<float> left, Vector<float> right) =>
        Avx.IsSupported && Vector<float>.Count == 8 ? Avx.Max(left.AsVector256(), right.AsVector256()).AsVector() : Vector.Max(left, right);

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Min(Vector<float> left, Vector<float> right) => Avx.IsSupported && Vector<float>.Count == 8
        ? Avx.Min(left.AsVector256(), right.AsVector256()).AsVector() : Vector.Min(left, right);

    [MethodImpl(Compile.Inline)]
    public static Vector<float> HighHalves(Vector<float> values) => values & Vector.AsVectorSingle(new Vector<int>(-1 << 16));

    [MethodImpl(Compile.Inline)]
    public static Vector<float> LowHalves(Vector<float> values) => Vector.AsVectorSingle(Vector.AsVectorInt32(values) << 16);

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Add(Vector<float> left, Vector<float> right) => left + right;

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Divide(Vector<float> left, Vector<float> right) => left / right;

    [MethodImpl(Compile.Inline)]
    public static float Sum(Vector<float> values) => Vector.Sum(values);

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Subtract(Vector<float> left, Vector<float> right) => left - right;

    [MethodImpl(Compile.Inline)]
    public static Vector<float> Multiply(Vector<float> left, Vector<float> right) => left * right;

    [MethodImpl(Compile.Inline)]
    public static Vector<double> Multiply(Vector<double> left, Vector<double> right) => left * right;

    [MethodImpl(Compile.Inline)]
    public static Vector<float> MultiplyAdd(Vector<float> left, Vector<float> right, Vector<float> addend)
    {
        if (Fma.IsSupported && Vector<float>.Count == 8)
            return Fma.MultiplyAdd(left.AsVector256(), right.AsVector256(), addend.AsVector256()).AsVector();
        if (AdvSimd.IsSupported && Vector<float>.Count == 4)
            return AdvSimd.FusedMultiplyAdd(addend.AsVector128(), left.AsVector128(), right.AsVector128()).AsVector();
        return left * right + addend;
    }

    [MethodImpl(Compile.Inline)]
    public static Vector<double> MultiplyAdd(Vector<double> left, Vector<double> right, Vector<double> addend)
    {
        if (Fma.IsSupported && Vector<double>.Count == 4)
            return Fma.MultiplyAdd(left.AsVector256(), right.AsVector256(), addend.AsVector256()).AsVector();
        if (AdvSimd.Arm64.IsSupported && Vector<double>.Count == 2)
            return AdvSimd.Arm64.FusedMultiplyAdd(addend.AsVector128(), left.AsVector128(), right.AsVector128()).AsVector();
        return left * right + addend;
    }

    [MethodImpl(Compile.Inline)]
    public static double Sum(Vector<double> values) => Vector.Sum(values);
}
