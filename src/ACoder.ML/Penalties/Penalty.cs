using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Recurrences;
using ACoder.ML.Storage;

namespace ACoder.ML.Penalties;

/// <summary>g(w) = Σ L1ⱼ |wⱼ| + L2ⱼ wⱼ² / 2, plus any group norms, within any bounds.</summary>
internal sealed class Penalty(NativeVector l1, NativeVector l2, Bounds? bounds, Groups? groups) : IProximal
{
    private bool? _isRidgeOnAll;

    public NativeVector L1 { get; } = l1;

    public NativeVector L2 { get; } = l2;

    public Bounds? Bounds { get; } = bounds;

    public Groups? Groups { get; } = groups;

    /// <summary>Whether g is zero wherever the bounds allow.</summary>
    public bool IsZero => Groups?.Members is null or [] && Vectors.Sum(L1) == 0 && Vectors.Sum(L2) == 0;

    /// <summary>Whether every column has the same L1 and the same L2.</summary>
    public bool IsUniform { get; init; }

    public bool IsPlainRidge => IsUniform && Bounds is null && L1[0] == 0 && L2[0] > 0;

    /// <summary>Whether every column has some L2 and no L1.</summary>
    public bool IsRidgeOnAll => _isRidgeOnAll ??= Vectors.Sum(L1) == 0 && !L2.Span.Contains(0);

    public bool IsFree(int column) => L1[column] == 0 && L2[column] == 0 && Groups?.Of(column) is null;

    /// <summary>Whether nothing holds a weight back that goes this way for ever.</summary>
    public bool LetsRunOff(int column, double direction) =>
        IsFree(column) && (Bounds is null || double.IsInfinity(Bounds.Towards(column, direction)));

    /// <summary>Whether the bounds leave the weight one value.</summary>
    [MethodImpl(Compile.Inline)]
    public bool IsFixed(int column) => Bounds is not null && Bounds.Lower[column] == Bounds.Upper[column];

    /// <summary>The allowed weight nearest to zero.</summary>
    [MethodImpl(Compile.Inline)]
    public double Rest(int column) => Bounds?.Clamp(column, 0) ?? 0;

    /// <summary>Whether a bound keeps the weight from following a pull.</summary>
    [MethodImpl(Compile.Inline)]
    public bool Blocks(int column, double weight, double pull) => Bounds is not null && Bounds.Towards(column, pull) == weight;

    [MethodImpl(Compile.Hot)]
    public double Value(NativeVector weights)
    {
        NativeVector l1 = L1;
        NativeVector l2 = L2;
        Vector<double> sums = default;
        int j = 0;
        for (; j <= weights.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> size = Vector.Abs(weights.Lanes(j));
            sums += size * (l1.Lanes(j) + size * l2.Lanes(j) * 0.5);
        }

        double sum = Vector.Sum(sums) + (Groups?.Change(default, weights) ?? 0);
        for (; j < weights.Length; j++)
            sum += Math.Abs(weights[j]) * (l1[j] + Math.Abs(weights[j]) * l2[j] * 0.5);
        return sum;
    }

    /// <summary>g(to) − g(from), without the cancellation of subtracting two totals.</summary>
    [MethodImpl(Compile.Hot)]
    public double Change(NativeVector from, NativeVector to)
    {
        double change = Groups?.Change(from, to) ?? 0;
        for (int j = 0; (j = Vectors.NextDifference(from, to, j)) < from.Length; j++)
            change += (Math.Abs(to[j]) - Math.Abs(from[j])) * (L1[j] + 0.5 * L2[j] * (Math.Abs(to[j]) + Math.Abs(from[j])));
        return change;
    }

    /// <summary>
    /// For each of some columns, which hold their groups whole, the pull nearest to the given one that would leave its weight
    /// where it is: a subgradient of g. Any further entries are biases, which rest only where nothing pulls.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public double[] HeldPulls(ColumnSet columns, NativeVector weights, ReadOnlySpan<double> pulls)
    {
        double[] held = new double[pulls.Length];
        double norm = 0;
        double pullNorm = 0;
        for (int a = 0; a < columns.Count; a++)
        {
            int j = columns.Indices[a];
            double weight = weights[j];
            held[a] = L2[j] * weight + (weight == 0 ? Math.Clamp(pulls[a], -L1[j], L1[j]) : Math.CopySign(L1[j], weight));
            if (Groups?.Of(j) is { } group)
            {
                if (group[0] == j)
                {
                    norm = Math.Sqrt(Groups.Dot(group, weights, weights));
                    pullNorm = PullNorm(group, pulls[a..]);
                }

                held[a] += norm > 0 ? Groups.Weights[j] * Groups.Weights[j] * weight / norm : pulls[a] / Math.Max(pullNorm, 1);
            }

            if (Blocks(j, weight, pulls[a] - held[a]))
                held[a] = pulls[a];
        }

        return held;
    }

    [MethodImpl(Compile.Hot)]
    public void Prox(int start, NativeVector values, double step)
    {
        NativeVector l1 = L1.Slice(start, values.Length);
        NativeVector l2 = L2.Slice(start, values.Length);
        int j = 0;
        for (; j <= values.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            Vector<double> value = values.Lanes(j);
            Vector<double> size = Vector.Abs(value);
            Vector<double> excess = size - l1.Lanes(j) * step;
            Vector<double> shrunk = (excess | (value ^ size)) / (Vector<double>.One + l2.Lanes(j) * step);
            values.Lanes(j) = shrunk & Vector.AsVectorDouble(Vector.GreaterThan(excess, Vector<double>.Zero));
        }

        for (; j < values.Length; j++)
            values[j] = Shrink(values[j], l1[j] * step, l2[j] * step);
        Bounds?.Project(start, values);
        Groups?.Shrink(start, values, step, L2);
    }

    /// <summary>The proximal operator of l1 |x| + l2 x² / 2. A NaN stays one, so that it is noticed.</summary>
    [MethodImpl(Compile.Inline)]
    public static double Shrink(double value, double l1, double l2) =>
        Math.Abs(value) <= l1 ? 0 : (value - Math.CopySign(l1, value)) / (1 + l2);

    /// <summary>
    /// The same penalty on u, where w = scale ∘ u on the chosen columns, with the given L2 in u. Further coordinates are free.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public Penalty ChangeVariables(ColumnSet columns, NativeVector scale, NativeVector l2, Arena arena)
    {
        var changed = new Penalty(
            arena.Zeros(scale.Length), l2, Bounds?.ChangeVariables(columns, scale, arena), Groups?.ChangeVariables(columns, scale, arena));
        for (int a = 0; a < columns.Count; a++)
            changed.L1[a] = L1[columns.Indices[a]] * scale[a];
        return changed;
    }

    /// <summary>The pull on a group that is at zero, as a multiple of what its norm can hold.</summary>
    private double PullNorm(int[] group, ReadOnlySpan<double> pulls)
    {
        double squares = 0;
        for (int i = 0; i < group.Length; i++)
            squares += Blocks(group[i], 0, pulls[i]) ? 0 : Math.Pow(pulls[i] / Groups!.Weights[group[i]], 2);
        return Math.Sqrt(squares);
    }
}
