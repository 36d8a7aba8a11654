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

    /// <summary>The value in a column, which is zero if the row has no entry there.</summary>
    public double ValueIn(int column) =>
        (Indices == null ? column : new ReadOnlySpan<int>(Indices, Count).IndexOf(column)) is >= 0 and int entry ? ValueAt(entry) : 0;

    /// <summary>The same row, with the counting numbers and the ones standing in for what is not stored.</summary>
    [MethodImpl(Compile.Inline)]
    public SparseRow Or(NativeArray<int> counting, NativeArray<float> ones) =>
        new(Indices == null ? counting.Pointer(Count) : Indices, Values == null ? ones.Pointer(Count) : Values, Count);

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

/// <summary>A row that may be drawn, with the inverse of its squared length and the number of its chunk.</summary>
internal readonly record struct DrawnRow(SparseRow Row, float Factor, int Chunk);
