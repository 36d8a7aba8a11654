using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Finishes a lasso's proof. One correlation above its L1 scales the whole dual point down, while one below it costs only its own
/// weight's share. The last violations lie along nearly equal columns, where one weight must grow as another shrinks, and steps are
/// slow. If weights may only grow, those directions are gone, and a step or two brings every correlation down to its L1.
/// </summary>
internal sealed class DualFeasibility
{
    // A weight that has yet to change its sign must shrink first. So the steps wait for a point this close, as a share of the
    // objective, however loose the tolerance; and after this many in a row, one is free again.
    public const double LargestGap = 1e-3;
    private const int MostInARow = 5;

    private int _inARow;

    // The weights' own shares must add up to less than this share of the allowed gap. It halves whenever that has not been enough.
    private double _shareOfGap = 1;

    /// <summary>Whether the step in hand keeps the weights from shrinking.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Decides that for a step on a model, and returns the penalty to take it under.</summary>
    /// <param name="method">What will solve the model.</param>
    /// <param name="model">The model.</param>
    /// <param name="penalty">The penalty on it.</param>
    /// <param name="progress">How the fit is going.</param>
    /// <param name="isPenalised">False for a weight that the proof takes a Newton step on, which must find nothing left to do.</param>
    /// <param name="arena">Working memory.</param>
    public Penalty Apply(Method method, QuadraticModel model, Penalty penalty, Assessment progress, Predicate<int> isPenalised, Arena arena)
    {
        bool isPossible = penalty.Groups is null
            ? model is RowModel { Layout.Scores: 1 } && penalty.HasKinks
            : method == Method.Lazy && progress.Unpenalised?.Count is not > 0;
        double complementarity = isPossible ? ComplementarityOf(model, penalty, arena) : 0;
        bool isDue = complementarity > 0 && complementarity < _shareOfGap * progress.AllowedGap && _inARow < MostInARow;
        _inARow = isDue ? _inARow + 1 : 0;
        _shareOfGap /= IsActive && !isDue ? 2 : 1;
        IsActive = isDue;
        if (!IsActive)
            return penalty;
        return penalty.Groups is null ? penalty.AwayFromZero(model.Origin.Coefficients, isPenalised, arena) : penalty.WithGrowingGroups();
    }

    private static double ComplementarityOf(QuadraticModel model, Penalty penalty, Arena arena)
    {
        ArenaMark before = arena.Mark();
        NativeVector correlations = arena.Vector(model.Layout.Size);
        Optimality.WriteCorrelations(model.Layout, model.Origin.Gradient, model.Moments.Means, correlations);
        double complementarity = penalty.Complementarity(model.Origin.Coefficients, correlations);
        arena.Rewind(before);
        return complementarity;
    }
}
