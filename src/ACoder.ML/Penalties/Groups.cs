using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

/// <summary>
/// The group-lasso terms Σ ‖weights ∘ w‖₂, each over all the weights of one group's features. Those have no L1 of their own,
/// and no bounds but a sign.
/// </summary>
internal sealed class Groups
{
    // Newton's method for a group's norm takes a handful of steps, and is done when its equation holds to rounding.
    private const int MostNewtonSteps = 50;
    private const double Rounding = 1e-15;

    private readonly NativeArray<int> _groupOf;
    private int _scores;

    public Groups(int[][] members, NativeVector weights, int scores, Arena arena)
    {
        Members = members;
        Weights = weights;
        _scores = scores;
        _groupOf = arena.Array<int>(weights.Length);
        _groupOf.Span.Fill(-1);
        for (int group = 0; group < members.Length; group++)
        {
            foreach (int feature in members[group])
                _groupOf[feature] = group;
        }
    }

    public int[][] Members { get; }

    /// <summary>Positive for a feature in a group.</summary>
    public NativeVector Weights { get; }

    public int[]? Of(int term) => term >= _groupOf.Length || _groupOf[term] < 0 ? null : Members[_groupOf[term]];

    public Groups ForOneScore()
    {
        var copy = (Groups)MemberwiseClone();
        copy._scores = 1;
        return copy;
    }

    /// <inheritdoc cref="Penalty.On(NativeArray{int}, int, Arena)"/>
    public Groups On(NativeArray<int> terms, int scores, Arena arena)
    {
        NativeVector weights = arena.Zeros(terms.Length);
        List<int[]> members = [];
        for (int first = 0, end = 0; first < terms.Length; first = Math.Max(end, first + 1))
        {
            int[]? group = Of(terms[first]);
            for (end = first; group is not null && end < terms.Length && Of(terms[end]) == group; end++)
                weights[end] = Weights[terms[end]];
            if (end > first)
                members.Add([.. Enumerable.Range(first, end - first)]);
        }

        return new Groups([.. members], weights, scores, arena);
    }

    /// <summary>The same norms on u, where w = scale ∘ u.</summary>
    public Groups Scaled(NativeVector scale, Arena arena)
    {
        NativeVector weights = arena.Vector(Weights.Length);
        Vectors.Multiply(Weights, scale, weights);
        return new Groups(Members, weights, _scores, arena);
    }

    /// <summary>Adds a group's norm's Hessian at a point, times a step. The norm is straight along the point's own direction.</summary>
    /// <param name="group">The group, whose features have one weight each.</param>
    /// <param name="point">The point.</param>
    /// <param name="step">The step.</param>
    /// <param name="damping">That direction is given this share of the curvature of the others.</param>
    /// <param name="sums">What the product is added to.</param>
    [MethodImpl(Compile.Hot)]
    public void AddCurvature(int[] group, double[] point, double[] step, double damping, double[] sums)
    {
        double squaredNorm = Dot(group, point, point);
        if (squaredNorm == 0)
            return;
        double along = (1 - damping) * Dot(group, point, step) / squaredNorm;
        foreach (int a in group)
            sums[a] += Weights[a] * Weights[a] * (step[a] - along * point[a]) / Math.Sqrt(squaredNorm);
    }

    /// <summary>The inner product over a group that goes with its norm.</summary>
    [MethodImpl(Compile.Hot)]
    public double Dot(int[] group, ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        double sum = 0;
        foreach (int feature in group)
        {
            for (int j = feature * _scores, end = j + _scores; j < end; j++)
                sum += Weights[feature] * Weights[feature] * left[j] * right[j];
        }

        return sum;
    }

    public double Norm(int[] group, ReadOnlySpan<double> values) => Math.Sqrt(Dot(group, values, values));

    /// <summary>As <see cref="Penalty.Along"/>, for one group's norm.</summary>
    [MethodImpl(Compile.Hot)]
    public (double Change, double Slope) Along(int[] group, ReadOnlySpan<double> from, ReadOnlySpan<double> step)
    {
        double squares = 0;
        double outward = 0;
        foreach (int feature in group)
        {
            for (int j = feature * _scores, end = j + _scores; j < end; j++)
            {
                double to = Weights[feature] * (from[j] + step[j]);
                squares += to * to;
                outward += to * Weights[feature] * step[j];
            }
        }

        double growth = outward + Dot(group, from, step);
        double norm = Math.Sqrt(squares);
        return (growth == 0 ? 0 : growth / (Norm(group, from) + norm), norm > 0 ? outward / norm : -Norm(group, step));
    }

    /// <summary>Completes a proximal step on values, from a feature on, that L2 has divided and the bounds have clamped.</summary>
    [MethodImpl(Compile.Hot)]
    public void Shrink(int first, NativeVector values, double step, NativeVector l2)
    {
        for (int feature = first; feature < first + values.Length / _scores; feature++)
        {
            if (Of(feature) is not { Length: int count })
                continue;
            ShrinkGroup(
                values.Slice((feature - first) * _scores, count * _scores), Weights.Slice(feature, count), l2.Slice(feature, count), step);
            feature += count - 1;
        }
    }

    /// <summary>
    /// The result is value · r / (r + t) for each feature's threshold t, where r is the result's own weighted norm.
    /// Newton's method on 1 / √(Σ (weight · value / (r + t))²) = 1 rises to that r from zero, and stays there if the group is out.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private void ShrinkGroup(NativeVector values, NativeVector weights, NativeVector l2, double step)
    {
        double norm = 0;
        for (int iteration = 0; iteration < MostNewtonSteps; iteration++)
        {
            double sum = 0;
            double slope = 0;
            for (int i = 0; i < weights.Length; i++)
            {
                double squares = Vectors.Dot(values.Slice(i * _scores, _scores), values.Slice(i * _scores, _scores));
                if (squares == 0)
                    continue;
                double inverse = 1 / (norm + step * weights[i] * weights[i] / (1 + step * l2[i]));
                double term = weights[i] * inverse * (weights[i] * inverse) * squares;
                sum += term;
                slope += term * inverse;
            }

            if (sum <= 1 + Rounding)
                break;
            norm += sum * (Math.Sqrt(sum) - 1) / slope;
        }

        for (int i = 0; i < weights.Length; i++)
        {
            NativeVector row = values.Slice(i * _scores, _scores);
            Vectors.Combine(norm == 0 ? 0 : norm / (norm + step * weights[i] * weights[i] / (1 + step * l2[i])), row, 0, row, row);
        }
    }
}
