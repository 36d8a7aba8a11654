using System.Numerics;

namespace ACoder.ML.Kernels;

/// <summary>Doubles in an <see cref="Arena"/>, valid for as long as it is. Indexing is unchecked.</summary>
internal readonly unsafe struct NativeVector(double* data, int length)
{
    public readonly double* Data = data;

    public readonly int Length = length;

    public Span<double> Span
    {
        [MethodImpl(Compile.Inline)]
        get => new(Data, Length);
    }

    public ref double this[int index]
    {
        [MethodImpl(Compile.Inline)]
        get => ref Data[index];
    }

    [MethodImpl(Compile.Inline)]
    public static implicit operator Span<double>(NativeVector vector) => vector.Span;

    [MethodImpl(Compile.Inline)]
    public static implicit operator ReadOnlySpan<double>(NativeVector vector) => new(vector.Data, vector.Length);

    /// <summary>The SIMD vector that starts at <paramref name="index"/>.</summary>
    [MethodImpl(Compile.Inline)]
    public ref Vector<double> Lanes(int index) => ref *(Vector<double>*)(Data + index);

    [MethodImpl(Compile.Inline)]
    public NativeVector Slice(int start, int count) => new(Data + start, count);

    [MethodImpl(Compile.Inline)]
    public void CopyFrom(ReadOnlySpan<double> source) => source.CopyTo(Span);
}
