using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Penalties;

/// <summary>
/// g(w) = Σ L1ⱼ |w| + L2ⱼ w² / 2 over each feature j's weights, plus any group norms, within any bounds. Coefficients beyond its
/// features are biases, and are free.
/// </summary>
internal sealed partial class Penalty(NativeVector l1, NativeVector l2, Bounds? bounds, Groups? groups, int scores = 1) : IProximal
{
    private readonly NativeVector _l1 = l1;
    private readonly NativeVector _l2 = l2;

    public Bounds? Bounds { get; } = bounds;

    public Groups? Groups { get; } = groups;

    /// <summary>The weights that each feature has.</summary>
    public int Scores => scores;

    public int Width => _l1.Length;

    public bool HasKinks { get; } = l1.Span.ContainsAnyExcept(0);

    public bool HasRidge { get; } = l2.Span.ContainsAnyExcept(0);

    /// <summary>Whether it can hold weights at zero.</summary>
    public bool Selects => HasKinks || Groups is not null;

    /// <summary>Whether its only corners are those of one norm for each feature, over that feature's weights.</summary>
    public bool SelectsJointly =>
        scores > 1 && !HasKinks && Bounds is null && Groups is not null && Array.TrueForAll(Groups.Members, group => group.Length == 1);

    /// <summary>Whether it is a ridge or nothing, with no corners.</summary>
    public bool IsSmooth => !Selects && Bounds is null;

    /// <summary>Whether g is zero wherever the bounds allow.</summary>
    public bool IsZero => Groups?.Members is null or [] && !HasKinks && !HasRidge;

    /// <summary>Whether a group's norm may fall. Only lazy steps can be told that it may not.</summary>
    public bool MayShrink { get; private init; } = true;

    /// <summary>The least curvature that it has in any weight.</summary>
    public double LeastCurvature => _l2.Span.ToArray().Min();

    /// <summary>The penalty on each of a term's coefficients.</summary>
    public ScalarPenalty this[int term]
    {
        [MethodImpl(Compile.Inline)]
        get => term >= Width ? ScalarPenalty.None
            : Bounds is null ? new(_l1[term], _l2[term], double.NegativeInfinity, double.PositiveInfinity)
            : new(_l1[term], _l2[term], Bounds.Lower[term], Bounds.Upper[term]);
    }

    /// <summary>The same on the weights of a single score.</summary>
    public Penalty ForOneScore() => new(_l1, _l2, Bounds, Groups?.ForOneScore());

    public bool IsFree(int feature) => _l1[feature] == 0 && _l2[feature] == 0 && Groups?.Of(feature) is null;

    /// <summary>Adds a feature to a set, unless the set has it. Any group comes whole, as a run.</summary>
    [MethodImpl(Compile.Inline)]
    public void AddWithGroup(ColumnSet columns, int feature)
    {
        if (columns.Positions[feature] >= 0)
            return;
        foreach (int member in Groups?.Of(feature) ?? new ReadOnlySpan<int>(in feature))
            columns.Add(member);
    }

    /// <summary>Whether nothing holds a weight back that goes this way for ever.</summary>
    public bool LetsRunOff(int feature, double direction) =>
        feature >= Width || IsFree(feature) && (Bounds is null || double.IsInfinity(Bounds.Towards(feature, direction)));

    /// <summary>Whether the bounds leave a feature's weights one value.</summary>
    [MethodImpl(Compile.Inline)]
    public bool IsFixed(int feature) => Bounds is not null && Bounds.Lower[feature] == Bounds.Upper[feature];

    /// <summary>The allowed weight that is nearest to the given one.</summary>
    [MethodImpl(Compile.Inline)]
    public double Clamp(int feature, double weight) => Bounds?.Clamp(feature, weight) ?? weight;

    /// <summary>Whether a bound keeps the weight from following a correlation.</summary>
    [MethodImpl(Compile.Inline)]
    public bool Blocks(int feature, double weight, double correlation) =>
        Bounds is not null && Bounds.Towards(feature, correlation) == weight;

    /// <summary>The proximal operator of l1 |x| + l2 x² / 2. A NaN stays one, so that it is noticed.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Shrink(double value, double l1, double l2) =>
        Math.Abs(value) <= l1 ? 0 : (value - Math.CopySign(l1, value)) / (1 + l2);

    public bool Allows(NativeVector coefficients)
    {
        for (int j = 0; Bounds is not null && j < Width * scores; j++)
        {
            if (Bounds.Clamp(j / scores, coefficients[j]) != coefficients[j])
                return false;
        }

        return true;
    }

    /// <summary>Moves each weight within its bounds.</summary>
    [MethodImpl(Compile.Hot)]
    public void Project(NativeVector coefficients)
    {
        for (int feature = 0, j = 0; Bounds is not null && feature < Width; feature++)
        {
            for (int end = j + scores; j < end; j++)
                coefficients[j] = Bounds.Clamp(feature, coefficients[j]);
        }
    }

    [MethodImpl(Compile.Hot)]
    public double Value(NativeVector coefficients)
    {
        ReadOnlySpan<double> weights = coefficients.Slice(0, Width * scores);
        double sum = HasRidge ? Matrices.Dot(_l2, weights, weights, scores) / 2 : 0;
        for (int j = 0; HasKinks && (j = Vectors.NextNonzero(weights, j)) < weights.Length; j++)
            sum += Math.Abs(weights[j]) * _l1[scores == 1 ? j : j / scores];
        foreach (int[] group in Groups?.Members ?? [])
            sum += Groups!.Norm(group, coefficients);
        return sum;
    }

    /// <summary>
    /// g(from + step) − g(from), and g's slope along the step as it arrives. Both are taken from the step itself, which may be
    /// below the rounding of the point.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public (double Change, double Slope) Along(ReadOnlySpan<double> from, ReadOnlySpan<double> step)
    {
        step = step[..(Width * scores)];
        double outwardUnderL2 = HasRidge ? Matrices.Dot(_l2, step, from, scores) : 0;
        double curvature = HasRidge ? Matrices.Dot(_l2, step, step, scores) : 0;
        double change = outwardUnderL2 + curvature / 2;
        double slope = outwardUnderL2 + curvature;
        for (int j = 0; HasKinks && (j = Vectors.NextNonzero(step, j)) < step.Length; j++)
        {
            double l1 = _l1[scores == 1 ? j : j / scores];
            double to = from[j] + step[j];
            double outward = to == 0 ? -Math.Abs(step[j]) : to > 0 ? step[j] : -step[j];
            change += l1 * (from[j] * to > 0 ? outward : Math.Abs(to) - Math.Abs(from[j]));
            slope += l1 * outward;
        }

        foreach (int[] group in Groups?.Members ?? [])
        {
            (double groupChange, double groupSlope) = Groups!.Along(group, from, step);
            change += groupChange;
            slope += groupSlope;
        }

        return (change, slope);
    }

    /// <summary>The values must be those of whole features, and of whole groups that each lie in a run.</summary>
    [MethodImpl(Compile.Hot)]
    public void Prox(int start, NativeVector values, double step)
    {
        int first = Math.Min(start / scores, Width);
        int count = Math.Min(values.Length / scores, Width - first);
        Shrinkage.Apply(values.Slice(0, count * scores), _l1.Slice(first, count), _l2.Slice(first, count), step);
        for (int feature = first, j = 0; Bounds is not null && feature < first + count; feature++)
        {
            for (int end = j + scores; j < end; j++)
                values[j] = Bounds.Clamp(feature, values[j]);
        }

        Groups?.Shrink(first, values.Slice(0, count * scores), step, _l2);
    }
}
