using ACoder.ML.Problems;

namespace ACoder.ML.Training;

/// <summary>
/// Which slots to blame for a separation. A direction can be written in many ways: a category's levels can trade with the bias,
/// and a feature's classes with each other. The way with the fewest slots is the one that a user can act on.
/// </summary>
internal static class RunningSlots
{
    // Parts of a direction that differ by less than this share of the largest effect are equal.
    private const double Rounding = 1e-6;

    // Leaving the bias to run off hides a level, so it counts for more than naming one.
    private const double CostOfBias = 1.5;

    /// <param name="direction">The weights' direction, and then that of any biases.</param>
    /// <param name="data">The rows.</param>
    /// <param name="width">The number of slots.</param>
    /// <param name="categories">The sets of slots of which each row has exactly one.</param>
    public static int[] Of(double[] direction, TrainingSet data, int width, IEnumerable<int[]> categories)
    {
        int scores = data.Scores;
        double ShiftOf(int slot) => data.Loss.IgnoresCommonShift ? direction[slot * scores] : 0;
        double[] PartOf(int slot) => !data.HasBias && slot == width ? new double[scores]
            : [.. direction.Skip(slot * scores).Take(scores).Select(part => part - ShiftOf(slot))];
        double[][] parts = [.. Enumerable.Range(0, width + 1).Select(PartOf)];
        double SizeOf(int slot) => parts[slot].Max(Math.Abs) * data.Features.Sizes[slot];
        double largest = Enumerable.Range(0, width).Max(SizeOf);
        double[] Less(double[] left, double[] right) =>
            [.. left.Zip(right, (a, b) => Math.Abs(a - b) > Rounding * (Math.Abs(a) + Math.Abs(b)) ? a - b : 0)];
        bool Differ(double[] left, double[] right) => Less(left, right).Any(part => part != 0);

        foreach (int[] slots in data.HasBias ? categories : [])
        {
            int[] levels = [.. slots.Where(slot => data.Features.Sizes[slot] > 0)];
            double[] againstBias = Array.ConvertAll(parts[width], part => -part);
            double CostOf(double[] shift) =>
                levels.Count(slot => Differ(parts[slot], shift)) + (Differ(shift, againstBias) ? CostOfBias : 0);
            double[] best = new[] { new double[scores], againstBias }.MinBy(CostOf)!;
            Array.ForEach(levels, slot => parts[slot] = Less(parts[slot], best));
            parts[width] = Less(best, againstBias);
        }

        return [.. Enumerable.Range(0, width).Where(slot => SizeOf(slot) > Rounding * Rounding * largest)];
    }
}
