using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;

namespace ACoder.ML.Statistics;

/// <summary>What a fit knows beyond its single-precision weights: the exact ones, and their covariance or why there is none.</summary>
internal sealed class Inference
{
    public static readonly Inference Multiclass = new(null, "they are not computed for a model of several classes or labels.", 0);
    public static readonly Inference NotSaved =
        new(null, "they are known only to the transformer that Fit returns, and are not saved with a model.", 0);

    private const string PenalisedReason =
        "the fit is penalised, which biases the weights, so the usual formulas do not hold. Set both penalties to 0.";

    private readonly double _totalWeight;
    private readonly Lazy<double[][]> _roots;

    private Inference(Optimum? optimum, string? reason, double totalWeight)
    {
        Optimum = optimum;
        WhyNoErrors = reason;
        _totalWeight = totalWeight;
        _roots = new Lazy<double[][]>(InvertCurvature);
    }

    public Optimum? Optimum { get; }

    public string? WhyNoErrors { get; }

    /// <summary>Known wherever there are standard errors.</summary>
    public GoodnessOfFit? Fit { get; set; }

    /// <summary>Null for a model that was loaded.</summary>
    public SlotFacts? Slots { get; private init; }

    /// <summary>The slots that are held at zero as reference levels.</summary>
    public HashSet<int> References { get; private init; } = [];

    /// <summary>The parameters that were estimated, the bias among them.</summary>
    public int Rank => Optimum!.Curvature!.Rank;

    public static Inference OfPathPoint(SlotFacts slots) => new(null, PenalisedReason, 0) { Slots = slots };

    /// <summary>Takes the caller's <paramref name="objection"/> to standard errors, if it has one.</summary>
    public static Inference Of(Solution solution, string? objection, TrainingSet data, SlotFacts slots, HashSet<int> references) =>
        new(data.Scores == 1 ? solution.Optimum : null, ReasonForNoErrors(solution, objection, data),
            data.Rows.TotalWeight)
        {
            Slots = slots,
            References = references
        };

    /// <summary>The covariance of two estimates, or null if either was not estimated. The bias comes after the last weight.</summary>
    public double? Covariance(int first, int second)
    {
        if (WhyNoErrors is not null || _roots.Value[first] is not { } left || _roots.Value[second] is not { } right)
            return null;
        return Vectors.Dot(left, right) * (Fit?.Dispersion ?? 1) / _totalWeight;
    }

    /// <summary>
    /// The columns that a column is an exact combination of, with the bias after the last weight; or null if it is not one.
    /// </summary>
    public int[]? CombinationFor(int column)
    {
        const double Rounding = 1e-7;
        if (Optimum?.Curvature is not { } factor || Array.IndexOf(Optimum.Columns, column) is not (>= 0 and int variable)
            || !factor.Dependent.Contains(variable))
        {
            return null;
        }

        double[] direction = factor.NullDirection(variable);
        double Length(int a) => Math.Sqrt(Vectors.Dot(factor.Row(a), factor.Row(a)));
        return [.. factor.Pivots.Where(a => Math.Abs(direction[a]) * Length(a) > Rounding * Length(variable)).Select(ParameterOf)];
    }

    private static string? ReasonForNoErrors(Solution solution, string? objection, TrainingSet data)
    {
        if (data.Scores > 1 || data.Loss.Parts is not null)
            return Multiclass.WhyNoErrors;
        if (solution.Gap is not null)
            return PenalisedReason;
        if (solution.StopReason is StopReason.Separable or StopReason.SingleClass)
            return "the data is separable in whole or in part, so the likelihood has no finite maximum.";
        if (solution.Optimum is not { } optimum)
            return "the fit did not converge.";
        if (data.Loss.HasDispersion && optimum.Curvature?.Rank >= data.Rows.Shape.Rows)
            return "there are as many weights as rows, which leaves nothing to estimate the noise from.";
        return objection ?? (optimum.Curvature is null
            ? $"they need a matrix of at most {MemoryPlan.LargestGram} features, which fits in MaximumMemoryBytes."
            : null);
    }

    private int ParameterOf(int variable) => variable < Optimum!.Columns.Length ? Optimum.Columns[variable] : Optimum.Weights.Length;

    /// <summary>For each estimated parameter, its column of L⁻¹. Their inner products are the inverse of the curvature.</summary>
    private double[][] InvertCurvature()
    {
        Cholesky factor = Optimum!.Curvature!;
        double[][] roots = new double[Optimum.Weights.Length + 1][];
        double[] unit = new double[factor.Size];
        foreach (int variable in factor.Pivots)
        {
            unit[variable] = 1;
            factor.Whiten(unit, roots[ParameterOf(variable)] = new double[factor.Rank]);
            unit[variable] = 0;
        }

        return roots;
    }
}
