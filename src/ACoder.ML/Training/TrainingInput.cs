using ACoder.ML.Execution;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Losses;
using ACoder.ML.Storage;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>A data view made into rows within the memory budget, with the threads, memory and files that hold them.</summary>
internal sealed class TrainingInput : IDisposable
{
    // Sharing a merged weight out rounds it once more, which moves the objective by up to a hundredth of this.
    private const double FinestCompactedTolerance = 1e-10;

    private readonly IDataView _input;
    private readonly FitRequest _request;
    private readonly Workspace _workspace;
    private readonly RowKeeper _keeper;
    private RereadSource? _reread;
    private Action<RowChunk>? _amendments;

    public TrainingInput(MLNetHost host, IDataView input, FitRequest request)
    {
        LinearTrainerOptions options = request.Options;
        _input = input;
        _request = request;
        Columns = new InputColumns(input, request.Columns);
        Plan = new FeaturePlan(request, input, Columns);
        _workspace = OpenWorkspace(host);
        _keeper = new RowKeeper(_workspace, Copies, UsesFile, options.TemporaryDirectory ?? host.TempFilePath);
        try
        {
            Examples examples = new ExampleReader(input, Columns, _keeper, _workspace).Read();
            Rows = OpenRows(examples, Columns.Layout);
            Skipped = examples.Skipped;
            Skipped.AddOtherProcesses(options.Cluster);
            if (Rows.Shape.Rows == 0)
                throw Skipped.NothingLeft();

            FilledCells = (long)Rows.Shape.MissingCells;
            if (FilledCells > 0)
            {
                FillValues = ObservedMeans.Of(Rows);
                Amend(examples, chunk => chunk.FillMissing(FillValues));
            }

            if (Columns.LabelKind is LabelKind.Class or LabelKind.Set)
            {
                Classes = new ClassCensus(Rows, Columns);
                Columns.SetClasses(Classes.Keys.Length);
            }

            if (Columns.LabelKind is LabelKind.Class)
                Amend(examples, chunk => chunk.RenumberLabels(Classes!.ClassOfKey));

            Loss = request.Family.CreateLoss(this);
            ColumnCompaction? compaction = Compact();
            Plan.Map = compaction?.Map;
            EarlierPasses = Rows.Passes;
            Rows = Replan(examples with { Chunks = compaction?.Chunks ?? examples.Chunks }, compaction?.Width ?? Columns.Width);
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

    public Loss Loss { get; }

    public SkippedRows Skipped { get; }

    /// <summary>The features that were NaN, over all processes.</summary>
    public long FilledCells { get; }

    /// <summary>What stands for NaN in each slot, or null if no row had one.</summary>
    public float[]? FillValues { get; }

    /// <summary>For several classes or labels.</summary>
    public ClassCensus? Classes { get; }

    /// <summary>Set if the rows have been compacted.</summary>
    public ColumnMap? Map => Plan.Map;

    /// <summary>The passes that it took to make the rows, after reading them.</summary>
    public long EarlierPasses { get; }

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

    /// <summary>How many of the columns and classes occur is not known yet, so the first plan is for the rows alone.</summary>
    private Workspace OpenWorkspace(MLNetHost host)
    {
        LinearTrainerOptions options = _request.Options;
        long? budget = options.MaximumMemoryBytes;
        if (options.Cluster is { } cluster)
        {
            long own = budget ?? MemoryPlan.DefaultBudget(Columns.Width, Columns.Layout.Scores);
            budget = ClusterAgreement.Reach(cluster, _request, _input, Columns, Plan, own);
        }

        var claim = new MemoryClaim(isGuaranteed: options.MaximumMemoryBytes is not null);
        MemoryPlan memory = claim.Open(() => new MemoryPlan(budget ?? MemoryPlan.DefaultBudget(width: 0), width: 0), Threads);
        return new Workspace(Threads, memory, claim, options.TimeLimit, new Cancellation(host.IsCancelled, options.CancellationToken));
    }

    /// <summary>Changes the chunks that are in memory now, and the others whenever they are loaded.</summary>
    private void Amend(Examples examples, Action<RowChunk> amend)
    {
        _amendments += amend;
        foreach (RowChunk chunk in examples.Chunks.Where(chunk => chunk.IsLoaded))
            amend(chunk);
    }

    private RowSet OpenRows(Examples examples, RowLayout layout)
    {
        // The data view would give the columns as they were before the compaction.
        string? what = _request.NeedsRowsAtHand ?? (Map is null || UsesFile ? null : "A fit with no temporary file");
        if (_keeper.HasOverflowed && what is not null)
            throw _workspace.Memory.RefuseToStream(what, Copies * _keeper.Bytes);

        _reread?.Dispose();
        _reread = Storage == RowStorage.DataView ? new RereadSource(_input, Columns, examples, _workspace) : null;
        IChunkSource? source = (IChunkSource?)_reread ?? _keeper.File;
        if (source is not null && _amendments is not null)
            source = new AmendedSource(source, _amendments);
        OwnOptions own = _request.Options.Own;
        var weighting = new LabelWeighting(own.PositiveInstanceWeight, own.BalanceClasses);
        return new RowSet(examples.Chunks, layout, _workspace, weighting, source, _request.Options.Cluster);
    }

    private ColumnCompaction? Compact()
    {
        LinearTrainerOptions options = _request.Options;
        bool isAllowed = Plan.AllowsCompaction
            && options is { Own.Form: SolverForm.Tuned, ConvergenceTolerance: >= FinestCompactedTolerance };
        bool isPenalised = _request.Path is not null || options is not { L1Regularization: 0, L2Regularization: 0 };
        if (!isAllowed || !isPenalised || !ColumnCompaction.Suits(Rows, Columns.Layout.Scores))
            return null;
        double leastL1 = _request.Path is null ? options.L1Regularization : 0;
        return new ColumnCompaction(Rows, Columns.Layout.Scores, leastL1 / Loss.ResidualBound, _request.MayHaveL1 ? null : Plan.Ridges);
    }

    /// <summary>Plans the memory for the columns and classes that occur.</summary>
    private RowSet Replan(Examples examples, int width)
    {
        RowLayout layout = Columns.Layout with { Width = width };
        long budget = _workspace.Memory.Budget;
        if (_request.Options is { MaximumMemoryBytes: null, Cluster: null })
            budget = Math.Max(budget, MemoryPlan.DefaultBudget(width, layout.Scores));

        _workspace.Replan(_workspace.Claim.Open(() => new MemoryPlan(budget, width, layout.Scores), Threads));

        // Without L1, every column that is left is in use.
        _workspace.Memory.RequireRoomFor(_request.HasL1 || Classes is not null ? 0 : width);
        _keeper.SetScores(examples.Chunks, layout.Scores);
        return OpenRows(examples, layout);
    }
}
