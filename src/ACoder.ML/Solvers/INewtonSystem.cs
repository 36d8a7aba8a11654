using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>The loss's second-order model on a block, with the penalty. Its steps are offered as dual points and directions.</summary>
internal interface INewtonSystem
{
    // Conjugate gradients take about this many products for each feature, and for some features more.
    private const double ProductsPerFeature = 2;
    private const int ExtraFeatures = 10;

    // A factorisation resolves far worse conditioning, so it is taken whenever it costs fewer processor cycles than this.
    private const double CheapCost = 1e8;

    Block Block { get; }

    /// <summary>How far the first-order model fell over the last step: the proximal Newton decrement, squared.</summary>
    double Decrement { get; }

    /// <summary>The cheaper of a factorisation and conjugate gradients.</summary>
    static INewtonSystem Create(ModelPoint point, Block block, Penalty penalty, Arena arena)
    {
        double byProducts = ProductsPerFeature * (block.Columns.Features.Count + ExtraFeatures) * point.Rows.Shape.Cost;
        return ExactModel.CostOf(block.Data, block.Columns.Count) <= Math.Max(byProducts, CheapCost)
            ? new FaceSolver(new ExactModel(point, block, arena), penalty, arena)
            : new ConjugateGradients(point, block, penalty, arena);
    }

    /// <summary>The step to the minimum from where the last one ended.</summary>
    /// <param name="gradient">The loss's gradient there.</param>
    /// <param name="mostDecrement">The step is of no use if its decrement is above this, and may then be left unfinished.</param>
    double[] Solve(double[] gradient, double mostDecrement);

    /// <summary>False if some rows are so much larger than the others that double precision has lost what those tell apart.</summary>
    /// <param name="curvature">The sum of the rows' curvatures.</param>
    bool SeesEveryRow(double curvature);
}
