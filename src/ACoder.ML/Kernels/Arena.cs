namespace ACoder.ML.Kernels;

/// <summary>
/// Cache-line aligned native memory that is released all at once. A copy of the training data on the managed heap
/// would set off full collections and outlive the fit.
/// </summary>
internal sealed unsafe class Arena : IDisposable
{
    public const int CacheLine = 64;

    private const long LargestSlab = 16 << 20;

    private readonly object _gate = new();
    private Slab? _first;
    private Slab? _current;
    private long _used;

    /// <summary>Uninitialised memory. Several threads may call this at once.</summary>
    [MethodImpl(Compile.Hot)]
    public void* Allocate(long bytes)
    {
        bytes = (bytes + CacheLine) / CacheLine * CacheLine;
        lock (_gate)
        {
            if (_current is null || _used + bytes > _current.Bytes)
                MoveToSlabWithRoom(bytes);
            _used += bytes;
            return _current!.Start + _used - bytes;
        }
    }

    /// <summary>An uninitialised vector.</summary>
    public NativeVector Vector(int length) => new((double*)Allocate(length * (long)sizeof(double)), length);

    public NativeVector Zeros(int length)
    {
        NativeVector vector = Vector(length);
        vector.Span.Clear();
        return vector;
    }

    public NativeVector Copy(ReadOnlySpan<double> values)
    {
        NativeVector vector = Vector(values.Length);
        values.CopyTo(vector);
        return vector;
    }

    /// <summary>Ends the life of everything allocated so far, and keeps the memory for what comes next.</summary>
    public void Reset() => (_current, _used) = (_first, 0);

    /// <summary>The present fill, to come back to with <see cref="Rewind"/>.</summary>
    public (Slab? Slab, long Used) Mark() => (_current, _used);

    /// <summary>Ends the life of everything allocated since the mark.</summary>
    public void Rewind((Slab? Slab, long Used) mark) => (_current, _used) = (mark.Slab ?? _first, mark.Used);

    /// <summary>Like <see cref="Dispose"/>, but keeps no spares: for the middle of a fit, where they would count against its budget.</summary>
    public void Free() => GiveUp(keepSpares: false);

    public void Dispose() => GiveUp(keepSpares: true);

    private void GiveUp(bool keepSpares)
    {
        while (_first is { } slab)
        {
            _first = slab.Next;
            if (keepSpares)
                slab.Release();
            else
                slab.Free();
        }

        _current = null;
    }

    private void MoveToSlabWithRoom(long bytes)
    {
        _used = 0;
        if (_current is null)
        {
            _first = _current = Slab.Take(Math.Max(bytes, 64 << 10));
            return;
        }

        // A spare slab that is too small is given back, so that growing requests do not pile slabs up.
        while (_current.Next is { } spare && spare.Bytes < bytes)
        {
            _current.Next = spare.Next;
            spare.Free();
        }

        _current = _current.Next ??= Slab.Take(Math.Max(bytes, Math.Min(4 * _current.Bytes, LargestSlab)));
    }
}
