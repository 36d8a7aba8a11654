using ACoder.ML.Execution;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Storage;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>A data view made into rows within the memory budget, with the threads, memory and files that hold them.</summary>
internal sealed class TrainingInput : IDisposable
{
    private readonly IDataView _input;
    private readonly FitRequest _request;
    private readonly Workspace _workspace;
    private readonly RowKeeper _keeper;
    private RereadSource? _reread;

    public TrainingInput(MLNetHost host, IDataView input, FitRequest request)
    {
        LinearTrainerOptions options = request.Options;
        _input = input;
        _request = request;
        Columns = new InputColumns(input.Schema, request.Columns);
        Plan = new FeaturePlan(options, input, Columns);
        _workspace = OpenWorkspace(host);
        _keeper = new RowKeeper(_workspace, Copies, UsesFile, options.TemporaryDirectory ?? host.TempFilePath);
        try
        {
            RequireRoomForWeights();
            Examples examples = new ExampleReader(input, Columns, _keeper, _workspace).Read();
            Rows = OpenRows(examples);
            Skipped = examples.Skipped;
            Skipped.AddOtherProcesses(options.Cluster);
            if (Rows.Shape.Rows == 0)
                throw Skipped.NothingLeft();
            if (Columns.LabelKind != LabelKind.Class)
                return;
            Classes = new ClassCensus(Rows, Columns);
            Rows = WithClasses(examples, Classes);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public InputColumns Columns { get; }

    public FeaturePlan Plan { get; }

    public RowSet Rows { get; }

    public SkippedRows Skipped { get; }

    /// <summary>For a multiclass label.</summary>
    public ClassCensus? Classes { get; }

    public RowStorage Storage => !_keeper.HasOverflowed ? RowStorage.Memory : UsesFile ? RowStorage.TemporaryFile : RowStorage.DataView;

    private int Threads => _request.Options.NumberOfThreads ?? Environment.ProcessorCount;

    /// <summary>What needs its rows at hand also needs room for a copy of some columns.</summary>
    private int Copies => _request.NeedsRowsAtHand is null ? 1 : 2;

    private bool UsesFile => _request.Options.UseTemporaryFile && Copies == 1;

    public void Dispose()
    {
        _reread?.Dispose();
        _keeper.Dispose();
        _workspace.Dispose();
    }

    private Workspace OpenWorkspace(MLNetHost host)
    {
        LinearTrainerOptions options = _request.Options;
        (int width, int scores, _) = Columns.Layout;
        long? budget = options.MaximumMemoryBytes;
        if (options.Cluster is { } cluster)
            budget = ClusterAgreement.Reach(cluster, _request, _input, Columns, Plan, budget ?? MemoryPlan.DefaultBudget(width, scores));

        var claim = new MemoryClaim(isGuaranteed: options.MaximumMemoryBytes is not null);
        MemoryPlan memory = claim.Open(() => new MemoryPlan(budget ?? MemoryPlan.DefaultBudget(width, scores), width, scores), Threads);
        return new Workspace(Threads, memory, claim, options.TimeLimit, new Cancellation(host.IsCancelled, options.CancellationToken));
    }

    /// <summary>Without L1 every column with a value is in use. A budget that the user never set waits to see how many are empty.</summary>
    private void RequireRoomForWeights() =>
        _workspace.Memory.RequireRoomFor(_request.HasL1 || _request.Options.MaximumMemoryBytes is null ? 0 : Columns.Width);

    private RowSet OpenRows(Examples examples, int[]? classOfKey = null)
    {
        if (_keeper.HasOverflowed && _request.NeedsRowsAtHand is { } what)
            throw _workspace.Memory.RefuseToStream(what, Copies * _keeper.Bytes);

        _reread?.Dispose();
        _reread = Storage == RowStorage.DataView ? new RereadSource(_input, Columns, examples, _workspace) : null;
        IChunkSource? source = (IChunkSource?)_reread ?? _keeper.File;
        if (source is not null && classOfKey is not null)
            source = new RenumberedSource(source, classOfKey);
        OwnOptions own = _request.Options.Own;
        var weighting = new LabelWeighting(own.PositiveInstanceWeight, own.BalanceClasses);
        return new RowSet(examples.Chunks, Columns.Layout, _workspace, weighting, source, _request.Options.Cluster);
    }

    /// <summary>Plans the memory again for the classes that occur, and numbers the rows' labels by them.</summary>
    private RowSet WithClasses(Examples examples, ClassCensus classes)
    {
        Columns.SetClasses(classes.Keys.Length);
        long budget = _workspace.Memory.Budget;
        if (_request.Options is { MaximumMemoryBytes: null, Cluster: null })
            budget = Math.Max(budget, MemoryPlan.DefaultBudget(Columns.Width, classes.Keys.Length));
        _workspace.Replan(_workspace.Claim.Open(() => new MemoryPlan(budget, Columns.Width, classes.Keys.Length), Threads));
        RequireRoomForWeights();

        _keeper.SetScores(examples.Chunks, Columns.Layout.Scores);
        foreach (RowChunk chunk in examples.Chunks.Where(chunk => chunk.IsLoaded))
            RenumberedSource.Renumber(chunk, classes.ClassOfKey);
        return OpenRows(examples, classes.ClassOfKey);
    }
}
