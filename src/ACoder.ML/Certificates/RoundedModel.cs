using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Certificates;

/// <summary>A model in the single precision that ML.NET stores, with the objective at those values.</summary>
internal sealed record RoundedModel(float[] Coefficients, double Objective)
{
    // An estimate of the rounded model's loss is used if it is good to this share, and otherwise the rows are read.
    private const double EstimateAccuracy = 1e-11;

    [MethodImpl(Compile.Inline)]
    public static float ToSingle(double value) =>
        (float)(Math.Abs(value) <= float.MaxValue ? value : Math.Clamp(value, -float.MaxValue, float.MaxValue));

    /// <summary>Rounds <paramref name="exact"/>, using <paramref name="scratch"/> as working space.</summary>
    [MethodImpl(Compile.Hot)]
    public static RoundedModel Of(TrainingSet data, Penalty penalty, Iterate exact, Iterate scratch)
    {
        FeatureFacts features = data.Features;
        NativeVector rounded = scratch.Coefficients;
        NativeVector biases = scratch.Point.Biases;
        float[] coefficients = new float[rounded.Length];
        double[] meanShifts = new double[data.Scores];
        double slope = 0;
        double[] spreads = new double[data.Scores];
        rounded.CopyFrom(exact.Coefficients);
        for (int feature = 0, j = 0; feature < data.Width; feature++)
        {
            double deviation = Math.Sqrt(features.Variances[feature]);
            double mean = features.Means[feature];
            double feltMean = exact.FeltMean(feature, mean);
            for (int k = 0; k < meanShifts.Length; k++, j++)
            {
                if (rounded[j] == 0)
                    continue;
                rounded[j] = Vectors.Widen(coefficients[j] = penalty.Bounds?.Round(feature, ToSingle(rounded[j])) ?? ToSingle(rounded[j]));
                double error = rounded[j] - exact.Coefficients[j];
                slope += exact.Gradient[j] * error;
                meanShifts[k] += mean * error;
                spreads[k] += Math.Abs(error) * deviation;

                // The bias takes up what the rounded weights shift the scores by, on the rows that the loss still feels.
                if (biases.Length > 0)
                    biases[k] -= feltMean * error;
            }
        }

        for (int k = 0, j = data.Layout.WeightCount; k < biases.Length; k++, j++)
        {
            rounded[j] = coefficients[j] = ToSingle(rounded[j]);
            slope += exact.Gradient[j] * (rounded[j] - exact.Coefficients[j]);
            spreads[k] += Math.Abs(rounded[j] - exact.Coefficients[j] + meanShifts[k]);
        }

        // The bound on the loss's curvature limits what the linear term misses, and usually saves a pass.
        double remainder = data.Loss.CurvatureBound * Vectors.Dot(spreads, spreads) / 2;
        if (remainder <= EstimateAccuracy * exact.Loss)
            return new RoundedModel(coefficients, exact.Loss + slope + remainder + penalty.Value(rounded));
        scratch.Evaluate();
        return new RoundedModel(coefficients, scratch.Objective(penalty));
    }
}
