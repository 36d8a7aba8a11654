using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// A point as seen without the two kinds of row on which a true model fails. One that is far on the wrong side asks for an endless
/// step, and gets the usual floor on its curvature. One that is huge and all but fitted holds its column to steps whose gain is
/// lost in rounding, and is left out.
/// </summary>
internal sealed class RobustPoint : ModelPoint
{
    private const double FaintShare = 1e-9;

    private readonly double _faintest;

    public RobustPoint(Iterate at)
        : base(at.Point.Rows, at.Point.Loss, at.Coefficients)
    {
        _faintest = FaintShare * at.Curvature;
    }

    [MethodImpl(Compile.Hot)]
    public override void ToResiduals(ChunkVisit visit, NativeVector values, ref LossSums sums)
    {
        base.ToResiduals(visit, values, ref sums);
        RowChunk chunk = visit.Chunk;
        for (int i = 0, scores = chunk.Scores; i < chunk.Rows; i++)
        {
            NativeVector curvatures = scores > 1 ? chunk.ClassProbabilities(i) : chunk.Curvatures.Slice(i, 1);
            NativeVector residuals = values.Slice(i * scores, scores);
            int own = scores > 1 ? (int)chunk.Labels[i] : -1;
            for (int k = 0; k < scores; k++)
            {
                if (k == own || curvatures[k] >= _faintest)
                    continue;
                if (own >= 0)
                    residuals[own] += residuals[k];
                residuals[k] = curvatures[k] = 0;
            }
        }
    }
}
