using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Near its optimum, a wide lasso waits on a few columns: nearly equal rare ones, and the commonest. So a solve that is dearer
/// than an outer step is cut short, and followed by one on the worst columns alone, on a Gram matrix.
/// </summary>
internal sealed class FocusRoute(StepTask task) : GramRoute(task)
{
    private const double MostOuterStepsOfWork = 8;
    private const double NearDrift = 0.01;
    private const int FocusColumns = 512;

    public override ColumnSet? Prepared => null;

    /// <summary>The work at which a route's solve is cut short.</summary>
    public static double MostWork(StepTask task, Route route, double outerCost) =>
        route is FocusRoute || route is not GramRoute && Suits(task) ? MostOuterStepsOfWork * outerCost : double.PositiveInfinity;

    public override RouteCost? Estimate() =>
        Task.WasDear && Task.Drift < NearDrift && Suits(Task) ? new RouteCost(0, MemoryPlan.MatrixBytes(FocusColumns)) : null;

    protected override InnerSolver CreateSolver()
    {
        KeepWorstColumns();
        Task.NoteColumns();
        return base.CreateSolver();
    }

    protected override InnerGoal GoalFor(double enough, double outerCost) => new(CoarsestReduction, FinestReduction, outerCost);

    /// <summary>A solve on so few columns says nothing of the next whole one.</summary>
    protected override bool Learn(InnerSolver solver, double outerCost) => Task.WasDear = false;

    private static bool Suits(StepTask task) =>
        task is { Settings: { Route: SolverRoute.Automatic, IsVarianceReduced: false }, Penalty: { HasL1: true, HasL2: false } }
        && task.Columns.Count > 2 * FocusColumns && task.Data is { Scores: 1, Features.HasExtreme: false } && task.Penalty.Groups is null;

    /// <summary>Those whose conditions for optimality are worst broken.</summary>
    [MethodImpl(Compile.Hot)]
    private void KeepWorstColumns()
    {
        ColumnSet columns = Task.Columns;
        Penalty penalty = Task.Penalty;
        NativeVector pulls = Data.CentredPulls(Task.Current, Task.Arena);
        NativeVector violations = Task.Arena.Vector(columns.Count);
        NativeArray<int> candidates = Task.Arena.Array<int>(columns.Count);
        for (int a = 0; a < columns.Count; a++)
        {
            int j = candidates[a] = columns.Indices[a];
            double weight = Task.Current.Coefficients[j];
            double pull = weight == 0 ? Penalty.Shrink(pulls[j], penalty.L1[j], 0) : pulls[j] - Math.CopySign(penalty.L1[j], weight);
            violations[a] = penalty.Blocks(j, weight, pull) ? 0 : Math.Abs(pull);
        }

        double threshold = WorkingSet.Largest(Task.Arena.Copy(violations), FocusColumns);
        columns.Clear();
        for (int a = 0; a < violations.Length && columns.Count < FocusColumns; a++)
        {
            if (violations[a] >= threshold)
                columns.Add(candidates[a]);
        }
    }
}
