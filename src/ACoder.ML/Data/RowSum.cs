namespace ACoder.ML.Data;

/// <summary>A vector that is a sum over rows. This is the only way in which the outer loop sees the data.</summary>
internal abstract unsafe class RowSum
{
    public abstract int Length { get; }

    /// <summary>This sum's cost as a multiple of <see cref="RowChunk.Cost"/>.</summary>
    public virtual double RelativeCost => 1;

    /// <summary>Adds one chunk's terms. Calls with different workers may run at once, each on its own sums.</summary>
    public abstract void Add(RowChunk chunk, int chunkIndex, int worker, double* sums);

    /// <summary>Adds whatever terms a worker has held back.</summary>
    public virtual void Flush(int worker, double* sums)
    {
    }
}

/// <summary>Two sums in one pass, the second's entries after the first's.</summary>
internal sealed unsafe class JointSum(RowSum first, RowSum second) : RowSum
{
    public override int Length => first.Length + second.Length;

    public override double RelativeCost => first.RelativeCost + second.RelativeCost;

    public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
    {
        first.Add(chunk, chunkIndex, worker, sums);
        second.Add(chunk, chunkIndex, worker, sums + first.Length);
    }

    public override void Flush(int worker, double* sums)
    {
        first.Flush(worker, sums);
        second.Flush(worker, sums + first.Length);
    }
}
