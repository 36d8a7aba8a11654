using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Recurrences;
using ACoder.ML.Storage;

namespace ACoder.ML.Penalties;

/// <summary>
/// g(w) = Σ L1ⱼ |w| + L2ⱼ w² / 2 over each feature j's weights, plus any group norms, within any bounds. Coefficients beyond its
/// features are biases, and are free.
/// </summary>
internal sealed class Penalty(NativeVector l1, NativeVector l2, Bounds? bounds, Groups? groups, int scores = 1) : IProximal
{
    public NativeVector L1 { get; } = l1;

    public NativeVector L2 { get; } = l2;

    public Bounds? Bounds { get; } = bounds;

    public Groups? Groups { get; } = groups;

    /// <summary>The weights that each feature has.</summary>
    public int Scores => scores;

    public int Width => L1.Length;

    public bool HasL1 { get; } = l1.Span.ContainsAnyExcept(0);

    public bool HasL2 { get; } = l2.Span.ContainsAnyExcept(0);

    /// <summary>Whether it can hold weights at zero.</summary>
    public bool Selects => HasL1 || Groups is not null;

    /// <summary>Whether it is a ridge or nothing, with no corners.</summary>
    public bool IsSmooth => !Selects && Bounds is null;

    /// <summary>Whether g is zero wherever the bounds allow.</summary>
    public bool IsZero => Groups?.Members is null or [] && !HasL1 && !HasL2;

    /// <summary>Whether every feature has the same L1 and the same L2.</summary>
    public bool IsUniform { get; init; }

    /// <summary>The same on the weights of a single score.</summary>
    public Penalty ForOneScore() => new(L1, L2, Bounds, Groups?.ForOneScore()) { IsUniform = IsUniform };

    public bool IsFree(int feature) => L1[feature] == 0 && L2[feature] == 0 && Groups?.Of(feature) is null;

    /// <summary>Whether nothing holds a weight back that goes this way for ever.</summary>
    public bool LetsRunOff(int feature, double direction) =>
        feature >= Width || IsFree(feature) && (Bounds is null || double.IsInfinity(Bounds.Towards(feature, direction)));

    /// <summary>Whether the bounds leave a feature's weights one value.</summary>
    [MethodImpl(Compile.Inline)]
    public bool IsFixed(int feature) => Bounds is not null && Bounds.Lower[feature] == Bounds.Upper[feature];

    /// <summary>The allowed weight that is nearest to the given one.</summary>
    [MethodImpl(Compile.Inline)]
    public double Clamp(int feature, double weight) => Bounds?.Clamp(feature, weight) ?? weight;

