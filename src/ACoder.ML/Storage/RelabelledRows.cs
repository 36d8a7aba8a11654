using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Rows with sets of labels, as the binary rows of one label. Those that are streamed are relabelled on every pass.</summary>
internal sealed class RelabelledRows(RowChunk[] originals, IChunkSource? source, bool[] isPositive) : IChunkSource
{
    public bool IsSequential => source?.IsSequential ?? false;

    public RowChunk[] Open(Arena arena)
    {
        using var scratch = new Arena();
        var chunks = new RowChunk[originals.Length];
        for (int c = 0; c < chunks.Length; c++)
        {
            scratch.Reset();
            chunks[c] = originals[c].IsLoaded ? originals[c].Relabel(isPositive, arena) : Load(originals[c], c, scratch);
            if (!originals[c].IsLoaded)
                chunks[c].Unload(0);
        }

        return chunks;
    }

    public RowChunk Load(RowChunk unloaded, int index, Arena scratch) =>
        source!.Load(originals[index], index, scratch).Relabel(isPositive, scratch);
}
