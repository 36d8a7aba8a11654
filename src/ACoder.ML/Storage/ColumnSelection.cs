using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>A pass that copies some columns out of every chunk. Copies that find no room are made again for each pass.</summary>
internal sealed class ColumnSelection(
    RowChunk[] originals, IChunkSource? source, ColumnSet columns, long budget, Arena arena, Workspace workspace) : RowSum, IChunkSource
{
    private long _bytes;

    public RowChunk[] Chunks { get; } = new RowChunk[originals.Length];

    public bool HasOverflowed { get; private set; }

    public bool IsSequential => source?.IsSequential ?? false;

    public override int Length => 0;

    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        long copied = Interlocked.Read(ref _bytes);
        bool isKept = budget == long.MaxValue || copied < budget && workspace.Claim.TryHold(MemoryUse.Selection, copied);
        RowChunk selected = visit.Chunk.Select(columns, isKept ? arena : visit.Scratch);
        Chunks[visit.Index] = selected;
        Interlocked.Add(ref _bytes, selected.Footprint);
        if (!isKept)
        {
            selected.Unload(0);
            HasOverflowed = true;
        }
    }

    public RowChunk Load(RowChunk unloaded, int index, Arena scratch) =>
        (originals[index].IsLoaded ? originals[index] : source!.Load(originals[index], index, scratch)).Select(columns, scratch);
}
