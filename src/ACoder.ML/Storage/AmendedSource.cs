using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Brings chunks back as they were read, and repeats what was done to them once all were known.</summary>
internal sealed class AmendedSource(IChunkSource source, Action<RowChunk> amend) : IChunkSource
{
    public bool IsSequential => source.IsSequential;

    public RowChunk Load(RowChunk unloaded, int index, Arena scratch)
    {
        RowChunk chunk = source.Load(unloaded, index, scratch);
        amend(chunk);
        return chunk;
    }
}
