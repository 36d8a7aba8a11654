using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>Gives each Newton system to a factorisation or to conjugate gradients, whichever is cheaper.</summary>
internal sealed class NewtonSystems(TrainingSet data) : INewtonSystems
{
    // Conjugate gradients take about this many products for each feature, and for some features more.
    private const double ProductsPerFeature = 2;
    private const int ExtraFeatures = 10;

    // A factorisation resolves far worse conditioning, so it is taken whenever it costs fewer processor cycles than this.
    private const double CheapCost = 1e8;

    public bool CanFactorise(int columns) => double.IsFinite(ExactModel.CostOf(data, columns));

    public INewtonSystem At(ModelPoint point, ColumnSet columns, Penalty penalty, Arena arena)
    {
        double byProducts = ProductsPerFeature * (columns.Layout.Terms + ExtraFeatures) * point.Rows.Shape.Cost;
        return ExactModel.CostOf(data, columns.Count) <= Math.Max(byProducts, CheapCost)
            ? new ActiveSetSolver(new ExactModel(data, point, columns), penalty.Flatten(columns, arena))
            : new ConjugateGradients(data, point, columns, penalty, arena);
    }
}
