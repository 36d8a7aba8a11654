using System.Runtime.InteropServices;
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

/// <summary>
/// The training rows, seen through sums over them. Whether they are in memory, streamed, or spread over processes
/// is settled here and nowhere else.
/// </summary>
internal sealed class RowSet
{
    private readonly OrderedSummation _summation;
    private readonly ClassWeighting _weighting;
    private readonly IChunkSource? _source;
    private readonly IAllReduce? _cluster;
    private readonly long _residentBytes;
    private RowSet _passCounter;

    public RowSet(RowChunk[] chunks, int width, Workspace workspace, ClassWeighting weighting, IChunkSource? source, IAllReduce? cluster)
    {
        (Chunks, Width, Workspace, _weighting, _source, _cluster, _passCounter) = (chunks, width, workspace, weighting, source, cluster, this);
        _summation = new OrderedSummation(chunks, source, workspace);
        RowShape shape = default;
        foreach (RowChunk chunk in chunks)
        {
            shape.Add(chunk);
            _residentBytes += chunk.IsLoaded ? chunk.Footprint : 0;
        }

        cluster?.Sum(MemoryMarshal.Cast<RowShape, double>(new Span<RowShape>(ref shape)));
        Shape = shape;
        (double positive, double negative) = weighting.Factors(shape);
        TotalWeight = positive * shape.PositiveWeight + negative * shape.NegativeWeight;
        (PositiveScale, NegativeScale) = (positive / TotalWeight, negative / TotalWeight);
    }

    /// <summary>This process's chunks. Their contents can be read directly only if <see cref="IsAtHand"/>.</summary>
    public RowChunk[] Chunks { get; }

    public int Width { get; }

    public Workspace Workspace { get; }

    /// <summary>Totals over all processes.</summary>
    public RowShape Shape { get; }

    /// <summary>Whether any process has to fetch its rows for each pass.</summary>
    public bool IsStreamed => Shape.StreamedRows > 0;

    public bool IsAtHand => _cluster is null && !IsStreamed;

    /// <summary>W, class weights included.</summary>
    public double TotalWeight { get; }

    /// <summary>What a positive row's stored weight is multiplied by, so that all weights add up to one.</summary>
    public double PositiveScale { get; }

    public double NegativeScale { get; }

    /// <summary>The sweeps over these rows. Those over a copy of some columns that is held in memory are not counted.</summary>
    public long Passes { get; private set; }

    public double ScaleOf(RowChunk chunk) => chunk.IsPositive ? PositiveScale : NegativeScale;

    public void Sum(RowSum sum, NativeVector total)
    {
        _passCounter.Passes++;
        _summation.Run(sum, total);
        if (total.Length > 0)
            _cluster?.Sum(total);
    }

    public NativeVector Sum(RowSum sum, Arena arena)
    {
        NativeVector total = arena.Vector(sum.Length);
        Sum(sum, total);
        return total;
    }

    /// <summary>The same rows with the chosen columns only, valid for as long as the columns and <paramref name="arena"/> are.</summary>
    public RowSet Select(ColumnSet columns, bool mustBeAtHand, Arena arena)
    {
        if (columns.IsIdentity)
            return this;
        long room = mustBeAtHand ? long.MaxValue : Workspace.Memory.SelectionRoom(_residentBytes, columns.Count);
        var selection = new ColumnSelection(Chunks, _source, columns, room, arena, Workspace);
        Sum(selection, default(NativeVector));
        var selected = new RowSet(selection.Chunks, columns.Count, Workspace, _weighting, selection.HasOverflowed ? selection : null, _cluster);
        selected._passCounter = selection.HasOverflowed ? this : selected;
        return selected;
    }

    /// <summary>The same rows with other features or weights, in memory.</summary>
    public RowSet With(RowChunk[] chunks, int width) => new(chunks, width, Workspace, _weighting, null, null);
}
