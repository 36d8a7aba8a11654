using ACoder.ML.Problems;

namespace ACoder.ML.Routes;

/// <summary>VR-A-CODER on mini-batches. It serves the trainers that must sample rows, where one row a step does not.</summary>
internal sealed class MiniBatchRoute(StepTask task) : ScaledRoute(task)
{
    public override SolverRoute Name => SolverRoute.Columns;

    /// <summary>It is their last resort, as <see cref="ColumnsRoute"/> is the others'.</summary>
    public override RouteCost? Estimate() =>
        Task.Allows(Name) && Task.Settings.IsVarianceReduced ? CostOfProducts(Task.ExpectedCycles + 1) with { Bytes = 0 } : null;

    protected override InnerSolver CreateSolver()
    {
        ModelPoint origin = Task.Current.Point.On(Task.Columns, mustBeAtHand: true, Task.Arena);
        var variables = new WorkingVariables(Task, ColumnMoments.OfCurvature(origin, Task.Arena), Task.Damping.Value);
        return new VrACoderSolver(new ColumnModel(variables, origin, Task.Arena), origin, Blocks(variables, 1), Task, Stiffness);
    }
}
