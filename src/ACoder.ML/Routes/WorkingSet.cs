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
    public static void Choose(StepTask task, ColumnSet? prepared, ColumnSet columns)
    {
        TrainingSet data = task.Data;
        Penalty penalty = task.Penalty;
        columns.Clear();
        bool takeAll = penalty.IsSmooth && data.Features.Constants is [];
        takeAll |= data.Rows.IsStreamed && data.Layout.WeightCount <= WidestStreamedWhole
            && MemoryPlan.MatrixBytes(data.Layout.Size) <= data.Rows.RouteRoom;
        ArenaMark before = task.Arena.Mark();
        NativeVector urgency = takeAll ? default : Urgency.Of(task, prepared);
        NativeVector candidates = task.Arena.Vector(urgency.Length);
        int required = 0;
        int candidateCount = 0;
        foreach (double value in urgency.Span)
        {
            // Whether a feature is a candidate cannot be predicted, so there is no branch on it.
            bool isRequired = value == double.PositiveInfinity;
            required += isRequired ? 1 : 0;
            candidates[candidateCount] = value;
            candidateCount += value > 0 & !isRequired ? 1 : 0;
        }

        // The set doubles, or triples once it is past any Gram matrix. A lasso on few rows has few nonzero weights.
        int fewest =
            (int)Math.Clamp(data.Rows.Shape.Rows / 2, SmallestFirstSet, Math.Max(UsualFirstSet, candidateCount / CandidatesPerFirstColumn));
        int growth = (long)required * data.Scores > MemoryPlan.LargestGram ? 2 * required : required;
        int room = Math.Max(fewest, growth) * (data.Rows.IsStreamed ? StreamedGrowth : 1);
        double threshold = candidateCount > room ? Largest(candidates.Slice(0, candidateCount), room) : double.Epsilon;
        takeAll |= required + Math.Min(room, candidateCount) > ShareTakenAsAll * data.Width;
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
}
