using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>Factors on the example weights of each class.</summary>
internal readonly record struct ClassWeighting(double Positive, bool IsBalanced)
{
    /// <summary>Balancing gives each class half of the total weight; the positive factor comes on top.</summary>
    public (double Positive, double Negative) Factors(RowShape shape)
    {
        double half = (shape.PositiveWeight + shape.NegativeWeight) / 2;
        return IsBalanced && shape is { PositiveWeight: > 0, NegativeWeight: > 0 } ? (Positive * half / shape.PositiveWeight, half / shape.NegativeWeight) : (Positive, 1);
    }
}

/// <summary>The training rows, seen through sums over them.</summary>
internal sealed class RowSet
{
    private readonly OrderedSummation _summation;
    private readonly ClassWeighting _weighting;
    private readonly RowSet? _parent;

    public RowSet(RowChunk[] chunks, int width, Workspace workspace, ClassWeighting weighting)
    {
        (Chunks, Width, Workspace) = (chunks, width, workspace);
        _summation = new OrderedSummation(chunks, workspace);
        RowShape shape = default;
        foreach (RowChunk chunk in chunks)
            shape.Add(chunk);
        Shape = shape;
        (double positive, double negative) = weighting.Factors(shape);
        TotalWeight = positive * shape.PositiveWeight + negative * shape.NegativeWeight;
        (PositiveScale, NegativeScale, _weighting) = (positive / TotalWeight, negative / TotalWeight, weighting);
    }

    private RowSet(RowChunk[] chunks, int width, RowSet parent)
        : this(chunks, width, parent.Workspace, parent._weighting) => _parent = parent._parent ?? parent;

    public RowChunk[] Chunks { get; }

    public int Width { get; }

    public Workspace Workspace { get; }

    public RowShape Shape { get; }

    /// <summary>W, class weights included.</summary>
    public double TotalWeight { get; }

    /// <summary>What a positive row's stored weight is multiplied by, so that all weights add up to one.</summary>
    public double PositiveScale { get; }

    public double NegativeScale { get; }

    /// <summary>The sweeps made over these rows or a selection of their columns.</summary>
    public long Passes { get; private set; }

    public double ScaleOf(RowChunk chunk) => chunk.IsPositive ? PositiveScale : NegativeScale;

    public void Sum(RowSum sum, NativeVector total)
    {
        (_parent ?? this).Passes++;
        _summation.Run(sum, total);
    }

    /// <summary>The same rows with the chosen columns only, valid for as long as <paramref name="arena"/> is.</summary>
    public RowSet Select(ColumnSet columns, Arena arena)
    {
        if (columns.IsIdentity)
            return this;
        var selection = new Selection(columns, arena, new RowChunk[Chunks.Length]);
        Sum(selection, default);
        return With(selection.Chunks, columns.Count);
    }

    /// <summary>The same rows with other features or weights. Their passes count as passes over these.</summary>
    public RowSet With(RowChunk[] chunks, int width) => new(chunks, width, this);

    private sealed unsafe class Selection(ColumnSet columns, Arena arena, RowChunk[] chunks) : RowSum
    {
        public RowChunk[] Chunks => chunks;

        public override int Length => 0;

        public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums) => chunks[chunkIndex] = chunk.Select(columns, arena);
    }
}
