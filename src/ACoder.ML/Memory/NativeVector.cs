using System.Numerics;

namespace ACoder.ML.Memory;

/// <summary>A <see cref="NativeArray{T}"/> of doubles, with what arithmetic needs of one.</summary>
internal readonly unsafe struct NativeVector
{
    public readonly int Length;

    private readonly double* _data;

    [MethodImpl(Compile.Inline)]
    public NativeVector(double* data, int length, Lease? lease)
    {
        _data = data;
        Length = length;
        Lease = lease;
    }

    public Span<double> Span
    {
        [MethodImpl(Compile.Inline)]
        get => new(Pointer(Length), Length);
    }

    // Wrapping an array instead would double the inlining that every hot loop asks of the compiler, in a first fit's time.
#if CHECKED_MEMORY
    private Lease? Lease { get; }
#else
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1822", Justification = "The checked build has a value here.")]
    private Lease? Lease
    {
        get => null;
        init { }
    }
#endif

    public ref double this[int index]
    {
        [MethodImpl(Compile.Inline)]
        get
        {
            Lease.Check(Lease, index, 1, Length);
            return ref _data[index];
        }
    }

    [MethodImpl(Compile.Inline)]
    public static implicit operator Span<double>(NativeVector vector) => vector.Span;

    [MethodImpl(Compile.Inline)]
    public static implicit operator ReadOnlySpan<double>(NativeVector vector) => new(vector.Pointer(vector.Length), vector.Length);

    /// <summary>The address, for a kernel that will touch the first <paramref name="count"/> entries.</summary>
    [MethodImpl(Compile.Inline)]
    public double* Pointer(long count)
    {
        Lease.Check(Lease, 0, count, Length);
        return _data;
    }

    /// <summary>The SIMD vector that starts at <paramref name="index"/>.</summary>
    [MethodImpl(Compile.Inline)]
    public ref Vector<double> Lanes(int index)
    {
        Lease.Check(Lease, index, Vector<double>.Count, Length);
        return ref *(Vector<double>*)(_data + index);
    }

    /// <summary>A struct of doubles that starts at <paramref name="index"/>.</summary>
    [MethodImpl(Compile.Inline)]
    public ref T As<T>(int index)
        where T : unmanaged
    {
        Lease.Check(Lease, index, sizeof(T) / sizeof(double), Length);
        return ref *(T*)(_data + index);
    }

    /// <summary>The memory as an array of another type.</summary>
    public NativeArray<T> Cast<T>()
        where T : unmanaged => new((T*)_data, (int)((long)Length * sizeof(double) / sizeof(T)), Lease);

    [MethodImpl(Compile.Inline)]
    public NativeVector Slice(int start, int count)
    {
        Lease.Check(Lease, start, count, Length);
        return new(_data + start, count, Lease);
    }

    [MethodImpl(Compile.Inline)]
    public void CopyFrom(ReadOnlySpan<double> source) => source.CopyTo(Span);
}
