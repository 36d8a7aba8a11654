using ACoder.ML.Data;
using ACoder.ML.Kernels;
using Microsoft.ML;

namespace ACoder.ML.Input;

/// <summary>The usable rows of a data view, and an account of the others.</summary>
internal sealed record Examples(RowChunk[] Chunks, SkippedRows Skipped);

/// <summary>
/// Copies a data view into chunks, stripe by stripe. The stripes depend on the data alone. Where the view knows its
/// length and is large, each thread opens its own cursor and skips the stripes that others have taken, which keeps the
/// row order that ML.NET's cursor sets give up.
/// </summary>
internal sealed class ExampleReader(IDataView data, InputColumns columns, Workspace workspace) : IParallelJob
{
    private const int FirstStripeNonzeros = 128 << 10;
    private const int FirstStripeRows = 8 << 10;
    private const int FewestSharedStripes = 3;
    private const int MostCursors = 8;

    private readonly SkippedRows _skipped = new(columns);
    private readonly Lane?[] _lanes = new Lane?[workspace.Team.Size];
    private List<RowChunk>?[] _stripes = [];
    private long _stripeRows;
    private volatile bool _hasFailed;

    public Examples Read()
    {
        var chunks = new List<RowChunk>();
        try
        {
            ExampleCursor first = OpenLane(0, chunks);
            first.Read(FirstStripeRows, FirstStripeNonzeros);
            _stripeRows = 4 * Math.Max(first.Position, 1);
            if (!first.IsAtEnd && _lanes.Length > 1 && data.GetRowCount() is { } rows && rows > FewestSharedStripes * _stripeRows / 2)
                ReadInParallel(rows, chunks);

            // One cursor goes on to the end, which also covers a view that has more rows than it said.
            while (!first.IsAtEnd)
                first.Read(_stripeRows, long.MaxValue);
        }
        finally
        {
            foreach (Lane? lane in _lanes)
                lane?.Cursor.Dispose();
        }

        return chunks.Count > 0 ? new Examples([.. chunks], _skipped) : throw _skipped.NothingLeft();
    }

    void IParallelJob.Run(int item, int worker)
    {
        if (_hasFailed)
            return;
        try
        {
            ExampleCursor cursor = OpenLane(worker, _stripes[item] = []);
            cursor.SkipTo(StripeStart(item));
            cursor.Read(_stripeRows, long.MaxValue);
        }
        catch
        {
            _hasFailed = true;
            throw;
        }
    }

    private long StripeStart(int stripe) => _stripeRows / 4 + stripe * _stripeRows;

    private void ReadInParallel(long rows, List<RowChunk> chunks)
    {
        _stripes = new List<RowChunk>?[(rows - StripeStart(0) + _stripeRows - 1) / _stripeRows];
        workspace.Team.Run(this, _stripes.Length, MostCursors);
        foreach (List<RowChunk>? stripe in _stripes)
            chunks.AddRange(stripe!);

        bool hasZero = false, hasMinusOne = false;
        foreach (Lane? lane in _lanes)
            (hasZero, hasMinusOne) = (hasZero || lane?.Cursor.NegativeLabel == 0, hasMinusOne || lane?.Cursor.NegativeLabel == -1);
        if (hasZero && hasMinusOne)
            throw LabelReader.Refuse(data, columns.Label, 0, -1);
        OpenLane(0, chunks).SkipTo(StripeStart(_stripes.Length));
    }

    private ExampleCursor OpenLane(int worker, List<RowChunk> target)
    {
        Lane lane = _lanes[worker] ??= new Lane(data, columns, _skipped, workspace);
        lane.Target = target;
        return lane.Cursor;
    }

    private sealed class Lane : IChunkSink
    {
        public Lane(IDataView data, InputColumns columns, SkippedRows skipped, Workspace workspace)
        {
            Arena = workspace.NewArena();
            Cursor = new ExampleCursor(data, columns, skipped, this, workspace.Cancellation);
        }

        public ExampleCursor Cursor { get; }

        public List<RowChunk> Target { get; set; } = [];

        public Arena Arena { get; }

        public void Add(RowChunk chunk) => Target.Add(chunk);
    }
}
