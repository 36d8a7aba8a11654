using ACoder.ML.Kernels;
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
        double largest = 0;
        Span<double> copy = new double[data.Scores];
        for (int term = 0; term < data.Layout.Terms; term++)
        {
            Span<double> values = at.Coefficients.Slice(term * data.Scores, data.Scores);
            if (!values.ContainsAnyExcept(0))
                continue;
            bool isBias = term == data.Width;
            if (isBias || penalty is { Bounds: null, HasL1: false })
            {
                double mean = Vectors.Sum(values) / values.Length;
                Vectors.Map(1, values, -mean, values);
                largest = Math.Max(largest, Math.Abs(mean) * (isBias ? 1 : data.Features.Sizes[term]));
                continue;
            }

            values.CopyTo(copy);
            double shift = Best(copy, penalty.L1[term], penalty.L2[term]);
            foreach (double value in penalty.Bounds is null ? [] : values)
                shift = Math.Max(Math.Min(shift, value - penalty.Bounds!.Lower[term]), value - penalty.Bounds.Upper[term]);
            for (int k = 0; shift != 0 && k < values.Length; k++)
                values[k] = penalty.Clamp(term, values[k] - shift);
            largest = Math.Max(largest, Math.Abs(shift) * data.Features.Sizes[term]);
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
