using System.Numerics;
using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>
/// Rows of one class, few enough to stay in cache between two products. Everything but the curvature lies in one
/// block of memory, which starts with the example weights.
/// </summary>
internal abstract unsafe class RowChunk(bool isPositive, int rows, int width)
{
    public const int MaximumRows = 2048;

    /// <summary>The length of a buffer that has an entry for each row of any chunk.</summary>
    public const int BufferLength = MaximumRows + LogisticKernel.Slack;

    public bool IsPositive { get; } = isPositive;

    public int Rows { get; } = rows;

    public int Width { get; } = width;

    public byte* Block { get; private set; }

    public float* Weights { get; private set; }

    /// <summary>The loss's second derivative for each row, at the point that <see cref="CurvatureStamp"/> names.</summary>
    public double* Curvature { get; private set; }

    public long CurvatureStamp { get; set; }

    public long Bytes => WeightBytes + FeatureBytes;

    public long CurvatureBytes => (Rows + LogisticKernel.Slack) * sizeof(double);

    /// <summary>The memory that the chunk takes while it is loaded, bookkeeping included.</summary>
    public long Footprint => Bytes + CurvatureBytes + 256;

    public double TotalWeight { get; private set; }

    public bool IsLoaded => Block != null;

    /// <summary>What an unloaded chunk's source needs of it: its place in a file, or its checksum.</summary>
    public long Receipt { get; private set; }

    public Span<byte> Contents => new(Block, checked((int)Bytes));

    /// <summary>Roughly the processor cycles that a product and a transposed product take together.</summary>
    public abstract long Cost { get; }

    /// <summary>Roughly the processor cycles that these rows' share of the full Gram matrix takes.</summary>
    public abstract double GramCost { get; }

    protected int WeightBytes => Vectors.RoundUp((Rows + LogisticKernel.Slack) * sizeof(float), 64);

    protected abstract long FeatureBytes { get; }

    /// <summary>Gives a new chunk its memory and its weights. The caller fills in the features.</summary>
    public void Allocate(Arena arena, ReadOnlySpan<float> weights)
    {
        Block = (byte*)arena.Allocate(Bytes);
        Curvature = (double*)arena.Allocate(CurvatureBytes);
        SetWeights((float*)Block, weights);
    }

    /// <summary>Forgets the contents, and keeps the shape.</summary>
    public void Unload(long receipt)
    {
        Block = null;
        Weights = null;
        Curvature = null;
        (Receipt, CurvatureStamp) = (receipt, 0);
    }

    /// <summary>A chunk of this shape with new memory, for the caller to fill its <see cref="Contents"/>.</summary>
    public RowChunk Reallocate(Arena arena)
    {
        var copy = (RowChunk)MemberwiseClone();
        copy.Weights = (float*)(copy.Block = (byte*)arena.Allocate(Bytes));
        copy.Curvature = (double*)arena.Allocate(CurvatureBytes);
        return copy;
    }

    [MethodImpl(Compile.Hot)]
    public long Checksum()
    {
        uint even = (uint)Rows, odd = IsPositive ? 1u : 2u;
        uint* word = (uint*)Block, end = word + Bytes / sizeof(uint);
        for (; word + 4 <= end; word += 4)
            (even, odd) = (BitOperations.Crc32C(even, *(ulong*)word), BitOperations.Crc32C(odd, *(ulong*)(word + 2)));
        for (; word < end; word++)
            even = BitOperations.Crc32C(even, *word);
        return (long)even << 32 | odd;
    }

    /// <summary>products = X · vector.</summary>
    public abstract void Multiply(double* vector, double* products);

    /// <summary>sums += Xᵀ · coefficients.</summary>
    public abstract void AddTransposed(double* coefficients, double* sums);

    /// <summary>sums += Xᵀ · coefficients and squares += (X ∘ X)ᵀ · coefficients.</summary>
    public abstract void AddMoments(double* coefficients, double* sums, double* squares);

    public abstract double MultiplyRow(int row, double* vector);

    public abstract void AddRow(int row, double coefficient, double* sums);

    /// <summary>For each row, Σ x (x · squareFactors + linearFactors) over its entries x.</summary>
    public abstract void QuadraticForms(double* squareFactors, double* linearFactors, double* results);

    public abstract float ValueAt(int row, int column);

    /// <summary>Passes each stored entry of a row to <paramref name="visit"/>, with its column.</summary>
    public abstract void VisitRow(int row, Action<int, float> visit);

    /// <summary>A copy with the chosen columns only.</summary>
    public RowChunk Select(ColumnSet columns, Arena arena)
    {
        RowChunk selected = SelectFeatures(columns, arena);
        Buffer.MemoryCopy(Curvature, selected.Curvature, CurvatureBytes, CurvatureBytes);
        selected.CurvatureStamp = CurvatureStamp;
        return selected;
    }

    /// <summary>The same features, not copied, under other weights.</summary>
    public RowChunk Reweight(ReadOnlySpan<float> weights, Arena arena)
    {
        var copy = (RowChunk)MemberwiseClone();
        copy.Curvature = (double*)arena.Allocate(CurvatureBytes);
        copy.CurvatureStamp = 0;
        copy.SetWeights((float*)arena.Allocate(WeightBytes), weights);
        return copy;
    }

    protected abstract RowChunk SelectFeatures(ColumnSet columns, Arena arena);

    [MethodImpl(Compile.Hot)]
    private void SetWeights(float* target, ReadOnlySpan<float> weights)
    {
        Weights = target;
        var stored = new Span<float>(target, WeightBytes / sizeof(float));
        weights.CopyTo(stored);
        stored[Rows..].Clear();
        double total = 0;
        foreach (float weight in weights)
            total += Vectors.Widen(weight);
        TotalWeight = total;
    }
}
