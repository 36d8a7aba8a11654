using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Brings chunks back as they were read, and gives their classes the numbers that the solver knows them by.</summary>
internal sealed class RenumberedSource(IChunkSource source, int[] classOfLabel) : IChunkSource
{
    public bool IsSequential => source.IsSequential;

    [MethodImpl(Compile.Hot)]
    public static RowChunk Renumber(RowChunk chunk, int[] classOfLabel)
    {
        NativeVector labels = chunk.Labels;
        for (int i = 0; i < chunk.Rows; i++)
            labels[i] = classOfLabel[(int)labels[i]];
        return chunk;
    }

    public RowChunk Load(RowChunk unloaded, int index, Arena scratch) => Renumber(source.Load(unloaded, index, scratch), classOfLabel);
}
