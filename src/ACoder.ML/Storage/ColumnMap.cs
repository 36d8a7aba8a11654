using ACoder.ML.Kernels;

namespace ACoder.ML.Storage;

/// <summary>What a <see cref="ColumnCompaction"/> must know of a ridge to merge slots under it.</summary>
/// <param name="Mergeable">The slots that share one strength.</param>
/// <param name="Factors">A positive factor on each slot's ridge, if the user gave any.</param>
/// <param name="IsUnitFree">Whether each ridge will be multiplied by its column's squared scale.</param>
internal sealed record SlotRidges(Range Mergeable, double[]? Factors, bool IsUnitFree)
{
    /// <summary>The factor of a slot that has one nonzero, beside that of a column which has a one in its place.</summary>
    [MethodImpl(Compile.Inline)]
    public double OfLoneSlot(int slot, double value) => Factors?[slot] ?? (IsUnitFree && value != 0 ? value * value : 1);
}

/// <summary>Where each of the user's slots went in a <see cref="ColumnCompaction"/>. It holds no native memory.</summary>
/// <param name="columnOf">Each slot's column, or a negative number if it was dropped.</param>
/// <param name="firstMerged">The first column that stands for several slots.</param>
/// <param name="values">The one value of each slot that was merged.</param>
/// <param name="factors">The factor on each column's ridge, unless all are one.</param>
/// <param name="ridges">The slots' own, under a ridge.</param>
internal sealed class ColumnMap(int[] columnOf, int firstMerged, float[] values, double[]? factors, SlotRidges? ridges)
{
    private int? _keptSlots;

    public double[]? PenaltyFactors => factors;

    /// <summary>The slots that have a column.</summary>
    public int KeptSlots => _keptSlots ??= columnOf.Count(column => column >= 0);

    /// <summary>The slot's weight is its share times its column's.</summary>
    [MethodImpl(Compile.Inline)]
    public (int Column, double Share) Of(int slot) =>
        (columnOf[slot], columnOf[slot] < firstMerged ? 1 : Vectors.Widen(values[slot]) / FactorOf(slot) * factors![columnOf[slot]]);

    /// <summary>A slot's column, or a negative number.</summary>
    [MethodImpl(Compile.Inline)]
    public int ColumnOf(int slot) => columnOf[slot];

    /// <summary>The factor on a merged slot's ridge, beyond what its column's has been multiplied by since. Any other has one.</summary>
    [MethodImpl(Compile.Inline)]
    public double FactorOf(int slot) => columnOf[slot] < firstMerged ? 1 : ridges!.OfLoneSlot(slot, Vectors.Widen(values[slot]));

    /// <summary>What a slot's weight adds to its column's, in a model that gives the rows the same scores.</summary>
    public double Reduce(int slot, double weight) => columnOf[slot] < firstMerged ? weight : weight * values[slot];

    /// <summary>The nonzero weights that a model of the columns has on the slots.</summary>
    [MethodImpl(Compile.Hot)]
    public int CountNonZero(ReadOnlySpan<float> coefficients, int scores)
    {
        int count = 0;
        foreach (int column in columnOf)
        {
            if (column >= 0)
                count += scores > 1 ? scores - coefficients.Slice(column * scores, scores).Count(0f) : coefficients[column] != 0 ? 1 : 0;
        }

        return count;
    }
}
