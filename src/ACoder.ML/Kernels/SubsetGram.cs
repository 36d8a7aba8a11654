using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Σ weight · r rᵀ over single rows r, on some of their columns. Every row also has the last column, as a one.</summary>
internal sealed unsafe class SubsetGram
{
    private readonly NativeArray<int> _places;
    private readonly int _size;
    private readonly int _stride;
    private readonly NativeVector _sums;
    private readonly GramPanel? _panel;
    private readonly NativeArray<int> _indices;
    private readonly NativeArray<float> _values;
    private readonly NativeArray<float> _zeros;
    private readonly NativeArray<float> _ones;
    private bool _isSymmetric;

    /// <param name="places">Each column's place in the matrix, or −1.</param>
    /// <param name="size">The number of places.</param>
    /// <param name="isDense">Whether to take the rows as dense ones, a panel at a time.</param>
    /// <param name="arena">Working memory.</param>
    public SubsetGram(NativeArray<int> places, int size, bool isDense, Arena arena)
    {
        _places = places;
        _size = size;
        _stride = isDense ? GramPanel.StrideFor(size) : size;
        _sums = arena.Zeros(GramPanel.LengthFor(size, _stride));
        _panel = isDense ? new GramPanel(size, _stride, arena) : null;
        _indices = arena.Array<int>(size + 1);
        _values = arena.Array<float>(_stride + 1);
        _zeros = arena.Array<float>(_stride);
        _ones = arena.Array<float>(_stride);
        _zeros.Span.Clear();
        _ones.Span.Fill(1);
    }

    [MethodImpl(Compile.Hot)]
    public void Add(SparseRow row, double weight)
    {
        // Every entry is written before it is known to be wanted, since a branch would be unpredictable.
        int* places = _places.Pointer(_places.Length);
        int* indices = _indices.Pointer(_size + 1);
        float* values = _values.Pointer(_stride + 1);
        if (_panel is not null)
        {
            _values.Span.Clear();
            for (nint p = 0; p < row.Count; p++)
                values[places[row.Indices[p]] + 1] = row.Values[p];
            values[places[_places.Length - 1] + 1] = 1;
            _panel.Add(_values.Slice(1, _stride), _zeros, _ones, (float)Math.Sqrt(weight), _sums);
            return;
        }

        nint count = 0;
        for (nint p = 0; p < row.Count; p++)
        {
            values[count] = row.Values[p];
            count += ~(indices[count] = places[row.Indices[p]]) >>> 31;
        }

        values[count] = 1;
        count += ~(indices[count] = places[_places.Length - 1]) >>> 31;
        SparseKernels.AddOuterProduct(indices, new StoredValues(values), count, weight, _sums.Pointer(_size * _size), _size);
    }

    /// <summary>Adds some of the sum's rows and columns, times a factor, to a block of a matrix.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddTo(
        NativeArray<float> matrix, int width, double factor, (NativeArray<int> Places, int First) rows,
        (NativeArray<int> Places, int First) columns)
    {
        Finish();
        for (int a = 0; a < rows.Places.Length; a++)
        {
            NativeVector source = _sums.Slice(rows.Places[a] * _stride, _size);
            NativeArray<float> target = matrix.Slice((rows.First + a) * width + columns.First, columns.Places.Length);
            for (int b = 0; b < target.Length; b++)
                target[b] = (float)(target[b] + factor * source[columns.Places[b]]);
        }
    }

    /// <summary>A panel fills the lower triangle, and a sparse row puts each product on one side or the other.</summary>
    [MethodImpl(Compile.Hot)]
    private void Finish()
    {
        _panel?.Flush(_sums);
        for (int a = 0; a < _size && !_isSymmetric; a++)
        {
            for (int b = 0; b < a; b++)
                _sums[b * _stride + a] = _sums[a * _stride + b] += _panel is null ? _sums[b * _stride + a] : 0;
        }

        _isSymmetric = true;
    }
}
