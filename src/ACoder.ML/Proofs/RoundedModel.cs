using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Proofs;

/// <summary>How a model scores whose raw terms would cancel: it subtracts a centre from each feature first.</summary>
/// <param name="Centres">One for each feature, and zero for most.</param>
/// <param name="Biases">The biases on the raw features. Adding the weights' products with the centres makes floats of them.</param>
internal sealed record Centring(float[] Centres, double[] Biases);

/// <summary>A model in the single precision that ML.NET stores, with the objective at those values.</summary>
internal sealed record RoundedModel(float[] Coefficients, double Objective)
{
    // An estimate of the rounded model's loss is used if it is good to this share, and otherwise the rows are read.
    private const double EstimateAccuracy = 1e-11;

    // Scoring in single precision may add this share of the objective before the model is centred.
    private const double ScoringShare = 1e-6;

    // Centring is worth a step in the model if it makes a score's terms this many times smaller.
    private const double CentringGain = 4;

    /// <summary>Null if the model scores on the raw features.</summary>
    public Centring? Centring { get; init; }

    [MethodImpl(Compile.Inline)]
    public static float ToSingle(double value) =>
        (float)(Math.Abs(value) <= float.MaxValue ? value : Math.Clamp(value, -float.MaxValue, float.MaxValue));

    /// <summary>Whether ML.NET, which adds a score's terms in single precision, would lose a telling part of the fit.</summary>
    public static bool ScoresPoorly(TrainingSet data, Iterate at, double objective)
    {
        double error = TrainingSet.SinglePrecision * Matrices.SumOfSizes(data.Features.Sizes, at.Coefficients, data.Scores);
        return at.Curvature * error * error > Math.Max(ScoringShare * objective, data.PerfectLoss);
    }

    /// <summary>Whether a score's terms would be far smaller on centred features.</summary>
    public static bool GainsByCentring(TrainingSet data, Iterate at)
    {
        double raw = 0;
        double centred = 0;
        for (int j = 0; j < data.Layout.WeightCount; j++)
        {
            double size = data.Features.Sizes[j / data.Scores];
            double centre = data.Features.Centres[j / data.Scores];
            raw += Math.Abs(at.Coefficients[j]) * size;
            centred += Math.Abs(at.Coefficients[j]) * Math.Sqrt(Math.Max(size * size - centre * centre, 0));
        }

        return raw > CentringGain * centred;
    }

    /// <summary>Rounds <paramref name="exact"/>, using <paramref name="scratch"/> as working space.</summary>
    [MethodImpl(Compile.Hot)]
    public static RoundedModel Of(TrainingSet data, Penalty penalty, Iterate exact, Iterate scratch, bool isCentred = false)
    {
        FeatureFacts features = data.Features;
        NativeVector rounded = scratch.Coefficients;
        NativeVector biases = scratch.Point.Biases;
        float[] coefficients = new float[rounded.Length];
        double[] meanShifts = new double[data.Scores];
        double[] atCentres = new double[data.Scores];
        double slope = 0;
        double[] spreads = new double[data.Scores];
        rounded.CopyFrom(exact.Coefficients);
        for (int feature = 0, j = 0; feature < data.Width; feature++)
        {
            double deviation = Math.Sqrt(features.Variances[feature]);
            double mean = features.Means[feature];
            double weightedMean = exact.MeanUnderResiduals(feature, mean);
            for (int k = 0; k < meanShifts.Length; k++, j++)
            {
                if (rounded[j] == 0)
                    continue;
                rounded[j] = Vectors.Widen(coefficients[j] = penalty.Bounds?.Round(feature, ToSingle(rounded[j])) ?? ToSingle(rounded[j]));
                double error = rounded[j] - exact.Coefficients[j];
                slope += exact.Gradient[j] * error;
                meanShifts[k] += mean * error;
                atCentres[k] += isCentred ? rounded[j] * features.Centres[feature] : 0;
                spreads[k] += Math.Abs(error) * deviation;

                // The bias takes up what the rounded weights shift the scores by, on the rows that the loss still feels.
                if (biases.Length > 0)
                    biases[k] -= weightedMean * error;
            }
        }

        for (int k = 0, j = data.Layout.WeightCount; k < biases.Length; k++, j++)
        {
            rounded[j] = ToSingle(rounded[j] + atCentres[k]) - atCentres[k];
            coefficients[j] = ToSingle(rounded[j]);
            slope += exact.Gradient[j] * (rounded[j] - exact.Coefficients[j]);
            spreads[k] += Math.Abs(rounded[j] - exact.Coefficients[j] + meanShifts[k]);
        }

        // The bound on the loss's curvature limits what the linear term misses, and usually saves a pass.
        double remainder = data.Loss.CurvatureBound * Vectors.Dot(spreads, spreads) / 2;
        bool isEstimated = !exact.Point.IsSingle && remainder <= EstimateAccuracy * exact.Loss;
        if (!isEstimated)
            scratch.Evaluate();

        double loss = isEstimated ? exact.Loss + slope + remainder : scratch.Loss;
        return new RoundedModel(coefficients, loss + penalty.Value(rounded))
        {
            Centring = isCentred ? new(features.Centres, biases.Span.ToArray()) : null,
        };
    }
}
