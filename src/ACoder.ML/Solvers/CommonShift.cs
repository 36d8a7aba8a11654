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

    /// <summary>Shifts the terms from <paramref name="firstTerm"/> on.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Remove(TrainingSet data, Penalty penalty, Iterate at, int firstTerm = 0)
    {
        if (!data.Loss.IgnoresCommonShift)
            return;
        double largest = 0;
        Span<double> scratch = new double[data.Scores];
        for (int term = firstTerm; term < data.Layout.Terms; term++)
        {
            Span<double> values = at.Coefficients.Slice(term * data.Scores, data.Scores);
            if (Vectors.NextNonzero(values, 0) == values.Length)
                continue;
            bool isBias = term == data.Width;
            double shift = isBias ? Vectors.Sum(values) / values.Length : penalty.BestShift(term, values, scratch);
            ScalarPenalty own = penalty[term];
            for (int k = 0; shift != 0 && k < values.Length; k++)
                values[k] = own.Clamp(values[k] - shift);
            largest = Math.Max(largest, Math.Abs(shift) * (isBias ? 1 : data.Features.Sizes[term]));
        }

        if (largest > TellingShift)
            at.Evaluate();
    }
}
