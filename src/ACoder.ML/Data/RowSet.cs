using ACoder.ML.Kernels;

namespace ACoder.ML.Data;

/// <summary>The training rows, seen through sums over them.</summary>
internal sealed class RowSet
{
    private readonly OrderedSummation _summation;
    private readonly RowSet? _parent;

    public RowSet(RowChunk[] chunks, int width, Workspace workspace)
    {
        (Chunks, Width, Workspace) = (chunks, width, workspace);
        _summation = new OrderedSummation(chunks, workspace);
        RowShape shape = default;
        foreach (RowChunk chunk in chunks)
            shape.Add(chunk);
        Shape = shape;
        PositiveScale = NegativeScale = 1 / (shape.PositiveWeight + shape.NegativeWeight);
    }

    private RowSet(RowChunk[] chunks, int width, RowSet parent)
        : this(chunks, width, parent.Workspace)
    {
        (_parent, PositiveScale, NegativeScale) = (parent._parent ?? parent, parent.PositiveScale, parent.NegativeScale);
    }

    public RowChunk[] Chunks { get; }

    public int Width { get; }

    public Workspace Workspace { get; }

    public RowShape Shape { get; }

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

    /// <summary>The same rows and weights with other features.</summary>
    public RowSet With(RowChunk[] chunks, int width) => new(chunks, width, this);

    private sealed unsafe class Selection(ColumnSet columns, Arena arena, RowChunk[] chunks) : RowSum
    {
        public RowChunk[] Chunks => chunks;

        public override int Length => 0;

        public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums) => chunks[chunkIndex] = chunk.Select(columns, arena);
    }
}
