using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace ACoder.ML.Kernels;

/// <summary>AVX-512.</summary>
internal readonly unsafe struct Simd512 : ISimd<Vector512<float>, Vector512<double>>
{
    public static bool IsSupported => Vector512.IsHardwareAccelerated && Avx512F.IsSupported;

    public static int Registers => 32;

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Broadcast(float value) => Vector512.Create(value);

    [MethodImpl(Compile.Inline)]
    public static Vector512<double> Broadcast(double value) => Vector512.Create(value);

    [MethodImpl(Compile.Inline)]
    public static Vector512<double> LoadWidened(float* source) => Avx512F.ConvertToVector512Double(Avx.LoadVector256(source));

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> LoadNarrowed(double* source)
    {
        Vector512<float> values = Vector512.Narrow(Vector512.Load(source), Vector512.Load(source + Vector512<double>.Count));
        return Vector512.AndNot(values, Vector512.LessThan(Vector512.Abs(values), Vector512.Create(Vectors.SmallestSingle)));
    }

    [MethodImpl(Compile.Inline)]
    public static void AddWidened(Vector512<float> values, double* target)
    {
        var sums = (Vector512<double>*)target;
        sums[0] += Avx512F.ConvertToVector512Double(values.GetLower());
        sums[1] += Avx512F.ConvertToVector512Double(values.GetUpper());
    }

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> HighHalves(Vector512<float> values) => values & Vector512.Create(-1 << 16).AsSingle();

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> LowHalves(Vector512<float> values) => (values.AsInt32() << 16).AsSingle();

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Max(Vector512<float> left, Vector512<float> right) => Avx512F.Max(left, right);

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Min(Vector512<float> left, Vector512<float> right) => Avx512F.Min(left, right);

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Add(Vector512<float> left, Vector512<float> right) => left + right;

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Divide(Vector512<float> left, Vector512<float> right) => left / right;

    [MethodImpl(Compile.Inline)]
    public static float Sum(Vector512<float> values) => Vector512.Sum(values);

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Subtract(Vector512<float> left, Vector512<float> right) => left - right;

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> Multiply(Vector512<float> left, Vector512<float> right) => left * right;

    [MethodImpl(Compile.Inline)]
    public static Vector512<double> Multiply(Vector512<double> left, Vector512<double> right) => left * right;

    [MethodImpl(Compile.Inline)]
    public static Vector512<float> MultiplyAdd(Vector512<float> left, Vector512<float> right, Vector512<float> addend) =>
        Avx512F.FusedMultiplyAdd(left, right, addend);

    [MethodImpl(Compile.Inline)]
    public static Vector512<double> MultiplyAdd(Vector512<double> left, Vector512<double> right, Vector512<double> addend) =>
        Avx512F.FusedMultiplyAdd(left, right, addend);

    [MethodImpl(Compile.Inline)]
    public static double Sum(Vector512<double> values)
    {
        Vector256<double> four = values.GetLower() + values.GetUpper();
        Vector128<double> two = four.GetLower() + four.GetUpper();
        return two.ToScalar() + two.GetElement(1);
    }
}
