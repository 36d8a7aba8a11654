using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Certificates;

/// <summary>
/// Alone decides what a fit may claim. It is offered models, dual points and directions, and checks each against the rows,
/// the loss and the penalty. A poor offer proves nothing, and so can cost time but never the truth.
/// </summary>
internal sealed class Checker(TrainingSet data, Penalty penalty, double tolerance)
{
    /// <summary>The spacing of doubles, as a share of their size: twice the error of one operation.</summary>
    public const double Epsilon = 1.0 / (1L << 52);

    // The error of an objective. Its terms are positive, and are summed a few hundred at a time.
    private const double ObjectiveRounding = 1e-13;

    // A dual value takes several operations, so its sum with a column is known no better than this share of the terms' sizes.
    private const double Slack = 8 * Epsilon;

    // Exponentials stop a little below this, so a smaller objective is zero to rounding under any loss.
    private const double SmallestObjective = 1e-150;

    private readonly double _perfect = Math.Max(data.PerfectLoss, SmallestObjective);

    /// <summary>The best dual value so far. The objective is never negative.</summary>
    private double _lowerBound;

    /// <summary>Weights and then a bias along which the objective falls for ever, once there are known to be some.</summary>
    public double[]? RunningOff { get; private set; }

    /// <summary>The most that a plain sum over the rows can be off, for each unit of a column's root mean square.</summary>
    /// <remarks>By Cauchy–Schwarz. It also covers what is left of the bias's pull, which a slight scaling would remove.</remarks>
    public static double SumError(TrainingSet data, double pullSquares) => (data.Rows.Shape.Rows + 4) * Epsilon * Math.Sqrt(pullSquares);

    /// <summary>How far an objective can be above the minimum.</summary>
    public double GapAt(double objective) => Math.Max(objective - _lowerBound, ObjectiveRounding * objective);

    /// <summary>The gap that the tolerance allows. Near a perfect fit it is a share of the rounding, and not of the objective.</summary>
    public double Allowed(double objective) => tolerance * Math.Max(objective, _perfect);

    /// <summary>The gap over what the tolerance allows.</summary>
    public double Excess(double objective) => GapAt(objective) / Allowed(objective);

    /// <summary>Whether an objective is within the tolerance of the minimum, or is zero to rounding.</summary>
    public bool Accepts(double objective) => GapAt(objective) <= tolerance * objective || objective <= _perfect;

    /// <summary>What is proved of a fit that ends with a model of this objective, or null if nothing is.</summary>
    public StopReason? Verdict(double objective)
    {
        if (data.FitIntercept && !data.HasBestConstant)
            return StopReason.SingleClass;
        if (RunningOff is not null)
            return StopReason.Separable;
        return Accepts(objective) ? StopReason.Converged : null;
    }

    /// <summary>Takes a model's own pulls as the dual point, which needs no pass. The scratch point is working space.</summary>
    public void CheckModel(Iterate at, Iterate scratch)
    {
        // No scaling balances the pulls on the biases of several scores.
        if (data.BiasColumns > 0)
            return;
        var rows = RowGap.OfBalancedPulls(at.Totals, data.FitIntercept);
        Vectors.Combine(rows.Up, at.UpPull, -rows.Down, at.DownPull, scratch.DownPull);
        double blur = BoundErrors(at, at.Totals.PullSquares, null, scratch.DownPull, scratch.Weights);
        Raise(at.Weights, scratch.DownPull, scratch.Weights, rows, blur);
    }

    /// <summary>Takes one pass, and returns the dual point's pull on each of its block's variables.</summary>
    public double[] CheckDualPoint(DualPoint point, Iterate scratch)
    {
        using var arena = new Arena();
        Iterate at = point.Model;
        Block block = point.Block;
        var sum = new DualSum(point, arena);
        double[] pulls = sum.BlockPulls.Totals();
        double blur = BoundErrors(at, sum.PullSquares, block, sum.Pulls, scratch.Weights);

        // A pull within the slack of one that holds its weight counts as that one. It is that, for features which differ from
        // the real ones by the same share.
        double[] centred = [.. pulls.Select((pull, a) => sum.Centres[a] == 0 ? pull : pull - sum.Centres[a] * pulls[block.BiasOf(a)])];
        double[] held = penalty.HeldPulls(block.Columns, at.Weights, centred);
        double[] variables = block.Gather(at.Weights, at.Point.Bias);
        for (int a = 0; a < pulls.Length; a++)
        {
            double magnitude = sum.BlockPulls.MagnitudeOf(a);
            double pull = Math.Abs(held[a] - centred[a]) <= Slack * magnitude ? held[a] : centred[a];
            double shift = sum.Centres[a] == 0 ? 0 : Math.Abs(sum.Centres[a]) * sum.BlockPulls.MagnitudeOf(block.BiasOf(a));
            blur += Math.Abs(variables[a]) * (Math.Abs(pull - pulls[a]) + Epsilon / 2 * (magnitude + shift));
            if (a < block.Columns.Count)
                sum.Pulls[block.Columns.Indices[a]] = pull;
            else if (pull != 0)
                return pulls;
        }

        Raise(at.Weights, sum.Pulls, scratch.Weights, sum.Rows, blur);
        return pulls;
    }

    /// <summary>Takes one pass, and returns whether the objective falls for ever along a direction.</summary>
    public bool CheckDirection(ModelPoint direction)
    {
        for (int j = 0; j < data.Width; j++)
        {
            if (direction.Weights[j] != 0 && !penalty.LetsRunOff(j, direction.Weights[j]))
                return false;
        }

        if (!data.FitIntercept && direction.Bias != 0 || !MarginSum.FallsForEver(direction))
            return false;
        RunningOff = [.. direction.Weights.Span, direction.Bias];
        return true;
    }

    /// <summary>
    /// Writes how far each pull outside the block can be off, and returns how much their weights' rounded scores blur the objective.
    /// A column that is constant has no pull once the bias has none.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private double BoundErrors(Iterate at, double pullSquares, Block? block, NativeVector pulls, NativeVector errors)
    {
        double error = SumError(data, pullSquares);
        NativeVector weights = at.Weights;
        NativeVector sizes = data.FeatureSizes;
        int scores = data.Scores;
        double reach = 0;
        for (int feature = 0, j = 0; feature < sizes.Length; feature++)
        {
            double size = block?.Columns.Positions[j] >= 0 ? 0 : sizes[feature];
            for (int end = j + scores; j < end; j++)
            {
                pulls[j] = size == 0 ? 0 : pulls[j];
                errors[j] = error * size;
                reach += Math.Abs(weights[j]) * size;
            }
        }

        return Epsilon / 2 * reach * Math.Sqrt(pullSquares);
    }

    private void Raise(NativeVector weights, NativeVector pulls, NativeVector errors, in RowGap rows, double blur)
    {
        double objective = rows.Totals.Loss + penalty.Value(weights);
        double bound = objective * (1 - ObjectiveRounding) - blur - DualityGap.Of(penalty, weights, pulls, errors, rows);
        if (bound > _lowerBound)
            _lowerBound = bound;
    }
}
