using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>Weights and a bias, with the means to get each row's loss derivatives there.</summary>
internal sealed unsafe class ModelPoint(RowSet rows, NativeVector weights)
{
    private static long _lastStamp;

    private long _stamp;

    public RowSet Rows { get; } = rows;

    public NativeVector Weights { get; } = weights;

    public double Bias { get; set; }

    /// <summary>Call after changing the point, so that curvature kept from before is not used.</summary>
    public void MarkMoved() => _stamp = Interlocked.Increment(ref _lastStamp);

    /// <summary>This point on a selection of the columns that holds all its nonzero weights.</summary>
    public ModelPoint Select(ColumnSet columns, bool mustBeAtHand, Arena arena) =>
        new(Rows.Select(columns, mustBeAtHand, arena), columns.Gather(Weights, arena)) { Bias = Bias, _stamp = _stamp };

    /// <summary>Writes each row's residual c θ, leaves its curvature in the chunk, and adds to the class's sums.</summary>
    public void Evaluate(RowChunk chunk, double* residuals, ClassSums* sums)
    {
        chunk.Multiply(Weights.Data, residuals);
        LogisticKernel.Evaluate(residuals, chunk.Weights, chunk.Rows, Bias, chunk.IsPositive ? 1 : -1, Rows.ScaleOf(chunk), chunk.Curvature, sums);
        chunk.CurvatureStamp = _stamp;
    }

    public double* CurvatureOf(RowChunk chunk)
    {
        if (chunk.CurvatureStamp != _stamp)
            Refresh(chunk);
        return chunk.Curvature;
    }

    [SkipLocalsInit]
    private void Refresh(RowChunk chunk)
    {
        double* residuals = stackalloc double[RowChunk.BufferLength];
        ClassSums unused = default;
        Evaluate(chunk, residuals, &unused);
    }
}
