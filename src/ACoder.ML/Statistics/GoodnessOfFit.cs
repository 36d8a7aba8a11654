using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Statistics;

/// <summary>The sums over the rows that a model's statistics are made from, by R's conventions.</summary>
internal sealed class GoodnessOfFit
{
    /// <param name="data">The rows.</param>
    /// <param name="loss">The mean loss at the optimum.</param>
    /// <param name="nullLoss">The same for the null model.</param>
    /// <param name="rank">The weights that were estimated, the bias among them.</param>
    public GoodnessOfFit(TrainingSet data, double loss, double nullLoss, int rank)
    {
        Rows = (long)data.Rows.Shape.Rows;
        Deviance = 2 * data.Rows.TotalWeight * loss;
        NullDeviance = 2 * data.Rows.TotalWeight * nullLoss;
        ResidualDegreesOfFreedom = Rows - rank;
        NullDegreesOfFreedom = Rows - (data.HasBias ? 1 : 0);
        EstimatesVariance = data.Loss.HasDispersion;
        double dispersion = EstimatesVariance ? Deviance / Rows : 1;
        double saturated = data.Rows.Sum(new SaturatedSum(data.Loss, dispersion), data.Rows.Workspace.Arena)[0];
        LogLikelihood = saturated - (EstimatesVariance ? Rows : Deviance) / 2;
    }

    public long Rows { get; }

    public double Deviance { get; }

    public double NullDeviance { get; }

    public long ResidualDegreesOfFreedom { get; }

    public long NullDegreesOfFreedom { get; }

    public double LogLikelihood { get; }

    /// <summary>Whether the noise's variance is one more parameter, which makes the errors follow Student's t.</summary>
    public bool EstimatesVariance { get; }

    /// <summary>The factor on the estimates' covariances.</summary>
    public double Dispersion => EstimatesVariance ? Deviance / ResidualDegreesOfFreedom : 1;

    private sealed class SaturatedSum(Loss loss, double dispersion) : RowSum
    {
        public override int Length => 1;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            for (int i = 0; i < visit.Chunk.Rows; i++)
                sums[0] += loss.SaturatedLogLikelihood(visit.Chunk.Labels[i], visit.Chunk.Weights[i], dispersion);
        }
    }
}
