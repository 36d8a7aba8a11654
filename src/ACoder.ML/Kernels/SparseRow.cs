using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Where one row's nonzeros lie, valid for as long as its chunk is.</summary>
internal readonly unsafe struct SparseRow
{
    // The processor finds the rest of a long row by itself once it has seen this much of it.
    private const int PrefetchedEntries = 48;
    private const int EntriesPerLine = Arena.CacheLine / sizeof(int);

    public readonly int* Indices;
    public readonly float* Values;
    public readonly int Count;

    public SparseRow(int* indices, float* values, int count)
    {
        Indices = indices;
        Values = values;
        Count = count;
    }

    public SparseRow(NativeArray<int> indices, NativeArray<float> values)
        : this(indices.Pointer(indices.Length), values.Pointer(indices.Length), indices.Length)
    {
    }

    /// <summary>Indices that are not stored count from zero.</summary>
    [MethodImpl(Compile.Inline)]
    public nint IndexAt(nint entry) => Indices == null ? entry : Indices[entry];

    /// <summary>Values that are not stored are ones.</summary>
    [MethodImpl(Compile.Inline)]
    public double ValueAt(nint entry) => Values == null ? 1 : Vectors.Widen(Values[entry]);

    [MethodImpl(Compile.Inline)]
    public void Prefetch()
    {
        for (int p = 0, end = Math.Min(Count, PrefetchedEntries) + EntriesPerLine; p < end; p += EntriesPerLine)
        {
            Vectors.Prefetch(Indices + p);
            Vectors.Prefetch(Values + p);
        }
    }
}

/// <summary>A row that has been drawn, with its curvature over its chance.</summary>
internal readonly record struct DrawnRow(SparseRow Row, float Factor);
