using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Chooses the features that the next subproblem may move: those in the model, and those that most want to enter.
/// A wrong guess costs an outer step and no more, because the gap is taken over all of them.
/// </summary>
internal static class WorkingSet
{
    // A weight this close to its L1 is likely to cross it during the step, but is not worth a new Gram matrix.
    private const double NearViolation = 0.9;

    // The first set has half as many features as there are rows, within these, or this fraction of the candidates if more.
    private const int SmallestFirstSet = 8;
    private const int UsualFirstSet = 128;
    private const int CandidatesPerFirstColumn = 64;

    // With streamed rows, an outer step costs more than a larger set does, and a narrow problem is taken whole.
    private const int StreamedGrowth = 4;
    private const int WidestStreamedWhole = 512;

    // Most of the columns cost about as much as all of them, which need no copy and no second Gram matrix.
    private const double ShareTakenAsAll = 0.75;

    [MethodImpl(Compile.Hot)]
    public static void Choose(StepTask task, ColumnSet? prepared, ColumnSet columns, bool takeAll = false)
    {
        TrainingSet data = task.Data;
        Penalty penalty = task.Penalty;
        columns.Clear();
        takeAll |= !penalty.HasL1 && penalty is { Groups: null, Bounds: null } && data.Features.Constants is [];
        takeAll |= data.Rows.IsStreamed && data.Layout.WeightCount <= WidestStreamedWhole
            && MemoryPlan.MatrixBytes(data.Layout.Size) <= data.Rows.RouteRoom;
        ArenaMark before = task.Arena.Mark();
        NativeVector urgency = takeAll ? default : Urgencies(task, prepared);
        NativeVector candidates = task.Arena.Vector(urgency.Length);
        int required = 0;
        int candidateCount = 0;
        foreach (double value in urgency.Span)
        {
            if (value == double.PositiveInfinity)
                required++;
            else if (value > 0)
                candidates[candidateCount++] = value;
        }

        // The set doubles, or triples once it is past any Gram matrix. A lasso on few rows has few nonzero weights.
        int fewest =
            (int)Math.Clamp(data.Rows.Shape.Rows / 2, SmallestFirstSet, Math.Max(UsualFirstSet, candidateCount / CandidatesPerFirstColumn));
        int growth = (long)required * data.Scores > MemoryPlan.LargestGram ? 2 * required : required;
        int room = Math.Max(fewest, growth) * (data.Rows.IsStreamed ? StreamedGrowth : 1);
        double threshold = candidateCount > room ? Largest(candidates.Slice(0, candidateCount), room) : double.Epsilon;
        takeAll |= required + Math.Min(room, candidateCount) > ShareTakenAsAll * data.Width && prepared?.IsIdentity != false;
        for (int feature = 0; feature < data.Width; feature++)
        {
            if (takeAll || urgency[feature] >= threshold)
                AddWithGroup(columns, penalty, feature);
        }

        task.Arena.Rewind(before);
    }

    /// <summary>Adds a feature unless the set has it. Any group comes whole, as a run.</summary>
    [MethodImpl(Compile.Inline)]
    public static void AddWithGroup(ColumnSet columns, Penalty penalty, int feature)
    {
        if (columns.Positions[feature] >= 0)
            return;
        foreach (int member in penalty.Groups?.Of(feature) ?? new ReadOnlySpan<int>(in feature))
            columns.Add(member);
    }

    /// <summary>The value of the given rank from the top, by quickselect, which reorders them.</summary>
    [MethodImpl(Compile.Hot)]
    public static double Largest(NativeVector values, int rank)
    {
        int low = 0;
        int high = values.Length - 1;
        int wanted = rank - 1;
        while (low < high)
        {
            double pivot = values[wanted];
            int left = low;
            int right = high;
            while (left <= right)
            {
                while (values[left] > pivot)
                    left++;
                while (values[right] < pivot)
                    right--;
                if (left > right)
                    break;
                (values[left], values[right]) = (values[right], values[left]);
                left++;
                right--;
            }

            if (right < wanted)
                low = left;
            if (wanted < left)
                high = right;
        }

        return Math.Max(values[wanted], double.Epsilon);
    }

    /// <summary>Roughly what each feature would gain: infinite for one that must be in, zero for one that stays out.</summary>
    [MethodImpl(Compile.Hot)]
    private static NativeVector Urgencies(StepTask task, ColumnSet? prepared)
    {
        Penalty penalty = task.Penalty;
        NativeVector weights = task.Current.Coefficients;
        NativeVector variances = task.Data.Features.Variances;
        NativeVector urgency = task.Arena.Zeros(variances.Length);
        NativeVector pulls = task.Data.CentredPulls(task.Current, task.Arena);
        double mass = task.Current.Curvature;
        for (int feature = 0, j = 0; feature < urgency.Length; feature++)
        {
            double l1 = penalty.L1[feature];
            bool isGrouped = penalty.Groups?.Of(feature) is not null;
            for (int end = j + penalty.Scores; j < end; j++)
            {
                double excess = Math.Abs(pulls[j]) - NearViolation * l1;
                if (weights[j] != 0)
                    urgency[feature] = double.PositiveInfinity;
                else if (excess < 0 || variances[feature] == 0 || penalty.Blocks(feature, 0, pulls[j]))
                    continue;
                else if (l1 == 0 && !isGrouped)
                    urgency[feature] = double.PositiveInfinity;
                else if (prepared is null || prepared.Positions[feature] >= 0 || Math.Abs(pulls[j]) > l1)
                    urgency[feature] += excess * excess / (mass * variances[feature] + penalty.L2[feature]);
            }
        }

        foreach (int[] group in penalty.Groups?.Members ?? [])
        {
            double share = Math.Max(1 - NearViolation / penalty.PullNorm(group, pulls), 0);
            double total = 0;
            foreach (int feature in group)
                total += urgency[feature];
            foreach (int feature in group)
                urgency[feature] = double.IsInfinity(total) ? total : share * share * total;
        }

        return urgency;
    }
}
