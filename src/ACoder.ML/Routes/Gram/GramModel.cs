using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>
/// The quadratic model as a matrix. Single precision is enough, because it only ever multiplies steps, and the outer
/// loop measures the true gradient after each solve.
/// </summary>
/// <remarks>Variable a takes row and column <c>positions[a]</c> of the square matrix.</remarks>
internal sealed class GramModel(
    WorkingVariables variables, NativeVector matrix, int stride, NativeArray<int> positions, WorkerTeam team, Arena arena)
    : QuadraticModel(variables, arena)
{
    // Keeps the rounded matrix from turning indefinite along collinear columns.
    private const float Damping = 2.5e-7f;

    private readonly TiledMatrix _matrix = new(matrix, stride, positions, variables.Scale, 1 + Damping, team, arena);

    public override double ProductCost => CostOf(Variables.Count);

    public override double CycleCost(int blocks) => ProductCost;

    /// <summary>Sixteen multiply-adds a cycle, and a dozen cycles of vector work for each variable.</summary>
    public static double CostOf(int size) => size * (size / 16.0 + 12);

    /// <summary>On centred columns the bias is uncoupled from the weights, and has unit curvature.</summary>
    [MethodImpl(Compile.Hot)]
    public override void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        int weights = Math.Min(step.Length, Variables.Layout.Width - start);
        _matrix.AddProduct(start, step.Slice(0, weights), sums);
        if (weights < step.Length)
            sums[start + weights] += step[weights];
    }
}
