using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>One chunk in the hands of one worker.</summary>
/// <param name="Chunk">The rows.</param>
/// <param name="Index">The chunk's place among all of them.</param>
/// <param name="Worker">The worker's number.</param>
/// <param name="Scratch">Memory that lasts until the worker's next chunk.</param>
/// <param name="Shared">Set if the other workers are idle, and can share this chunk's products.</param>
internal readonly record struct ChunkVisit(RowChunk Chunk, int Index, int Worker, Arena Scratch, SharedProducts? Shared = null)
{
    /// <inheritdoc cref="RowChunk.Multiply"/>
    public void Multiply(NativeVector coefficients, NativeVector scores)
    {
        if (Shared is null)
            Chunk.Multiply(coefficients, scores);
        else
            Shared.Multiply(Chunk, coefficients, scores);
    }

    /// <inheritdoc cref="RowChunk.AddTransposed"/>
    public void AddTransposed(NativeVector values, NativeVector sums)
    {
        if (Shared is null)
            Chunk.AddTransposed(values, sums);
        else
            Shared.AddTransposed(Chunk, values, sums, Scratch);
    }

    /// <summary>An uninitialised buffer as long as the chunk's notes.</summary>
    public NativeVector RowBuffer() => Scratch.Vector(Chunk.Notes.Length);

    public RowChunk Select(ColumnSet columns) => Chunk.Select(columns, Scratch);
}

/// <summary>A vector that is a sum over rows. This is the only way in which the outer loop sees the data.</summary>
internal abstract class RowSum
{
    public abstract int Length { get; }

    /// <summary>This sum's cost as a multiple of <see cref="RowChunk.Cost"/>.</summary>
    public virtual double RelativeCost => 1;

    /// <summary>Adds one chunk's terms. Calls with different workers may run at once, each on its own sums.</summary>
    public abstract void Add(ChunkVisit visit, NativeVector sums);

    /// <summary>Adds whatever terms a worker has held back.</summary>
    public virtual void Flush(int worker, NativeVector sums)
    {
    }
}

/// <summary>Two sums in one pass, the second's entries after the first's.</summary>
internal sealed class JointSum(RowSum first, RowSum second) : RowSum
{
    public override int Length => first.Length + second.Length;

    public override double RelativeCost => first.RelativeCost + second.RelativeCost;

    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        first.Add(visit, sums.Slice(0, first.Length));
        second.Add(visit, sums.Slice(first.Length, second.Length));
    }

    public override void Flush(int worker, NativeVector sums)
    {
        first.Flush(worker, sums.Slice(0, first.Length));
        second.Flush(worker, sums.Slice(first.Length, second.Length));
    }
}
