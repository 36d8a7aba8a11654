using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

/// <summary>
/// Factors by which a lasso's features get longer steps, and their rows more draws. Near its optimum a lasso waits on a few nearly
/// equal columns, which have far to go on a slight slope. For a given cost, a diagonal metric serves best if each coordinate's step
/// is in proportion to the distance that it has to go. The last step and the optimality violation both stand in for that.
/// </summary>
internal static class Emphasis
{
    // What each adds to the mean factor.
    private const double OfLastStep = 3;
    private const double OfViolation = 1;

    /// <param name="origin">The model's origin.</param>
    /// <param name="diagonal">Each feature's curvature.</param>
    /// <param name="violations">Each feature's, or empty.</param>
    /// <param name="arena">Memory for the factors.</param>
    [MethodImpl(Compile.Hot)]
    public static NativeVector Of(Origin origin, NativeVector diagonal, NativeVector violations, Arena arena)
    {
        int scores = origin.Layout.Scores;
        NativeVector factors = arena.Vector(diagonal.Length);
        factors.Span.Fill(1);
        if (origin.LastStep.Length == 0)
            return factors;

        NativeVector distances = arena.Vector(diagonal.Length);
        for (int j = 0; j < distances.Length; j++)
        {
            NativeVector step = origin.LastStep.Slice(j * scores, scores);
            distances[j] = Math.Sqrt(diagonal[j] * (scores == 1 ? step[0] * step[0] : Vectors.Dot(step, step)));
        }

        Share(OfLastStep, distances, factors);
        for (int j = 0; j < violations.Length; j++)
            distances[j] = diagonal[j] > 0 ? violations[j] / Math.Sqrt(diagonal[j]) : 0;
        if (violations.Length > 0)
            Share(OfViolation, distances, factors);
        return factors;
    }

    private static void Share(double mean, NativeVector distances, NativeVector factors)
    {
        if (mean * factors.Length / Vectors.Sum(distances) is > 0 and < double.PositiveInfinity and double rate)
            Vectors.AddScaled(rate, distances, factors);
    }
}
