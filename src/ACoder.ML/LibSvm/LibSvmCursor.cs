using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.LibSvm;

/// <summary>A cursor over kept rows or, where there are none, over a parser.</summary>
internal sealed class LibSvmCursor : DataViewRowCursor
{
    private readonly List<LibSvmRow>? _rows;
    private readonly FileSet _files;
    private readonly RowParser? _parser;
    private readonly long _rowCount;
    private readonly bool[] _isActive;
    private readonly int _width;
    private readonly int _firstIndex;
    private readonly double _positiveLabel;
    private readonly Dictionary<double, uint> _keys;
    private LibSvmRow _row;
    private long _position = -1;
    private bool _isDone;

    public LibSvmCursor(
        LibSvmDataView view, List<LibSvmRow>? rows, FileSet files, long rowCount, IEnumerable<DataViewSchema.Column> columns)
    {
        Schema = view.Schema;
        _rows = rows;
        _files = files;
        _rowCount = rowCount;
        _width = view.Format.FeatureCount!.Value;
        _firstIndex = view.Format.ZeroBased == true ? 0 : 1;
        _positiveLabel = view.Format.PositiveLabel ?? double.NaN;
        _keys = (view.Format.Labels ?? []).Select((label, place) => (label, (uint)place + 1)).ToDictionary();
        _isActive = new bool[Schema.Count];
        foreach (DataViewSchema.Column column in columns)
            _isActive[IndexOf(column)] = true;
        if (rows is not null)
            return;
        files.RequireUnchanged();
        _parser = new RowParser(files.Paths);
    }

    public override long Position => _position;

    public override long Batch => 0;

    public override DataViewSchema Schema { get; }

    public override bool IsColumnActive(DataViewSchema.Column column) => _isActive[IndexOf(column)];

    public override ValueGetter<DataViewRowId> GetIdGetter() => (ref DataViewRowId id) =>
    {
        RequireRow();
        id = new DataViewRowId((ulong)_position, 0);
    };

    public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
    {
        if (!IsColumnActive(column))
            throw new InvalidOperationException($"The column '{column.Name}' is not active. Name it in the call to GetRowCursor.");
        Delegate getter = column.Type switch
        {
            BooleanDataViewType => new ValueGetter<bool>(GetLabel),
            NumberDataViewType when column.Type == NumberDataViewType.Int64 => new ValueGetter<long>(GetQuery),
            NumberDataViewType => new ValueGetter<float>(GetNumber),
            VectorDataViewType { ItemType: KeyDataViewType } => new ValueGetter<VBuffer<uint>>(GetKeys),
            _ => new ValueGetter<VBuffer<float>>(GetFeatures),
        };
        return getter as ValueGetter<TValue>
            ?? throw new InvalidOperationException($"The column '{column.Name}' is {column.Type}, not {typeof(TValue)}.");
    }

    [MethodImpl(Compile.Hot)]
    public override bool MoveNext()
    {
        if (_isDone)
            return false;
        bool hasRow = _position + 1 < _rowCount;
        if (_parser is not null && _parser.TryRead(out _row) != hasRow)
            throw _files.Changed();
        if (!hasRow)
        {
            Dispose();
            return false;
        }

        _position++;
        if (_rows is not null)
            _row = _rows[(int)_position];
        return true;
    }

    protected override void Dispose(bool disposing)
    {
        _isDone = true;
        _position = -1;
        _parser?.Dispose();
        base.Dispose(disposing);
    }

    private static void ThrowNoRow() =>
        throw new InvalidOperationException("The cursor is not on a row. Call a getter only after MoveNext has returned true.");

    private int IndexOf(DataViewSchema.Column column) =>
        column.Index < Schema.Count && Schema[column.Index].Type.Equals(column.Type) ? column.Index
        : throw new ArgumentOutOfRangeException(nameof(column), $"The column '{column.Name}' is not one of this view's.");

    [MethodImpl(Compile.Inline)]
    private void RequireRow()
    {
        if (_position < 0)
            ThrowNoRow();
    }

    [MethodImpl(Compile.Hot)]
    private void GetLabel(ref bool label)
    {
        RequireRow();
        label = _row.Labels[0] == _positiveLabel;
    }

    [MethodImpl(Compile.Hot)]
    private void GetNumber(ref float label)
    {
        RequireRow();
        label = (float)_row.Labels[0];
    }

    private void GetQuery(ref long query)
    {
        RequireRow();
        query = _row.Query ?? 0;
    }

    private void GetKeys(ref VBuffer<uint> keys)
    {
        RequireRow();
        VBufferEditor<uint> editor = VBufferEditor.Create(ref keys, _row.Labels.Count);
        for (int i = 0; i < _row.Labels.Count; i++)
            editor.Values[i] = _keys.GetValueOrDefault(_row.Labels[i]);
        keys = editor.Commit();
    }

    [MethodImpl(Compile.Hot)]
    private void GetFeatures(ref VBuffer<float> features)
    {
        RequireRow();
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
