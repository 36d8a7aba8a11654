using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Adding the same to a feature's weight for every class changes no loss and no gradient. Steps are slow to follow so flat a
/// direction, so each feature is moved along it to where its penalty is least.
/// </summary>
internal static class CommonShift
{
    // Scores that were this much larger have left their rounding in the point's sums.
    private const double TellingShift = 100;

    [MethodImpl(Compile.Hot)]
    public static void Apply(TrainingSet data, Penalty penalty, Iterate at)
    {
        NativeVector weights = at.Weights;
        double largest = 0;
        Span<double> values = new double[data.Scores];
        for (int first = 0; first < data.Width; first += data.Scores)
        {
            double least = double.PositiveInfinity;
            double most = double.NegativeInfinity;
            for (int i = 0; i < data.Scores; i++)
            {
                values[i] = weights[first + i];
                least = -Vectors.Max(-least, -values[i]);
                most = Vectors.Max(most, values[i]);
            }

            if (least == 0 && most == 0)
                continue;
            double shift = Best(values, penalty.L1[first], penalty.L2[first]);
            if (penalty.Bounds is { } bounds)
                shift = Math.Max(Math.Min(shift, least - bounds.Lower[first]), most - bounds.Upper[first]);
            for (int i = 0; shift != 0 && i < data.Scores; i++)
            {
                ref double weight = ref weights[first + i];
                weight = penalty.Bounds?.Clamp(first, weight - shift) ?? weight - shift;
            }

            largest = Math.Max(largest, Math.Abs(shift) * data.FeatureSizes[first / data.Scores]);
        }

        if (largest > TellingShift)
            at.Evaluate();
    }

    /// <summary>The c nearest to zero that minimises Σ l1 |v − c| + l2 (v − c)² / 2. It may sort the values.</summary>
    [MethodImpl(Compile.Hot)]
    private static double Best(Span<double> values, double l1, double l2)
    {
        int count = values.Length;
        double sum = Vectors.Sum(values);
        if (l1 == 0)
            return sum / count;
        int signs = 0;
        foreach (double value in values)
            signs += value > 0 ? 1 : value < 0 ? -1 : 0;
        double pull = l1 * signs + l2 * sum;
        if (Math.Abs(pull) <= l1 * values.Count(0))
            return 0;

        // Mirrored so that c is above zero, the slope rises with c and jumps at each value.
        double side = Math.Sign(pull);
        Vectors.Combine(side, values, 0, values, values);
        values.Sort();
        for (int below = 0; below < count; below++)
        {
            double slopeAtZero = l1 * (2 * below - count) - l2 * side * sum;
            double slopeBefore = slopeAtZero + l2 * count * values[below];
            if (slopeBefore > 0)
                return side * -slopeAtZero / (l2 * count);
            if (slopeBefore + 2 * l1 >= 0)
                return side * values[below];
        }

        return 0;
    }
}
