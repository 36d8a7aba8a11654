using System.Numerics;
using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>
/// Sums over chunks in parallel. The chunks are split into parts by their cost alone and the parts are added in order,
/// so the result has the same bits at any thread count.
/// </summary>
internal sealed unsafe class OrderedSummation : IParallelJob
{
    private const int MaximumParts = 64;
    private const double SmallestPartCost = 40_000;

    // Clearing and adding a part's vector stays near a tenth of the work that fills it.
    private const double PartCostPerEntry = 12;

    private readonly RowChunk[] _chunks;
    private readonly IChunkSource? _source;
    private readonly Workspace _workspace;
    private readonly int[] _boundaries = new int[MaximumParts + 1];
    private readonly double _cost;
    private RowSum? _sum;
    private NativeVector _total;
    private int _parts;
    private int _turn;

    public OrderedSummation(RowChunk[] chunks, IChunkSource? source, Workspace workspace)
    {
        (_chunks, _source, _workspace) = (chunks, source, workspace);
        foreach (RowChunk chunk in chunks)
            _cost += chunk.Cost;

        double before = 0;
        for (int part = 1, index = 0; part <= MaximumParts; part++)
        {
            while (index < chunks.Length && before + chunks[index].Cost / 2.0 <= _cost * part / MaximumParts)
                before += chunks[index++].Cost;
            _boundaries[part] = index;
        }
    }

    public void Run(RowSum sum, NativeVector total)
    {
        double affordable = _cost * sum.RelativeCost / Math.Max(SmallestPartCost, PartCostPerEntry * sum.Length);
        _parts = 1 << BitOperations.Log2((uint)Math.Clamp(Math.Min(affordable, _chunks.Length), 1, MaximumParts));
        (_sum, _total, _turn) = (sum, total, 0);
        _workspace.Team.Run(this, _parts, _source?.IsSequential == true ? 1 : int.MaxValue);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        try
        {
            NativeVector sums = item == 0 ? _total : _workspace.WorkerSums(worker, _total.Length);
            sums.Span.Clear();
            Arena scratch = _workspace.WorkerScratch(worker);
            int step = MaximumParts / _parts;
            for (int index = _boundaries[item * step]; index < _boundaries[(item + 1) * step]; index++)
            {
                _workspace.Cancellation.ThrowIfCancellationRequested();
                scratch.Reset();
                RowChunk chunk = _chunks[index];
                _sum!.Add(chunk.IsLoaded ? chunk : _source!.Load(chunk, index, scratch), index, worker, sums.Data);
            }

            _sum!.Flush(worker, sums.Data);
            WorkerTeam.WaitUntil(ref _turn, item);
            if (item > 0)
                Vectors.AddScaled(1, sums, _total);
        }
        finally
        {
            // A part that failed still takes its turn, or the parts after it would wait for ever.
            WorkerTeam.WaitUntil(ref _turn, item);
            Volatile.Write(ref _turn, item + 1);
        }
    }
}
