using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>What the coefficients would gain if each moved alone, by a diagonal model of the loss. It guides, and proves nothing.</summary>
internal static class Optimality
{
    /// <summary>
    /// Writes minus the loss's derivative in each coefficient. The biases move with a weight so as to keep the mean scores.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public static void WriteCorrelations(RowLayout layout, NativeVector gradient, NativeVector means, NativeVector correlations)
    {
        int scores = layout.Scores;
        int centred = layout.HasBias ? layout.WeightCount : 0;
        ReadOnlySpan<double> rest = gradient.Span[centred..];
        if (layout.HasBias && scores == 1)
            Vectors.Combine(rest[0], means, -1, gradient, correlations.Slice(0, centred));
        for (int feature = 0, j = 0; scores > 1 && j < centred; feature++, j += scores)
            Vectors.Combine(means[feature], rest, -1, gradient.Slice(j, scores), correlations.Slice(j, scores));
        Vectors.Map(-1, rest, 0, correlations.Span[centred..]);
    }

    /// <summary>The sum of the gains. The scratch point is working space.</summary>
    [MethodImpl(Compile.Hot)]
    public static double TotalGain(TrainingSet data, Penalty penalty, Iterate at, Iterate scratch)
    {
        NativeVector squares = scratch.Coefficients.Slice(0, data.Width);
        data.WriteCorrelations(at, scratch.Gradient);
        penalty.WriteViolations(at.Coefficients, scratch.Gradient, 1, squares);
        double sum = GainOfBiases(at);
        for (int feature = 0; feature < squares.Length; feature++)
            sum += Gain(data, at.Curvature, penalty[feature], feature, squares[feature]);
        return sum;
    }

    /// <summary>The same with no penalty, and with only what each weight gains beyond what noise would give it.</summary>
    [MethodImpl(Compile.Hot)]
    public static double GainBeyond(double noise, TrainingSet data, Iterate at, Iterate scratch)
    {
        data.WriteCorrelations(at, scratch.Gradient);
        double sum = GainOfBiases(at);
        for (int feature = 0; feature < data.Width; feature++)
        {
            double perSquare = Gain(data, at.Curvature, ScalarPenalty.None, feature, 1);
            foreach (double correlation in scratch.Gradient.Slice(feature * data.Scores, data.Scores).Span)
                sum += Vectors.Max(perSquare * correlation * correlation - noise, 0);
        }

        return sum;
    }

    /// <summary>One feature's gain, from its squared violations and the loss's curvature in a bias.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Gain(TrainingSet data, double curvature, in ScalarPenalty penalty, int feature, double squares)
    {
        double variance = data.Features.Variances[feature];
        return squares > 0 && variance > 0 ? squares / (2 * (curvature * variance + penalty.Curvature)) : 0;
    }

    private static double GainOfBiases(Iterate at) => Vectors.Dot(at.BiasGradients, at.BiasGradients) / (2 * at.Curvature);
}
