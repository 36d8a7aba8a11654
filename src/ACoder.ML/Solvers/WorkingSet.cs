using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// The features that the next subproblem may move: those in the model, and those with the most to gain by entering. A wrong guess
/// costs an outer step and no more, because the gap is taken over all of them.
/// </summary>
internal sealed class WorkingSet(TrainingSet data, Arena lasting)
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

    // A correlation this close to its L1 is likely to cross it during the step, but is not worth a new Gram matrix.
    private const double NearViolation = 0.9;

    public ColumnSet Columns { get; } = new(data.Layout, lasting);

    /// <summary>Its share of the rows' entries.</summary>
    public double ShareOfEntries { get; private set; }

    /// <param name="points">The current point. The trial point is working space.</param>
    /// <param name="penalty">The penalty.</param>
    /// <param name="prepared">Any columns that a Gram matrix has already.</param>
    /// <param name="arena">Working memory.</param>
    [MethodImpl(Compile.Hot)]
    public void Choose(SearchPoints points, Penalty penalty, ColumnSet? prepared, Arena arena)
    {
        bool takeAll = penalty.IsSmooth && (data.Features.Constants is [] || Columns.IsIdentity);
        takeAll |= data.Rows.IsStreamed && data.Layout.WeightCount <= WidestStreamedWhole
            && MemoryPlan.MatrixBytes(data.Layout.Size) <= data.Rows.SolverBudget;
        if (takeAll && Columns.IsIdentity)
            return;

        ArenaMark before = arena.Mark();
        NativeVector gains = takeAll ? default : Gains(points, penalty, prepared, arena);
        (double threshold, int count) = takeAll ? (0, data.Width) : Threshold(gains, arena);
        takeAll |= count > ShareTakenAsAll * data.Width;
        Columns.Clear();
        for (int feature = 0; feature < data.Width; feature++)
        {
            if (takeAll || gains[feature] >= threshold)
                penalty.AddWithGroup(Columns, feature);
        }

        arena.Rewind(before);
        ShareOfEntries = data.Features.ShareOfEntries(Columns);
    }

    /// <summary>
    /// Roughly what each feature would gain in the step: infinite for one that must be in, and zero for one that stays out.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private NativeVector Gains(SearchPoints points, Penalty penalty, ColumnSet? prepared, Arena arena)
    {
        (NativeVector weights, NativeVector correlations) = (points.Current.Coefficients, points.Trial.Gradient);
        NativeVector gains = arena.Vector(data.Width);
        data.WriteCorrelations(points.Current, correlations);
        penalty.WriteViolations(weights, correlations, prepared is null ? NearViolation : 1, gains);
        for (int a = 0; a < prepared?.Count; a++)
        {
            if (prepared.Indices[a] is int feature && penalty.Groups?.Of(feature) is null)
                gains[feature] = penalty.SquaredViolation(feature, weights, correlations, NearViolation);
        }

        double curvature = points.Current.Curvature;
        for (int j = 0; (j = Vectors.NextNonzero(gains, j)) < gains.Length; j++)
        {
            ScalarPenalty own = penalty[j];
            gains[j] = Optimality.Gain(data, curvature, own, j, gains[j]);
            if (gains[j] > 0 && !own.HasKink && penalty.Groups?.Of(j) is null)
                gains[j] = double.PositiveInfinity;
        }

        for (int j = 0; (j = Vectors.NextNonzero(weights, j)) < data.Layout.WeightCount; j += data.Scores - j % data.Scores)
            gains[j / data.Scores] = double.PositiveInfinity;
        return gains;
    }

    /// <summary>The least gain that gets a feature in, and how many then are.</summary>
    [MethodImpl(Compile.Hot)]
    private (double Threshold, int Count) Threshold(NativeVector gains, Arena arena)
    {
        NativeVector candidates = arena.Vector(gains.Length);
        int required = 0;
        int count = 0;
        foreach (double gain in gains.Span)
        {
            // Whether a feature is a candidate cannot be predicted, so there is no branch on it.
            bool isRequired = gain == double.PositiveInfinity;
            required += isRequired ? 1 : 0;
            candidates[count] = gain;
            count += gain > 0 & !isRequired ? 1 : 0;
        }

        // The set doubles, or triples once it is past any Gram matrix. A lasso on few rows has few nonzero weights.
        int fewest = (int)Math.Clamp(data.Rows.Shape.Rows / 2, SmallestFirstSet, Math.Max(UsualFirstSet, count / CandidatesPerFirstColumn));
        int growth = (long)required * data.Scores > MemoryPlan.LargestGram ? 2 * required : required;
        int entering = Math.Max(fewest, growth) * (data.Rows.IsStreamed ? StreamedGrowth : 1);
        double threshold = count > entering ? Vectors.RankedValue(candidates.Slice(0, count), entering) : double.Epsilon;
        return (threshold, required + Math.Min(entering, count));
    }
}
