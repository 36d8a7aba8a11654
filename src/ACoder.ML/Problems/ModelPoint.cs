using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>A model's coefficients, with the means to get each row's loss derivatives there.</summary>
internal class ModelPoint(RowSet rows, Loss loss, NativeVector coefficients)
{
    /// <summary>
    /// A row that is far on the wrong side has a large residual and no curvature, so a true model would move it without end. With
    /// this floor it moves by some 10 at most.
    /// </summary>
    public const double UsualFloor = 0.1;

    private static long _lastStamp;
    private long _stamp;

    /// <summary>Whether there are biases and no weights, which saves the first product of a fit.</summary>
    private bool _isConstant;

    public RowSet Rows { get; } = rows;

    public Loss Loss { get; } = loss;

    /// <summary>The weights and then the biases, as <see cref="RowLayout"/> has them.</summary>
    public NativeVector Coefficients { get; } = coefficients;

    /// <summary>Empty if the model has none.</summary>
    public NativeVector Biases => Coefficients.Slice(Rows.Layout.WeightCount, Coefficients.Length - Rows.Layout.WeightCount);

    /// <summary>The least curvature for each unit of a row's residual.</summary>
    public double Floor { get; set; } = UsualFloor;

    /// <summary>Whether it is evaluated in single precision, which guides the steps and proves nothing.</summary>
    public bool IsSingle { get; set; }

    /// <summary>Whether its rows are a sample of another model's terms.</summary>
    public bool IsSample => Coefficients.Length == 0;

    /// <summary>A point of one score on rows that come with their curvatures. It has no coefficients, and is never evaluated.</summary>
    public static ModelPoint WithNotedCurvature(RowSet rows) => new(rows, new ScalarLoss<SquaredLoss>(default), default);

    /// <summary>This point with its true curvature, or with that kept above a floor.</summary>
    public ModelPoint Exact(double floor = 0)
    {
        var exact = new ModelPoint(Rows, Loss, Coefficients) { Floor = floor };
        exact.MarkMoved();
        return exact;
    }

    /// <summary>Call after changing the point, so that curvature kept from before is not used.</summary>
    public void MarkMoved()
    {
        _stamp = Interlocked.Increment(ref _lastStamp);
        _isConstant = Biases.Length > 0 && Vectors.NextNonzero(Coefficients, 0) >= Rows.Layout.WeightCount;
    }

    /// <summary>This point on a copy of the rows with some columns only, which hold all its nonzero weights.</summary>
    public ModelPoint On(ColumnSet columns, bool mustBeAtHand, Arena arena) => columns.IsIdentity ? this
        : new(Rows.Select(columns, mustBeAtHand, arena), Loss, columns.PartOf(Coefficients, arena))
        {
            _stamp = _stamp,
            _isConstant = _isConstant,
            Floor = Floor,
        };

    /// <summary>Returns each row's weighted residual, notes its curvature in the chunk, and adds to the sums.</summary>
    public NativeVector Evaluate(ChunkVisit visit, ref LossSums sums)
    {
        NativeVector residuals = ScoresOf(visit);
        ToResiduals(visit, residuals, ref sums);
        visit.Chunk.CurvatureStamp = _stamp;
        return residuals;
    }

    [MethodImpl(Compile.Hot)]
    public NativeVector ScoresOf(ChunkVisit visit)
    {
        NativeVector scores = visit.RowBuffer();
        if (!_isConstant)
        {
            visit.Chunk.Multiply(Coefficients, scores, IsSingle);
            return scores;
        }

        // Each copy doubles what is filled.
        Span<double> all = scores.Span[..(visit.Chunk.Rows * Biases.Length)];
        Biases.Span.CopyTo(all);
        for (int filled = Biases.Length; filled < all.Length; filled *= 2)
            all[..Math.Min(filled, all.Length - filled)].CopyTo(all[filled..]);
        return scores;
    }

    /// <summary>Each row's weighted curvature, which is then also in the chunk's notes.</summary>
    public NativeVector CurvatureOf(ChunkVisit visit)
    {
        LossSums unused = default;
        if (visit.Chunk.CurvatureStamp != _stamp)
            Evaluate(visit, ref unused);
        return visit.Chunk.Curvatures;
    }

    /// <summary>Turns scores into weighted residuals, and notes their curvature in the chunk.</summary>
    public virtual void ToResiduals(ChunkVisit visit, NativeVector scores, ref LossSums sums) =>
        Loss.Evaluate(visit.Chunk, Rows.Scale, Floor, scores, ref sums);
}
