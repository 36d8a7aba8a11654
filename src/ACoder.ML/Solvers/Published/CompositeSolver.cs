namespace ACoder.ML.Optimization;

/// <summary>Minimises f + g by the algorithms of Lin, Song and Diakonikolas (2023), as they were published.</summary>
/// <example>
/// <code>
/// SolverResult result = CompositeSolver.ACoder(LinearLoss.LeastSquares(matrix, targets), new ElasticNetPenalty(0.1, 0.01),
///     new double[matrix.ColumnCount], new SolverOptions { LipschitzConstant = LipschitzConstants.Of(matrix).L });
/// </code>
/// </example>
public static class CompositeSolver
{
    /// <summary>A-CODER, with a fixed L or adaptive.</summary>
    /// <param name="function">f.</param>
    /// <param name="penalty">g.</param>
    /// <param name="start">x₀, in the domain of g.</param>
    /// <param name="options">L, the blocks and the number of iterations.</param>
    public static SolverResult ACoder(ISmoothFunction function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options) =>
        Run(PublishedMethod.Create(isVarianceReduced: false, function, penalty, start, options), options);

    /// <summary>VR-A-CODER, with a fixed L or adaptive. It draws a fresh term for every block.</summary>
    /// <inheritdoc cref="ACoder" path="/param"/>
    public static SolverResult VrACoder(IFiniteSum function, IPenalty penalty, ReadOnlySpan<double> start, SolverOptions options) =>
        Run(PublishedMethod.Create(isVarianceReduced: true, function, penalty, start, options), options);

    private static SolverResult Run(PublishedMethod method, SolverOptions options)
    {
        using (method)
        {
            for (int iteration = 0; iteration < options.Iterations && method.Step(); iteration++)
            {
                if (options.StopWhen?.Invoke(method.Result()) == true)
                    break;
            }

            return method.Result();
        }
    }
}
