using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Input;

/// <summary>
/// Reads a set of cursors on the calling thread. A view may give more cursors than it was asked for, and taking their batches in
/// rising order gives the rows of a single one.
/// </summary>
internal sealed class MergedCursor : DataViewRowCursor
{
    private readonly DataViewRowCursor[] _cursors;
    private readonly PriorityQueue<int, long> _waiting = new();
    private int _current = -1;
    private long _position = -1;

    private MergedCursor(DataViewRowCursor[] cursors) => _cursors = cursors;

    public override long Position => _position;

    public override long Batch => 0;

    public override DataViewSchema Schema => _cursors[0].Schema;

    public static DataViewRowCursor Of(DataViewRowCursor[] cursors) => cursors is [var only] ? only : new MergedCursor(cursors);

    public override bool IsColumnActive(DataViewSchema.Column column) => _cursors[0].IsColumnActive(column);

    public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column) =>
        Merge(cursor => cursor.GetGetter<TValue>(column));

    public override ValueGetter<DataViewRowId> GetIdGetter() => Merge(cursor => cursor.GetIdGetter());

    public override bool MoveNext()
    {
        if (_position >= 0)
            Advance(_current);
        for (int cursor = 0; _position < 0 && cursor < _cursors.Length; cursor++)
            Advance(cursor);

        _position++;
        return _waiting.TryDequeue(out _current, out _);
    }

    protected override void Dispose(bool disposing)
    {
        Array.ForEach(_cursors, cursor => cursor.Dispose());
        base.Dispose(disposing);
    }

    private void Advance(int cursor)
    {
        if (_cursors[cursor].MoveNext())
            _waiting.Enqueue(cursor, _cursors[cursor].Batch * _cursors.Length + cursor);
    }

    private ValueGetter<T> Merge<T>(Converter<DataViewRowCursor, ValueGetter<T>> getterOf)
    {
        ValueGetter<T>[] getters = Array.ConvertAll(_cursors, getterOf);
        return (ref T value) => getters[_current](ref value);
    }
}
