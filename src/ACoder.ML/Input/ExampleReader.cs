using ACoder.ML.Execution;
using ACoder.ML.Interop;
using ACoder.ML.LibSvm;
using ACoder.ML.Storage;
using Microsoft.ML;

namespace ACoder.ML.Input;

/// <summary>The stretches of rows that no chunk reaches across. The first is shorter, and sets the length of the others.</summary>
internal readonly record struct Stripes(long FirstRows)
{
    public long Rows => 4 * Math.Max(FirstRows, 1);

    /// <summary>Where a stripe after the first begins.</summary>
    public long Start(int stripe) => FirstRows + stripe * Rows;
}

/// <summary>The usable rows of a data view, and an account of the others.</summary>
internal sealed record Examples(RowChunk[] Chunks, SkippedRows Skipped, Stripes Stripes);

/// <summary>
/// Copies a data view into chunks, stripe by stripe. The stripes depend on the data alone. A large collection in memory
/// is read by a cursor for each thread, which skips the stripes that others have taken. Anything else gets one cursor,
/// since a skipped row would still run its transforms; ML.NET spreads those over its own threads, in row order.
/// </summary>
internal sealed class ExampleReader(IDataView data, InputColumns columns, RowKeeper keeper, Workspace workspace) : IParallelJob
{
    private const int FirstStripeNonzeros = 128 << 10;
    private const int FirstStripeRows = 8 << 10;
    private const int MostCursors = 8;

    private readonly SkippedRows _skipped = new(columns);
    private readonly (ExampleCursor Cursor, RowKeeper.Sink Sink)?[] _readers = new (ExampleCursor, RowKeeper.Sink)?[workspace.Team.Size];
    private List<RowChunk>?[] _stripeChunks = [];
    private Stripes _stripes;
    private volatile bool _hasFailed;

    public Examples Read()
    {
        var chunks = new List<RowChunk>();
        try
        {
            ExampleCursor first = OpenLane(0, chunks);
            first.ReadStripe(FirstStripeRows, FirstStripeNonzeros);
            _stripes = new Stripes(first.Position);
            if (!first.IsAtEnd && CanShareReading() && data.GetRowCount() is { } rows && rows > 1.5 * _stripes.Rows)
                ReadInParallel(rows, chunks);

            // One cursor goes on to the end, which also covers a view that has more rows than it said.
            while (!first.IsAtEnd)
                first.ReadStripe(_stripes.Rows, long.MaxValue);
        }
        finally
        {
            for (int worker = 0; worker < _readers.Length; worker++)
                _readers[worker]?.Cursor.Dispose();
        }

        var examples = new Examples([.. chunks], _skipped, _stripes);
        keeper.Finish(examples.Chunks);
        return examples;
    }

    void IParallelJob.Run(int item, int worker)
    {
        if (_hasFailed)
            return;
        try
        {
            ExampleCursor cursor = OpenLane(worker, _stripeChunks[item] = []);
            cursor.SkipTo(_stripes.Start(item));
            cursor.ReadStripe(_stripes.Rows, long.MaxValue);
        }
        catch
        {
            _hasFailed = true;
            throw;
        }
    }

    // A suppressed execution context cannot follow the work to other threads, and the user's getters may need it.
    private bool CanShareReading() =>
        _readers.Length > 1 && !ExecutionContext.IsFlowSuppressed() && (data is LibSvmDataView || Upstream.IsInMemory(data));

    private void ReadInParallel(long rows, List<RowChunk> chunks)
    {
        _stripeChunks = new List<RowChunk>?[(rows - _stripes.FirstRows + _stripes.Rows - 1) / _stripes.Rows];
        workspace.Team.Run(this, _stripeChunks.Length, MostCursors);
        foreach (List<RowChunk>? stripe in _stripeChunks)
            chunks.AddRange(stripe!);

        bool hasZero = false;
        bool hasMinusOne = false;
        for (int worker = 0; worker < _readers.Length; worker++)
        {
            hasZero = hasZero || _readers[worker]?.Cursor.NegativeLabel == 0;
            hasMinusOne = hasMinusOne || _readers[worker]?.Cursor.NegativeLabel == -1;
        }
        if (hasZero && hasMinusOne)
            throw LabelReader.Refuse(data, columns.Label, 0, -1);
        OpenLane(0, chunks).SkipTo(_stripes.Start(_stripeChunks.Length));
    }

    private ExampleCursor OpenLane(int worker, List<RowChunk> target)
    {
        if (_readers[worker] is not { } reader)
        {
            RowKeeper.Sink sink = keeper.CreateSink();
            _readers[worker] = reader = (new ExampleCursor(data, columns, _skipped, sink, workspace.Cancellation), sink);
        }

        reader.Sink.Target = target;
        return reader.Cursor;
    }
}
