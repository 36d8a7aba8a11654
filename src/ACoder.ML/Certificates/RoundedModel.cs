using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Certificates;

/// <summary>An iterate rounded to the single precision that ML.NET stores, with the objective at the rounded values.</summary>
internal sealed class RoundedModel
{
    // An estimate of the rounded model's loss is used if it is good to this share, and otherwise the rows are read.
    private const double EstimateAccuracy = 1e-11;

    /// <summary>Rounds <paramref name="exact"/>, using <paramref name="scratch"/> as working space.</summary>
    [MethodImpl(Compile.Hot)]
    public RoundedModel(TrainingSet data, Penalty penalty, Iterate exact, Iterate scratch)
    {
        float[] weights = Weights = new float[data.Width];
        double slope = 0;
        double meanShift = 0;
        double felt = 0;
        double spread = 0;
        scratch.Weights.Span.Clear();
        for (int j = 0; j < weights.Length; j++)
        {
            if (exact.Weights[j] == 0)
                continue;
            scratch.Weights[j] = weights[j] = penalty.Bounds?.Round(j, ToSingle(exact.Weights[j])) ?? ToSingle(exact.Weights[j]);
            NonZeroCount += weights[j] != 0 ? 1 : 0;
            double error = weights[j] - exact.Weights[j];
            slope += exact.Gradient(j) * error;
            meanShift += data.Means[j] * error;
            felt += exact.MeanUnderPull(j) * error;
            spread += Math.Abs(error) * Math.Sqrt(data.Variances[j]);
        }

        // The bias takes up what the rounded weights shift the scores by, on the rows that the loss still feels.
        scratch.Point.Bias = Bias = ToSingle(data.FitIntercept ? exact.Point.Bias - felt : 0);
        double biasError = Bias - exact.Point.Bias;
        spread += Math.Abs(biasError + meanShift);

        // The bound on the loss's curvature limits what the linear term misses, and usually saves a pass.
        double remainder = data.Loss.CurvatureBound * spread * spread / 2;
        double loss = exact.Loss + slope + exact.BiasGradient * biasError + remainder;
        if (data.Scores > 1 || !(remainder <= EstimateAccuracy * exact.Loss))
        {
            scratch.Evaluate();
            loss = scratch.Loss;
        }

        Objective = loss + penalty.Value(scratch.Weights);
    }

    /// <summary>Takes an evaluated point whose weights and bias are floats already.</summary>
    public RoundedModel(Penalty penalty, Iterate rounded)
    {
        Weights = Array.ConvertAll(rounded.Weights.Span.ToArray(), weight => (float)weight);
        Bias = (float)rounded.Point.Bias;
        NonZeroCount = Weights.Length - Weights.AsSpan().Count(0f);
        Objective = rounded.Loss + penalty.Value(rounded.Weights);
    }

    public float[] Weights { get; }

    public float Bias { get; }

    public int NonZeroCount { get; }

    public double Objective { get; }

    public static float ToSingle(double value) => (float)Math.Clamp(value, -float.MaxValue, float.MaxValue);
}
