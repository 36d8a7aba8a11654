using ACoder.ML.Kernels;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.LibSvm;

/// <summary>A cursor over kept rows or, where there are none, over a parser.</summary>
internal sealed class LibSvmCursor : DataViewRowCursor
{
    private readonly List<LibSvmRow>? _rows;
    private readonly RowParser? _parser;
    private readonly bool[] _isActive = new bool[2];
    private readonly int _width;
    private readonly int _firstIndex;
    private readonly double _positiveLabel;
    private LibSvmRow _row;
    private long _position = -1;
    private bool _isDone;

    public LibSvmCursor(LibSvmDataView view, List<LibSvmRow>? rows, RowParser? parser, IEnumerable<DataViewSchema.Column>? columns)
    {
        (Schema, _rows, _parser) = (view.Schema, rows, parser);
        (_width, _firstIndex, _positiveLabel) = (view.Format.FeatureCount!.Value, view.Format.ZeroBased == true ? 0 : 1, view.Format.PositiveLabel ?? double.NaN);
        foreach (DataViewSchema.Column column in columns ?? [])
            _isActive[column.Index] = true;
    }

    public override long Position => _position;

    public override long Batch => 0;

    public override DataViewSchema Schema { get; }

    public override bool IsColumnActive(DataViewSchema.Column column) => _isActive[column.Index];

    public override ValueGetter<DataViewRowId> GetIdGetter() => (ref DataViewRowId id) => id = new DataViewRowId((ulong)_position, 0);

    public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
    {
        Delegate getter = column.Index == 0 ? new ValueGetter<bool>(GetLabel) : new ValueGetter<VBuffer<float>>(GetFeatures);
        return getter as ValueGetter<TValue> ?? throw new InvalidOperationException($"The column '{column.Name}' is {column.Type}, not {typeof(TValue)}.");
    }

    [MethodImpl(Compile.Hot)]
    public override bool MoveNext()
    {
        if (_isDone || (_isDone = _rows is null ? !_parser!.TryRead(out _row) : _position + 1 == _rows.Count))
        {
            _position = -1;
            return false;
        }

        _position++;
        if (_rows is not null)
            _row = _rows[(int)_position];
        return true;
    }

    protected override void Dispose(bool disposing)
    {
        _parser?.Dispose();
        base.Dispose(disposing);
    }

    [MethodImpl(Compile.Hot)]
    private void GetLabel(ref bool label) => label = _row.Label == _positiveLabel;

    [MethodImpl(Compile.Hot)]
    private void GetFeatures(ref VBuffer<float> features)
    {
        ReadOnlySpan<int> indices = _row.Indices;
        while (!indices.IsEmpty && indices[^1] - _firstIndex >= _width)
            indices = indices[..^1];

        VBufferEditor<float> editor = VBufferEditor.Create(ref features, _width, indices.Length);
        _row.Values.AsSpan(0, indices.Length).CopyTo(editor.Values);
        Span<int> target = editor.Indices;
        for (int p = 0; p < target.Length; p++)
            target[p] = indices[p] - _firstIndex;
        features = editor.Commit();
    }
}
