using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>A proved minimum of one score, in double precision. It holds no native memory, so it can outlive the fit.</summary>
internal sealed class Optimum(Iterate at, double objective, ExactModel? model)
{
    public double[] Weights { get; } = at.Coefficients.Span[..at.Point.Rows.Layout.WeightCount].ToArray();

    public double Bias { get; } = Vectors.Sum(at.Point.Biases);

    public double Objective { get; } = objective;

    /// <summary>The loss's expected curvature there, if the problem is narrow enough to have it.</summary>
    public Cholesky? Curvature { get; } = model?.Factor;

    /// <summary>The column of each of the curvature's variables. One more, if there is one, is the bias.</summary>
    public int[] Columns { get; } = model?.Columns.Indices.Span[..model.Columns.Count].ToArray() ?? [];
}
