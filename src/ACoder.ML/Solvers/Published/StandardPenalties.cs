using ACoder.ML.Penalties;

namespace ACoder.ML.Optimization;

/// <summary>g(x) = l1 ‖x‖₁ + (l2/2) ‖x‖². With both zero it is no penalty.</summary>
public sealed class ElasticNetPenalty : IPenalty
{
    private readonly double _l1;

    /// <summary>Makes the penalty.</summary>
    /// <param name="l1">The weight of the L1 norm.</param>
    /// <param name="l2">The weight of half the squared L2 norm.</param>
    public ElasticNetPenalty(double l1, double l2)
    {
        Rules.RequireStrength(l1);
        Rules.RequireStrength(l2);
        _l1 = l1;
        StrongConvexity = l2;
    }

    /// <inheritdoc/>
    public double StrongConvexity { get; }

    /// <inheritdoc/>
    public double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        foreach (double value in x)
            sum += _l1 * Math.Abs(value) + StrongConvexity * value * value / 2;
        return sum;
    }

    /// <inheritdoc/>
    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        foreach (ref double value in values)
            value = Penalty.Shrink(value, stepSize * _l1, stepSize * StrongConvexity);
    }
}

/// <summary>The constraint lower ≤ x ≤ upper.</summary>
public sealed class BoxPenalty : IPenalty
{
    private readonly double[] _lower;
    private readonly double[] _upper;

    /// <summary>Makes the constraint.</summary>
    /// <param name="lower">Each coordinate's least value, which may be negative infinity.</param>
    /// <param name="upper">Each coordinate's greatest value, which may be positive infinity.</param>
    public BoxPenalty(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        _lower = lower.ToArray();
        _upper = upper.ToArray();
        Rules.Require(upper.Length == lower.Length, upper.Length, $"it must equal the {lower.Length} of lower", "upper.Length");
        for (int j = 0; j < lower.Length; j++)
            Rules.RequireInterval(lower[j], upper[j], $"lower[{j}]");
    }

    /// <inheritdoc/>
    public double StrongConvexity => 0;

    /// <inheritdoc/>
    public double Value(ReadOnlySpan<double> x)
    {
        if (x.Length != _lower.Length)
        {
            throw new ArgumentException(
                $"The box has {_lower.Length} coordinates and the point has {x.Length}. Give one pair of bounds for each coordinate.",
                nameof(x));
        }

        for (int j = 0; j < x.Length; j++)
        {
            if (!(x[j] >= _lower[j] && x[j] <= _upper[j]))
                return double.PositiveInfinity;
        }

        return 0;
    }

    /// <inheritdoc/>
    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        for (int i = 0; i < values.Length; i++)
            values[i] = Math.Clamp(values[i], _lower[coordinates[i]], _upper[coordinates[i]]);
    }
}

/// <summary>g(x) = strength · Σ √(size of the group) · ‖x over the group‖₂. No block may split a group.</summary>
public sealed class GroupLassoPenalty : IPenalty
{
    private readonly double _strength;
    private readonly int[] _groupOf;

    /// <summary>Makes the penalty.</summary>
    /// <param name="groups">The groups. Unless other blocks are given, the solvers use these.</param>
    /// <param name="strength">The weight of the sum.</param>
    public GroupLassoPenalty(Partition groups, double strength)
    {
        ArgumentNullException.ThrowIfNull(groups);
        Rules.RequireStrength(strength);
        Groups = groups;
        _strength = strength;
        _groupOf = new int[groups.Dimension];
        for (int group = 0; group < groups.Count; group++)
        {
            for (int i = groups.Boundaries[group]; i < groups.Boundaries[group + 1]; i++)
                _groupOf[groups.Order[i]] = group;
        }
    }

    /// <inheritdoc/>
    public double StrongConvexity => 0;

    internal Partition Groups { get; }

    /// <inheritdoc/>
    public double Value(ReadOnlySpan<double> x)
    {
        if (x.Length != _groupOf.Length)
        {
            throw new ArgumentException(
                $"The groups hold {_groupOf.Length} coordinates and the point has {x.Length}. Put every coordinate in a group.", nameof(x));
        }

        double[] squares = new double[Groups.Count];
        for (int j = 0; j < x.Length; j++)
            squares[_groupOf[j]] += x[j] * x[j];
        return _strength * squares.Select((sum, group) => Math.Sqrt(SizeOf(group) * sum)).Sum();
    }

    /// <inheritdoc/>
    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        for (int first = 0; first < values.Length; first++)
        {
            // Each group is dealt with when its leading coordinate comes up.
            int group = _groupOf[coordinates[first]];
            if (coordinates[first] == Groups.Order[Groups.Boundaries[group]])
                ShrinkGroup(group, coordinates, values, stepSize);
        }
    }

    private int SizeOf(int group) => Groups.Boundaries[group + 1] - Groups.Boundaries[group];

    private void ShrinkGroup(int group, ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        double squares = 0;
        int members = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (_groupOf[coordinates[i]] == group)
            {
                squares += values[i] * values[i];
                members++;
            }
        }

        if (members < SizeOf(group))
        {
            throw new ArgumentException(
                $"A block holds only part of group {group}, so the penalty is not block-separable. Use blocks made of whole groups.",
                nameof(coordinates));
        }

        double factor = squares > 0 ? Math.Max(0, 1 - stepSize * _strength * Math.Sqrt(members / squares)) : 0;
        for (int i = 0; i < values.Length; i++)
            values[i] *= _groupOf[coordinates[i]] == group ? factor : 1;
    }
}
