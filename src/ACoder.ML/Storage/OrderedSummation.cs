using System.Numerics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>
/// Sums over chunks in parallel. The chunks are split into parts by their cost alone and the parts are added in order,
/// so the result has the same bits at any thread count. A sum that is too long for that is shared: workers prepare chunks side
/// by side, and add them to the one vector in turn.
/// </summary>
internal sealed class OrderedSummation : IParallelJob
{
    private const int MaximumParts = 64;

    // Less work than this takes about as long as handing it to another thread.
    private const double SmallestPartCost = 40_000;

    // Clearing and adding a part's vector stays near a tenth of the work that fills it.
    private const double PartCostPerEntry = 12;

    private readonly RowChunk[] _chunks;
    private readonly IChunkSource? _source;
    private readonly Workspace _workspace;
    private readonly int[] _boundaries;
    private readonly double _cost;
    private RowSum? _sum;
    private bool _isShared;
    private NativeVector _total;
    private int _parts;
    private int _turn;

    public OrderedSummation(RowChunk[] chunks, IChunkSource? source, Workspace workspace)
    {
        _chunks = chunks;
        _source = source;
        _workspace = workspace;
        foreach (RowChunk chunk in chunks)
            _cost += chunk.Cost;

        int most = 1 << BitOperations.Log2((uint)Math.Min(chunks.Length, MaximumParts));
        _boundaries = new int[most + 1];
        double before = 0;
        for (int part = 1, index = 0; part <= most; part++)
        {
            while (index < chunks.Length && before + chunks[index].Cost / 2.0 <= _cost * part / most)
                before += chunks[index++].Cost;
            _boundaries[part] = index;
        }
    }

    public void Run(RowSum sum, NativeVector total)
    {
        double affordable = _cost * sum.RelativeCost / Math.Max(SmallestPartCost, PartCostPerEntry * sum.Length);
        _parts = 1 << BitOperations.Log2((uint)Math.Clamp(affordable, 1, _boundaries.Length - 1));
        bool hasScores = _chunks is [{ Scores: > 1 }, ..];
        _parts = hasScores && sum.Length > MemoryPlan.LongestSumOfScores ? 1 : _parts;
        _isShared = hasScores && _parts == 1 && sum.TakesTurns && _cost > MaximumParts * SmallestPartCost;
        _sum = sum;
        _total = total;
        _turn = 0;
        _workspace.Team.Run(this, _isShared ? _chunks.Length : _parts, _source?.IsSequential == true ? 1 : int.MaxValue);
        if (_isShared)
            sum.Flush(0, total);
    }

    public void WaitForTurn(int item) => WorkerTeam.WaitUntil(ref _turn, item);

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        try
        {
            NativeVector sums = item == 0 || _isShared ? _total : _workspace.WorkerSums(worker, _total.Length);
            if (item == 0 || !_isShared)
                sums.Span.Clear();
            if (_isShared)
            {
                Add(item, worker, sums);
                return;
            }

            int step = (_boundaries.Length - 1) / _parts;
            for (int index = _boundaries[item * step]; index < _boundaries[(item + 1) * step]; index++)
                Add(index, worker, sums);
            _sum!.Flush(worker, sums);
            WaitForTurn(item);
            if (item > 0)
                Vectors.AddScaled(1, sums, _total);
        }
        finally
        {
            // An item that failed still takes its turn, or those after it would wait for ever.
            WaitForTurn(item);
            Volatile.Write(ref _turn, item + 1);
        }
    }

    [MethodImpl(Compile.Inline)]
    private void Add(int index, int worker, NativeVector sums)
    {
        _workspace.Checkpoint();
        Arena scratch = _workspace.WorkerScratch(worker);
        scratch.Reset();
        RowChunk chunk = _chunks[index].IsLoaded ? _chunks[index] : _source!.Load(_chunks[index], index, scratch);
        _sum!.Add(new ChunkVisit(chunk, index, worker, scratch, _isShared ? this : null), sums);
    }
}
