using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>
/// For each pair of a row's terms, adds their product times the row's values to that pair's run in a square matrix. A pair goes to
/// one side of the diagonal only. Dense rows are gathered in blocks, so that the matrix is read once for many of them.
/// </summary>
internal unsafe struct PairGram(int terms, bool hasBias, int run, bool isDense, NativeVector matrix, Arena scratch)
{
    // A block's products with this many doubles of a row of the matrix fit the first cache.
    private const int BlockRows = 48;
    private const int TileLength = 64;

    private readonly ClassKernels _kernels = ClassKernels.For(run);
    private readonly NativeVector _values = scratch.Zeros((isDense ? BlockRows : 1) * run);
    private readonly NativeArray<float> _columns = scratch.Array<float>(isDense ? terms * BlockRows : 0);
    private readonly NativeVector _tile = scratch.Vector(isDense ? (BlockRows + 1) * Math.Max(run, TileLength) : 0);
    private int _count;

    /// <summary>Where the next row's values go.</summary>
    public readonly NativeVector NextValues => _values.Slice(_count * run, run);

    [MethodImpl(Compile.Hot)]
    public void Add(SparseRow row)
    {
        if (!isDense)
        {
            AddSparse(row);
            return;
        }

        for (int term = 0; term < terms; term++)
            _columns[term * BlockRows + _count] = term < row.Count ? row.Values[term] : 1;
        if (++_count == BlockRows)
            Flush();
    }

    [MethodImpl(Compile.Hot)]
    public void Flush()
    {
        int step = Math.Max(TileLength / run, 1);
        for (int first = 0; first < terms && _count > 0; first += step)
        {
            int length = Math.Min(step, terms - first) * run;
            for (int i = 0, at = 0; i < _count; i++)
            {
                for (int term = first; at < (i + 1) * length; term++, at += run)
                    Vectors.Map(_columns[term * BlockRows + i], _values.Slice(i * run, run), 0, _tile.Slice(at, run));
            }

            NativeVector products = _tile.Slice(_count * length, length);
            for (int term = first; term < terms; term++)
            {
                var column = new SparseRow(null, _columns.Slice(term * BlockRows, _count).Pointer(_count), _count);
                _kernels.Multiply(column, _tile.Pointer(_count * length), length, products.Pointer(length));
                Vectors.AddScaled(1, products, matrix.Slice((term * terms + first) * run, Math.Min(length, (term - first + 1) * run)));
            }
        }

        _count = 0;
    }

    [MethodImpl(Compile.Hot)]
    private readonly void AddSparse(SparseRow row)
    {
        nint stride = terms * run;
        double* sums = matrix.Pointer(terms * stride);
        double* values = _values.Pointer(run);
        for (int p = 0; p < row.Count; p++)
            _kernels.AddOuterProduct(new(row.Indices, row.Values, p + 1), row.ValueAt(p), values, run, sums + row.IndexAt(p) * stride);
        if (!hasBias)
            return;
        _kernels.AddOuterProduct(row, 1, values, run, sums + (terms - 1) * stride);
        Vectors.AddScaled(1, _values, matrix.Slice((terms * terms - 1) * run, run));
    }
}
