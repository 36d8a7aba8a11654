using ACoder.ML.Memory;
using ACoder.ML.Problems;

namespace ACoder.ML.Routes;

/// <summary>VR-A-CODER on mini-batches. It serves the trainers that must sample rows, where one row a step does not.</summary>
internal sealed class MiniBatchRoute(StepTask task) : ScaledRoute(task)
{
    public override SolverRoute Name => SolverRoute.Columns;

    /// <summary>It claims no room, for the same reason as <see cref="ColumnsRoute"/>.</summary>
    public override RouteCost? Estimate() =>
        Task.Allows(Name) && Task.Settings.IsVarianceReduced ? CostOfProducts(Task.ExpectedCycles + 1) with { Bytes = 0 } : null;

    protected override InnerSolver? CreateSolver()
    {
        ModelPoint origin = Task.Current.Point.On(Task.Columns, mustBeAtHand: true, Task.Arena);
        var variables = new WorkingVariables(Task, ColumnMoments.OfCurvature(origin, Task.Arena), Task.Damping.Value);
        NativeVector lengths = Task.Arena.Vector(checked((int)origin.Rows.Shape.Rows));
        RowLengths.Write(variables, origin.Rows, lengths, Task.Arena);
        var deck = new RowDeck(origin, lengths, Task.Seed, Task.Arena);
        var model = new ColumnModel(variables, origin, Task.Arena);
        return deck.MeanLipschitz > 0 ? new VrACoderSolver(model, origin, deck, Blocks(variables, 1), Task, Stiffness) : null;
    }
}
