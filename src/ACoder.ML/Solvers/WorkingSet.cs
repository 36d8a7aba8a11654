using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Chooses the columns that the next subproblem may move: those in the model, and those that most want to enter.
/// A wrong guess costs an outer step and no more, because the gap is taken over all columns.
/// </summary>
internal static unsafe class WorkingSet
{
    // A column this close to its L1 is likely to cross it during the step, but is not worth a new Gram matrix.
    private const double NearViolation = 0.9;

    [MethodImpl(Compile.Hot)]
    public static void Choose(TrainingSet data, Penalty penalty, Iterate at, ColumnSet? prepared, ColumnSet columns, Arena arena)
    {
        // Infinite for a column that must be in, zero for one that stays out.
        NativeVector urgency = arena.Vector(data.Width), candidates = arena.Vector(data.Width);
        NativeVector weights = at.Weights, variances = data.Variances, means = data.Means, l1 = penalty.L1, l2 = penalty.L2;
        double biasGradient = at.BiasGradient, mass = at.Curvature;
        int required = 0, candidateCount = 0;
        for (int j = 0; j < urgency.Length; j++)
        {
            double excess = Math.Abs(at.Gradient(j) - means[j] * biasGradient) - NearViolation * l1[j];
            urgency[j] = 0;
            if (weights[j] != 0 || l1[j] == 0 && variances[j] > 0)
            {
                urgency[j] = double.PositiveInfinity;
                required++;
            }
            else if (excess > 0 && variances[j] > 0 && (prepared is null || prepared.Positions[j] >= 0 || excess > (1 - NearViolation) * l1[j]))
            {
                candidates[candidateCount++] = urgency[j] = excess * excess / (mass * variances[j] + l2[j]);
            }
        }

        // The set doubles, or triples once it is past any Gram matrix. A lasso on few rows has few nonzero weights.
        int fewest = (int)Math.Clamp(data.Rows.Shape.Rows / 2, 8, Math.Max(128, candidateCount / 64));
        int room = Math.Max(fewest, required > GramCache.MaximumSize ? 2 * required : required);
        double threshold = candidateCount > room ? Largest(candidates.Slice(0, candidateCount), room) : double.Epsilon;

        // Most of the columns cost about as much as all of them, which need no copy and no second Gram matrix.
        bool takeAll = required + Math.Min(room, candidateCount) > 0.75 * data.Width;
        takeAll &= prepared is null || prepared.IsIdentity;
        columns.Clear();
        for (int j = 0; j < urgency.Length; j++)
        {
            if (takeAll || urgency[j] >= threshold)
                columns.Add(j);
        }
    }

    /// <summary>The value of the given rank from the top, by quickselect.</summary>
    [MethodImpl(Compile.Hot)]
    private static double Largest(NativeVector values, int rank)
    {
        int low = 0, high = values.Length - 1, wanted = rank - 1;
        while (low < high)
        {
            double pivot = values[wanted];
            int left = low, right = high;
            while (left <= right)
            {
                while (values[left] > pivot)
                    left++;
                while (values[right] < pivot)
                    right--;
                if (left <= right)
                    (values[left], values[right], left, right) = (values[right], values[left], left + 1, right - 1);
            }

            if (right < wanted)
                low = left;
            if (wanted < left)
                high = right;
        }

        return Math.Max(values[wanted], double.Epsilon);
    }
}
