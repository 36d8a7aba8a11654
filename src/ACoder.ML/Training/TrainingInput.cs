using ACoder.ML.Data;
using ACoder.ML.Input;
using ACoder.ML.Kernels;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>A data view made into rows within the memory budget, with the threads, memory and files that hold them.</summary>
internal sealed class TrainingInput : IDisposable
{
    private readonly Workspace _workspace;
    private readonly RowKeeper _keeper;
    private readonly RereadSource? _reread;

    public TrainingInput(IDataView input, FitRequest request)
    {
        ACoderTrainer.Options options = request.Options;
        var columns = new InputColumns(input.Schema, options);
        FeatureOptions.CheckWidth(options, columns.Width);
        MemoryPlan memory = PlanMemory(request, columns.Width);
        _workspace = new Workspace(Math.Min(options.NumberOfThreads ?? Environment.ProcessorCount, memory.MostThreads), memory, options.TimeLimit, options.CancellationToken);

        // What needs its rows at hand also needs room for a copy of some columns.
        int copies = request.NeedsRowsAtHand is null ? 1 : 2;
        _keeper = new RowKeeper(_workspace, memory.RowRoom / copies, options.UseTemporaryFile && copies == 1, options.TemporaryDirectory);
        try
        {
            Examples examples = new ExampleReader(input, columns, _keeper, _workspace).Read();
            if (_keeper.HasOverflowed && request.NeedsRowsAtHand is { } what)
                throw memory.RefuseToStream(what, copies * _keeper.Bytes);

            Storage = !_keeper.HasOverflowed ? RowStorage.Memory : options.UseTemporaryFile ? RowStorage.TemporaryFile : RowStorage.DataView;
            _reread = Storage == RowStorage.DataView ? new RereadSource(input, columns, examples, _workspace) : null;
            var weighting = new ClassWeighting(options.PositiveInstanceWeight, options.BalanceClasses);
            Rows = new RowSet(examples.Chunks, columns.Width, _workspace, weighting, (IChunkSource?)_reread ?? _keeper.File, options.Cluster);
            (Skipped = examples.Skipped).AddOtherProcesses(options.Cluster);
            if (Rows.Shape.Rows == 0)
                throw Skipped.NothingLeft();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public RowSet Rows { get; }

    public SkippedRows Skipped { get; }

    public RowStorage Storage { get; }

    public void Dispose()
    {
        _reread?.Dispose();
        _keeper.Dispose();
        _workspace.Dispose();
    }

    private static MemoryPlan PlanMemory(FitRequest request, int width)
    {
        ACoderTrainer.Options options = request.Options;
        long budget = options.MaximumMemoryBytes ?? MemoryPlan.DefaultBudget();
        var memory = new MemoryPlan(options.Cluster is { } cluster ? ClusterAgreement.Reach(cluster, request, width, budget) : budget, width);

        // Without L1 every column with a value is in use. A budget that the user never set waits to see how many are empty.
        memory.RequireRoomFor(request.HasL1 || options.MaximumMemoryBytes is null ? 0 : width);
        return memory;
    }
}
