using ACoder.ML.Problems;

namespace ACoder.ML.Routes;

/// <summary>A-CODER on the working set's columns, at a pass over them for each block. It takes any problem, however it is stored.</summary>
internal sealed class ColumnsRoute(StepTask task) : ScaledRoute(task)
{
    public override SolverRoute Name => SolverRoute.Columns;

    /// <summary>It claims no room, as the last resort. Its step checks its vectors against the whole budget.</summary>
    public override RouteCost? Estimate() => Task.Allows(Name) ? CostOfProducts(Task.ExpectedCycles + 1) with { Bytes = 0 } : null;

    protected override InnerSolver CreateSolver()
    {
        ModelPoint origin = Task.Current.Point.On(Task.Columns, mustBeAtHand: false, Task.Arena);
        var variables = new WorkingVariables(Task, ColumnMoments.OfCurvature(origin, Task.Arena), Task.Damping.Value);
        return new ACoderSolver(new ColumnModel(variables, origin, Task.Arena), Blocks(variables, 1), Stiffness, Task.Arena);
    }
}
