using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>The quadratic model of one score, with its Hessian as a matrix about the columns' means.</summary>
/// <param name="origin">Where it is taken.</param>
/// <param name="moments">The matrix's diagonal and means on the model's features.</param>
/// <param name="matrix">A square matrix, which may have other features too.</param>
/// <param name="stride">Its width.</param>
/// <param name="positions">Each feature's row and column in it.</param>
/// <param name="workspace">The threads.</param>
/// <param name="arena">Memory that outlasts the model.</param>
internal sealed class GramModel(
    Origin origin, ColumnMoments moments, NativeVector matrix, int stride, NativeArray<int> positions, Workspace workspace, Arena arena)
    : QuadraticModel(origin, workspace)
{
    // Keeps the rounded matrix from turning indefinite along collinear columns.
    private const float DiagonalLift = 2.5e-7f;

    public override ColumnMoments Moments => moments;

    /// <summary>There is none, since a matrix is for common features.</summary>
    public override NativeVector Damping { get; } = arena.Zeros(origin.Layout.Width);

    /// <summary>Sixteen multiply-adds a cycle, and a dozen cycles of vector work for each variable.</summary>
    public static double ProductCost(int size) => size * (size / 16.0 + 12);

    /// <summary>Single precision is enough, because it only multiplies steps, and the true gradient is taken after each solve.</summary>
    public override IScaledHessian HessianOn(ScaledVariables variables, Arena arena) =>
        new Scaled(new TiledMatrix(matrix, stride, positions, variables.Scale, 1 + DiagonalLift, Workspace.Team, arena), Layout);

    private sealed class Scaled(TiledMatrix matrix, RowLayout layout) : IScaledHessian
    {
        public double CostOf(int blocks) => ProductCost(layout.Size);

        /// <summary>On centred columns the bias is uncoupled from the weights, and has unit curvature.</summary>
        [MethodImpl(Compile.Hot)]
        public void AddProduct(int start, NativeVector step, NativeVector sums)
        {
            int weights = Math.Min(step.Length, layout.Width - start);
            matrix.AddProduct(start, step.Slice(0, weights), sums);
            if (weights < step.Length)
                sums[start + weights] += step[weights];
        }
    }
}
