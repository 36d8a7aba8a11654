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

    /// <summary>Whether its indices count from zero, stored or not.</summary>
    public readonly bool IsDense;

    public SparseRow(int* indices, float* values, int count, bool isDense = false)
    {
        Indices = indices;
        Values = values;
        Count = count;
        IsDense = isDense || indices == null;
    }

    public SparseRow(NativeArray<int> indices, NativeArray<float> values)
        : this(indices.Pointer(indices.Length), values.Pointer(indices.Length), indices.Length)
    {
    }

    /// <summary>What centring adds to every row: minus the centre of each column that has one, and then a one for any bias.</summary>
    public static SparseRow OfCentres(ReadOnlySpan<double> centres, bool hasBias, Arena arena)
    {
        int count = centres.Length - centres.Count(0) + (hasBias ? 1 : 0);
        NativeArray<int> indices = arena.Array<int>(count);
        NativeArray<float> values = arena.Array<float>(count);
        for (int term = 0, next = 0; next < count; term++)
        {
            term = Vectors.NextNonzero(centres, term);
            indices[next] = term;
            values[next++] = term < centres.Length ? (float)-centres[term] : 1;
        }

        return new SparseRow(indices, values);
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
        new(Indices == null ? counting.Pointer(Count) : Indices, Values == null ? ones.Pointer(Count) : Values, Count, IsDense);

    /// <summary>The row with its values squared, which are written to a buffer.</summary>
    [MethodImpl(Compile.Inline)]
    public SparseRow Squared(NativeArray<float> buffer)
    {
        float* squares = buffer.Pointer(Count);
        for (int p = 0; p < Count; p++)
            squares[p] = Values[p] * Values[p];
        return new SparseRow(Indices, squares, Count);
    }

    /// <inheritdoc cref="ClassKernels.Multiply"/>
    public void Multiply(NativeVector matrix, NativeVector products) =>
        ClassKernels.For(products.Length).Multiply(this, matrix.Pointer(0), products.Length, products.Pointer(0));

    /// <inheritdoc cref="ClassKernels.AddOuterProduct"/>
    public void AddOuterProduct(NativeVector coefficients, NativeVector matrix) =>
        ClassKernels.For(coefficients.Length).AddOuterProduct(this, 1, coefficients.Pointer(0), coefficients.Length, matrix.Pointer(0));

    /// <summary>Adds the row to a dense one.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddTo(NativeArray<float> dense)
    {
        float* sums = dense.Pointer(Count);
        for (nint p = 0; p < Count; p++)
            sums[IndexAt(p)] += Values == null ? 1 : Values[p];
    }

    /// <summary>The product with every <paramref name="stride"/>th entry of a vector. Indices and values must be stored.</summary>
    [MethodImpl(Compile.Hot)]
    public double Dot(NativeVector vector, int first, int stride)
    {
        double* entries = vector.Pointer(first) + first;
        double even = 0, odd = 0;
        nint p = Count & 1;
        if (p == 1)
            odd = Vectors.Widen(Values[0]) * entries[(nint)Indices[0] * stride];
        for (; p < Count; p += 2)
        {
            even += Vectors.Widen(Values[p]) * entries[(nint)Indices[p] * stride];
            odd += Vectors.Widen(Values[p + 1]) * entries[(nint)Indices[p + 1] * stride];
        }

        return even + odd;
    }

    /// <summary>The transpose of that: adds the row, times a factor, to those entries.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddTo(NativeVector vector, int first, int stride, double factor)
    {
        double* entries = vector.Pointer(first) + first;
        for (nint p = 0; p < Count; p++)
            entries[(nint)Indices[p] * stride] += Vectors.Widen(Values[p]) * factor;
    }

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

/// <summary>One term of the Hessian's sum: a row x for one score, or x ⊗ (e₁ − e₂) for a pair of classes.</summary>
/// <param name="Row">The row's number.</param>
/// <param name="First">The score that has x.</param>
/// <param name="Second">The score that has −x, or −1 if there is none.</param>
/// <param name="InverseLength">One over the term's squared length, in the metric that it was drawn by.</param>
internal readonly record struct Draw(int Row, int First, int Second, float InverseLength);