    /// <summary>Whether a bound keeps the weight from following a pull.</summary>
    [MethodImpl(Compile.Inline)]
    public bool Blocks(int feature, double weight, double pull) => Bounds is not null && Bounds.Towards(feature, pull) == weight;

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
        double sum = HasL2 ? Matrices.Dot(L2, weights, weights, scores) / 2 : 0;
        for (int j = 0; HasL1 && (j = Vectors.NextNonzero(weights, j)) < weights.Length; j++)
            sum += Math.Abs(weights[j]) * L1[scores == 1 ? j : j / scores];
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
        double outwardUnderL2 = HasL2 ? Matrices.Dot(L2, step, from, scores) : 0;
        double bend = HasL2 ? Matrices.Dot(L2, step, step, scores) : 0;
        double change = outwardUnderL2 + bend / 2;
        double slope = outwardUnderL2 + bend;
        for (int j = 0; HasL1 && (j = Vectors.NextNonzero(step, j)) < step.Length; j++)
        {
            double l1 = L1[scores == 1 ? j : j / scores];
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

    /// <summary>For each coefficient, the pull nearest to the given one that would leave it where it is: a subgradient of g.</summary>
    [MethodImpl(Compile.Hot)]
    public double[] HeldPulls(ReadOnlySpan<double> coefficients, ReadOnlySpan<double> pulls)
    {
        double[] held = new double[pulls.Length];
        double norm = 0;
        double pullNorm = 0;
        for (int feature = 0, j = 0; feature < Width; feature++)
        {
            int[]? group = Groups?.Of(feature);
            if (group?[0] == feature)
            {
                norm = Groups!.Norm(group, coefficients);
                pullNorm = PullNorm(group, pulls);
            }

            for (int end = j + scores; j < end; j++)
            {
                double weight = coefficients[j];
                held[j] = L2[feature] * weight
                    + (weight == 0 ? Math.Clamp(pulls[j], -L1[feature], L1[feature]) : Math.CopySign(L1[feature], weight));
                if (group is not null)
                    held[j] += norm > 0 ? Math.Pow(Groups!.Weights[feature], 2) * weight / norm : pulls[j] / Math.Max(pullNorm, 1);
                if (Blocks(feature, weight, pulls[j] - held[j]))
                    held[j] = pulls[j];
            }
        }

        return held;
    }

    /// <summary>The pull on a group that is at zero, as a multiple of what its norm can hold.</summary>
    [MethodImpl(Compile.Hot)]
    public double PullNorm(int[] group, ReadOnlySpan<double> pulls, bool isByScore = false)
    {
        double total = 0;
        for (int k = 0; k < scores; k++)
        {
            double squares = 0;
            foreach (int feature in group)
            {
                double share = pulls[feature * scores + k] / Groups!.Weights[feature];
                squares += Blocks(feature, 0, share) ? 0 : share * share;
            }

            // Where each score has groups of its own, the hardest pulled counts.
            total = isByScore ? Math.Max(total, squares) : total + squares;
        }

        return Math.Sqrt(total);
    }

    /// <summary>The values must be those of whole features, and of whole groups that each lie in a run.</summary>
    [MethodImpl(Compile.Hot)]
    public void Prox(int start, NativeVector values, double step)
    {
        int first = Math.Min(start / scores, Width);
        int count = Math.Min(values.Length / scores, Width - first);
        Shrinkage.Apply(values.Slice(0, count * scores), L1.Slice(first, count), L2.Slice(first, count), step);
        for (int feature = first, j = 0; Bounds is not null && feature < first + count; feature++)
        {
            for (int end = j + scores; j < end; j++)
                values[j] = Bounds.Clamp(feature, values[j]);
        }

        Groups?.Shrink(first, values.Slice(0, count * scores), step, L2);
    }

    /// <summary>The same penalty on the smaller model of some columns, which hold each of their groups whole and in a run.</summary>
    public Penalty On(ColumnSet columns, Arena arena) => columns.IsIdentity ? this : On(columns, default, default, scores, arena);

    /// <summary>The same on u, where w = scale ∘ u, with another L2 that is given in u. It covers the biases too, as free.</summary>
    public Penalty On(ColumnSet columns, NativeVector scale, NativeVector l2, Arena arena) => On(columns, scale, l2, scores, arena);

    /// <summary>The same with each coefficient as a feature of its own, the biases too.</summary>
    public Penalty Flatten(ColumnSet columns, Arena arena) => On(columns, default, default, 1, arena);

    [MethodImpl(Compile.Hot)]
    private Penalty On(ColumnSet columns, NativeVector scale, NativeVector givenL2, int newScores, Arena arena)
    {
        int copies = scores / newScores;
        int width = columns.Layout.Terms * copies;
        NativeVector newL1 = arena.Zeros(width);
        NativeVector newL2 = givenL2.Length > 0 ? givenL2 : arena.Zeros(width);
        Bounds? newBounds = Bounds is null ? null : Bounds.None(width, arena);
        NativeVector groupWeights = Groups is null ? default : arena.Zeros(width);
        List<int[]>? members = Groups is null ? null : [];
        for (int position = 0, a = 0; position < columns.Count; position++)
        {
            int feature = columns.Indices[position];
            double unit = scale.Length > 0 ? scale[position] : 1;
            if (Groups?.Of(feature) is { } group && group[0] == feature)
                members!.Add([.. Enumerable.Range(a, group.Length * copies)]);
            for (int end = a + copies; a < end; a++)
            {
                newL1[a] = L1[feature] * unit;
                newL2[a] = givenL2.Length > 0 ? givenL2[a] : L2[feature];
                if (Groups is not null)
                    groupWeights[a] = Groups.Weights[feature] * unit;

                // A scale of zero holds the weight where it is, and its variable at zero.
                if (newBounds is not null && unit > 0)
                    (newBounds.Lower[a], newBounds.Upper[a]) = (Bounds!.Lower[feature] / unit, Bounds.Upper[feature] / unit);
            }
        }

        Groups? newGroups = members is null ? null : new Groups([.. members], groupWeights, newScores, arena);
        return new Penalty(newL1, newL2, newBounds, newGroups, newScores);
    }
}
