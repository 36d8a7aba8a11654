using ACoder.ML.Kernels;
using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>
/// Finishes a lasso's proof. One correlation above its L1 scales the whole dual point down, while one below it costs only its own
/// weight's share. The last violations lie along nearly equal columns, where one weight must grow as another shrinks, and steps are
/// slow. If weights may only grow, those directions are gone, and a step or two brings every correlation down to its L1.
/// </summary>
internal sealed class DualFeasibility
{
    // The weights' own shares must add up to less than this share of the allowed gap. It halves whenever that has not been enough.
    private double _shareOfGap = 1;

    /// <summary>Whether the step in hand keeps the weights from shrinking.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Decides that for a step on a model.</summary>
    public void Decide(QuadraticModel model, Penalty penalty, double allowedGap)
    {
        double complementarity = model is RowModel { Layout.Scores: 1 } rows && penalty is { HasKinks: true, Groups: null }
            ? Matrices.SumOfSizes(rows.Violations, model.Origin.Coefficients, 1) : 0;
        bool isDue = complementarity > 0 && complementarity < _shareOfGap * allowedGap;
        _shareOfGap /= IsActive && !isDue ? 2 : 1;
        IsActive = isDue;
    }
}
