using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>Weights and a bias, with the means to get each row's loss derivatives there.</summary>
internal class ModelPoint(RowSet rows, Loss loss, NativeVector weights)
{
    // A row that is far on the wrong side pulls hard and has no curvature, so a true model would move it without end. With
    // this floor it moves by some 30 at most. Such rows are rare at the optimum, where the model is then off by about this share.
    private const double UsualFloor = 0.03;

    private static long _lastStamp;

    private long _stamp;

    public RowSet Rows { get; } = rows;

    public Loss Loss { get; } = loss;

    public NativeVector Weights { get; } = weights;

    public double Bias { get; set; }

    /// <summary>The least curvature for each unit of a row's pull.</summary>
    private double Floor { get; init; } = UsualFloor;

    /// <summary>This point with its true curvature, or with that kept above a floor.</summary>
    public ModelPoint Exact(double floor = 0)
    {
        var exact = new ModelPoint(Rows, Loss, Weights) { Bias = Bias, Floor = floor };
        exact.MarkMoved();
        return exact;
    }

    /// <summary>Call after changing the point, so that curvature kept from before is not used.</summary>
    public void MarkMoved() => _stamp = Interlocked.Increment(ref _lastStamp);

    /// <summary>This point on a selection of the columns that holds all its nonzero weights.</summary>
    public ModelPoint On(RowSet selected, NativeVector selectedWeights) =>
        new(selected, Loss, selectedWeights) { Bias = Bias, _stamp = _stamp };

    /// <summary>Returns each row's weighted pull, notes its curvature in the chunk, and adds to the sums.</summary>
    public NativeVector Evaluate(ChunkVisit visit, ref LossSums sums)
    {
        NativeVector pulls = visit.RowBuffer();
        visit.Chunk.Multiply(Weights, pulls);
        ToPulls(visit, pulls, ref sums);
        visit.Chunk.NoteStamp = _stamp;
        return pulls;
    }

    /// <summary>Each row's scores.</summary>
    [MethodImpl(Compile.Hot)]
    public NativeVector ScoresOf(ChunkVisit visit)
    {
        NativeVector scores = visit.RowBuffer();
        visit.Chunk.Multiply(Weights, scores);
        for (int i = 0; Bias != 0 && i < visit.Chunk.Rows; i++)
            scores[i] += Bias;
        return scores;
    }

    /// <summary>Each row's weighted pull.</summary>
    public NativeVector PullsOf(ChunkVisit visit)
    {
        LossSums unused = default;
        return Evaluate(visit, ref unused);
    }

    /// <summary>Each row's weighted curvature, which is then also in the chunk's notes.</summary>
    public NativeVector CurvatureOf(ChunkVisit visit)
    {
        if (visit.Chunk.NoteStamp != _stamp)
            PullsOf(visit);
        return visit.Chunk.Notes;
    }

    /// <summary>Takes x·w, without the bias.</summary>
    protected virtual void ToPulls(ChunkVisit visit, NativeVector products, ref LossSums sums) =>
        Loss.Evaluate(visit.Chunk, Rows.Scale, Bias, Floor, products, ref sums);
}
