using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>A point of one score whose rows have their expected curvature, from which R's glm takes its standard errors.</summary>
internal sealed class ExpectedPoint : ModelPoint
{
    public ExpectedPoint(ModelPoint point)
        : base(point.Rows, point.Loss, point.Coefficients) => MarkMoved();

    /// <summary>Only the curvature is of use afterwards.</summary>
    public override void ToResiduals(ChunkVisit visit, NativeVector scores, ref LossSums sums)
    {
        RowChunk chunk = visit.Chunk;
        for (int i = 0; i < chunk.Rows; i++)
            chunk.Curvatures[i] = Rows.WeightOf(chunk, i) * chunk.ExposureOf(i) * Loss.Expect(scores[i]).Information;
    }
}
