using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>The rows with what is known of their columns: all of a problem except its penalty.</summary>
internal sealed unsafe class TrainingSet
{
    // Beyond this, one outlier can put a column's other values out of reach of single-precision products.
    private const double LargestModerateVariance = 1e24;

    public TrainingSet(RowSet rows, bool fitIntercept)
    {
        (Rows, FitIntercept) = (rows, fitIntercept);
        ColumnMoments moments = ColumnMoments.OfData(rows, fitIntercept, rows.Workspace.Arena);
        (Means, Variances) = (moments.Means, moments.Squares);
        if (Inspect() is { } suspects)
            MarkConstantColumns(suspects);
    }

    public RowSet Rows { get; }

    public bool FitIntercept { get; }

    public int Width => Rows.Width;

    /// <summary>The columns' weighted means, or zeros where there is no bias to take them up.</summary>
    public NativeVector Means { get; }

    /// <summary>Mean squares about <see cref="Means"/>. Exactly zero for a column that cannot lower the loss.</summary>
    public NativeVector Variances { get; }

    /// <summary>The column with the largest variance.</summary>
    public int WidestColumn { get; private set; }

    public bool HasExtremeColumn => Variances[WidestColumn] > LargestModerateVariance;

    public bool HasBothClasses => Rows.Shape is { PositiveWeight: > 0, NegativeWeight: > 0 };

    /// <summary>The best bias when every weight is zero. A class that is missing counts as half a row.</summary>
    public double NullBias => !FitIntercept ? 0
        : HasBothClasses ? Math.Log(Rows.Shape.PositiveWeight * Rows.PositiveScale / (Rows.Shape.NegativeWeight * Rows.NegativeScale))
        : Math.Log(2 * Rows.Shape.Rows + 1) * (Rows.Shape.PositiveWeight > 0 ? 1 : -1);

    /// <summary>Minus the loss's derivative in a weight, with the bias moving so as to keep the mean score.</summary>
    [MethodImpl(Compile.Inline)]
    public double CentredPull(Iterate at, int column) => Means[column] * at.BiasGradient - at.Gradient(column);

    /// <summary>Notes the widest column, and returns those whose variance is too small to tell from rounding.</summary>
    [MethodImpl(Compile.Hot)]
    private List<int>? Inspect()
    {
        List<int>? suspects = null;
        for (int j = 0; j < Width; j++)
        {
            WidestColumn = Variances[j] > Variances[WidestColumn] ? j : WidestColumn;
            if (Variances[j] < 1e-10 * Means[j] * Means[j])
                (suspects ??= []).Add(j);
        }

        return suspects;
    }

    private void MarkConstantColumns(List<int> suspects)
    {
        NativeVector deviations = Rows.Sum(new DeviationSum(this, suspects), Rows.Workspace.Arena);
        for (int i = 0; i < suspects.Count; i++)
        {
            if (deviations[i] == 0)
                Variances[suspects[i]] = 0;
        }
    }

    private sealed class DeviationSum(TrainingSet data, List<int> columns) : RowSum
    {
        public override int Length => columns.Count;

        [MethodImpl(Compile.Hot)]
        public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
        {
            for (int row = 0; row < chunk.Rows; row++)
            {
                for (int i = 0; i < columns.Count; i++)
                    sums[i] += chunk.Weights[row] * Math.Abs((double)chunk.ValueAt(row, columns[i]) - (float)data.Means[columns[i]]);
            }
        }
    }
}
