namespace ACoder.ML.Optimization;

/// <summary>A smooth convex function f.</summary>
public interface ISmoothFunction
{
    /// <summary>The number of coordinates.</summary>
    int Dimension { get; }

    /// <summary>f(x).</summary>
    /// <param name="x">The point.</param>
    double Value(ReadOnlySpan<double> x);

    /// <summary>Writes some of the partial derivatives of f.</summary>
    /// <param name="x">The point.</param>
    /// <param name="coordinates">The coordinates wanted: one block, or all of them.</param>
    /// <param name="gradient">Entry i takes the derivative in <c>coordinates[i]</c>.</param>
    void Gradient(ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient);
}

/// <summary>A function f that is the mean of smooth convex terms f_t.</summary>
public interface IFiniteSum : ISmoothFunction
{
    /// <summary>n, the number of terms.</summary>
    int TermCount { get; }

    /// <summary>Writes some of the partial derivatives of one term.</summary>
    /// <param name="term">t, from 0.</param>
    /// <param name="x">The point.</param>
    /// <param name="coordinates">The coordinates wanted: one block, or all of them.</param>
    /// <param name="gradient">Entry i takes the derivative in <c>coordinates[i]</c>.</param>
    void TermGradient(int term, ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient);
}

/// <summary>A convex function g that is a sum over the blocks, each part with a proximal operator.</summary>
public interface IPenalty
{
    /// <summary>γ, the modulus of strong convexity. Zero is always safe.</summary>
    double StrongConvexity { get; }

    /// <summary>g(x), which is infinite outside its domain.</summary>
    /// <param name="x">The point.</param>
    double Value(ReadOnlySpan<double> x);

    /// <summary>Replaces one block's values u by the minimiser of step · g(x) + ‖x − u‖² / 2.</summary>
    /// <param name="coordinates">The block.</param>
    /// <param name="values">Entry i is the value of <c>coordinates[i]</c>.</param>
    /// <param name="stepSize">The step, which is positive.</param>
    void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize);
}
