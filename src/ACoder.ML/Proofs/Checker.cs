using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>
/// Alone decides what a fit may claim. It takes candidate models, dual points and directions, and checks each against the rows,
/// the loss and the penalty. A poor candidate proves nothing, and so can cost time but never the truth.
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

    /// <summary>How far each feature's correlations can be off.</summary>
    private readonly NativeVector _errors = lasting.Vector(data.Width);

    /// <summary>The best dual value so far. The objective is never negative.</summary>
    private double _lowerBound;

    public double Tolerance => tolerance;

    /// <summary>Coefficients along which the objective falls for ever, once there are known to be some.</summary>
    public double[]? RunningOff { get; private set; }

    /// <summary>The most that a plain sum over the rows can be off, for each unit of a column's root mean square.</summary>
    /// <remarks>By Cauchy–Schwarz. It also covers what is left of the bias's correlation, which a slight scaling would remove.</remarks>
    public static double SumError(TrainingSet data, double residualSquares) =>
        (data.Rows.Shape.Rows + 4) * Epsilon * Math.Sqrt(residualSquares);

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

    /// <summary>Takes a model's own correlations as the dual point, which needs no pass. The scratch point is working space.</summary>
    public void CheckModel(Iterate at, Iterate scratch)
    {
        if (!at.Point.IsSingle && DualityGap.OfScaledResiduals(at, scratch.Gradient) is { } rows)
            Raise(at.Coefficients, scratch.Gradient, null, rows, rows.Totals.ResidualSquares, 0);
    }

    /// <summary>
    /// Takes one pass, and returns the dual point's correlation on each coefficient of its columns; or null if all are balanced, so
    /// that no correction could prove more.
    /// </summary>
    public double[]? CheckDualPoint(DualPoint point, Iterate scratch)
    {
        using var arena = new Arena();
        ColumnSet columns = point.Columns;
        RowLayout layout = columns.Layout;
        var sum = new DualSum(data, point, scratch.Scratch, arena);
        double[] correlations = sum.ExactCorrelations.Totals();

        // A correlation within the slack of one that holds its weight counts as that one. It is that, for features which differ from
        // the real ones by the same share.
        double CentreOf(int a) => sum.Centres[a / layout.Scores];
        double CentredOf(int a) => CentreOf(a) == 0 ? correlations[a] : correlations[a] - CentreOf(a) * correlations[layout.BiasOf(a)];
        double[] centred = [.. Enumerable.Range(0, correlations.Length).Select(CentredOf)];
        double[] coefficients = columns.Gather(point.Model.Coefficients);
        double[] nearest = penalty.On(columns, arena).NearestSubgradients(coefficients, centred);
        double roundingBound = 0;
        for (int a = 0; a < correlations.Length; a++)
        {
            double magnitude = sum.ExactCorrelations.MagnitudeOf(a);
            centred[a] = Math.Abs(nearest[a] - centred[a]) <= Slack * magnitude ? nearest[a] : centred[a];
            magnitude += CentreOf(a) == 0 ? 0 : Math.Abs(CentreOf(a)) * sum.ExactCorrelations.MagnitudeOf(layout.BiasOf(a));
            roundingBound += Math.Abs(coefficients[a]) * (Math.Abs(centred[a] - correlations[a]) + Epsilon / 2 * magnitude);
        }

        columns.Scatter(centred, sum.Correlations);
        if (centred.Skip(layout.WeightCount).All(ofBias => ofBias == 0))
            Raise(point.Model.Coefficients, sum.Correlations, columns, sum.Rows, sum.ResidualSquares, roundingBound);
        return centred.AsSpan().SequenceEqual(nearest) ? null : correlations;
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

    /// <summary>
    /// Takes the dual value of correlations that leave the biases balanced. Those outside the exact columns are plain sums.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private void Raise(
        NativeVector coefficients, NativeVector correlations, ColumnSet? exact, in DualityGap rows, double residualSquares,
        double roundingBound)
    {
        // A feature that is constant has no correlation once the biases have none.
        foreach (int feature in data.Features.Constants)
        {
            if (!(exact?.Positions[feature] >= 0))
                correlations.Slice(feature * data.Scores, data.Scores).Span.Clear();
        }

        // Rounding in the scores leaves the objective uncertain too.
        _errors.CopyFrom(data.Features.Sizes);
        for (int a = 0; a < exact?.Count; a++)
            _errors[exact.Indices[a]] = 0;
        roundingBound += Epsilon / 2 * Matrices.SumOfSizes(_errors, coefficients, data.Scores) * Math.Sqrt(residualSquares);
        Vectors.Map(SumError(data, residualSquares), _errors, 0, _errors);
        double objective = rows.Totals.Loss + penalty.Value(coefficients);
        double bound = objective * (1 - ObjectiveRounding) - roundingBound - rows.Total(penalty, coefficients, correlations, _errors);
        if (bound > _lowerBound)
            _lowerBound = bound;
    }
}
