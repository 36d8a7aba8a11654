using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Certificates;

/// <summary>
/// Alone decides what a fit may claim. It is offered models, dual points and directions, and checks each against the rows,
/// the loss and the penalty. A poor offer proves nothing, and so can cost time but never the truth.
/// </summary>
internal sealed class Checker(TrainingSet data, Penalty penalty, double tolerance, Arena lasting)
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

    /// <summary>How far each feature's pulls can be off.</summary>
    private readonly NativeVector _errors = lasting.Vector(data.Width);

    /// <summary>The best dual value so far. The objective is never negative.</summary>
    private double _lowerBound;

    /// <summary>Coefficients along which the objective falls for ever, once there are known to be some.</summary>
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
        if (data.HasBias && !data.HasBestConstant)
            return StopReason.SingleClass;
        if (RunningOff is not null)
            return StopReason.Separable;
        return Accepts(objective) ? StopReason.Converged : null;
    }

    /// <summary>Takes a model's own pulls as the dual point, which needs no pass. The scratch point is working space.</summary>
    public void CheckModel(Iterate at, Iterate scratch)
    {
        if (RowGap.Balance(at, scratch.Gradient) is { } rows)
            Raise(at.Coefficients, scratch.Gradient, null, rows, rows.Totals.PullSquares, 0);
    }

    /// <summary>Takes one pass, and returns the dual point's pull on each coefficient of its columns.</summary>
    public double[] CheckDualPoint(DualPoint point, Iterate scratch)
    {
        using var arena = new Arena();
        ColumnSet columns = point.Columns;
        RowLayout layout = columns.Layout;
        var sum = new DualSum(data, point, scratch.Room, arena);
        double[] pulls = sum.ExactPulls.Totals();

        // A pull within the slack of one that holds its weight counts as that one. It is that, for features which differ from
        // the real ones by the same share.
        double CentreOf(int a) => sum.Centres[a / layout.Scores];
        double[] centred = [.. pulls.Select((pull, a) => CentreOf(a) == 0 ? pull : pull - CentreOf(a) * pulls[layout.BiasOf(a)])];
        double[] coefficients = columns.Gather(point.Model.Coefficients);
        double[] held = penalty.On(columns, arena).HeldPulls(coefficients, centred);
        double blur = 0;
        for (int a = 0; a < pulls.Length; a++)
        {
            double magnitude = sum.ExactPulls.MagnitudeOf(a);
            centred[a] = Math.Abs(held[a] - centred[a]) <= Slack * magnitude ? held[a] : centred[a];
            magnitude += CentreOf(a) == 0 ? 0 : Math.Abs(CentreOf(a)) * sum.ExactPulls.MagnitudeOf(layout.BiasOf(a));
            blur += Math.Abs(coefficients[a]) * (Math.Abs(centred[a] - pulls[a]) + Epsilon / 2 * magnitude);
        }

        columns.Scatter(centred, sum.Pulls);
        if (centred.Skip(layout.WeightCount).All(ofBias => ofBias == 0))
            Raise(point.Model.Coefficients, sum.Pulls, columns, sum.Rows, sum.PullSquares, blur);
        return pulls;
    }

    /// <summary>Takes one pass, and returns whether the objective falls for ever along a direction.</summary>
    public bool CheckDirection(ModelPoint direction)
    {
        double[] parts = direction.Coefficients.Span.ToArray();
        if (parts.Where((part, j) => part != 0 && !penalty.LetsRunOff(j / data.Scores, part)).Any() || !MarginSum.FallsForEver(direction))
            return false;
        RunningOff = parts;
        return true;
    }

    /// <summary>Takes the dual value of pulls that leave the biases balanced. Those outside the exact columns are plain sums.</summary>
    [MethodImpl(Compile.Hot)]
    private void Raise(NativeVector coefficients, NativeVector pulls, ColumnSet? exact, in RowGap rows, double pullSquares, double blur)
    {
        // Rounded scores blur the objective. A feature that is constant has no pull once the biases have none.
        foreach (int feature in data.Features.Constants)
        {
            if (!(exact?.Positions[feature] >= 0))
                pulls.Slice(feature * data.Scores, data.Scores).Span.Clear();
        }

        _errors.CopyFrom(data.Features.Sizes);
        for (int a = 0; a < exact?.Count; a++)
            _errors[exact.Indices[a]] = 0;
        blur += Epsilon / 2 * Matrices.SumOfSizes(_errors, coefficients, data.Scores) * Math.Sqrt(pullSquares);
        Vectors.Map(SumError(data, pullSquares), _errors, 0, _errors);
        double objective = rows.Totals.Loss + penalty.Value(coefficients);
        double bound = objective * (1 - ObjectiveRounding) - blur - DualityGap.Of(penalty, coefficients, pulls, _errors, rows);
        if (bound > _lowerBound)
            _lowerBound = bound;
    }
}
