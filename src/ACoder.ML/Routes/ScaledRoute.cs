using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>A route that runs a recurrence on a quadratic model of the loss, in <see cref="WorkingVariables"/>.</summary>
internal abstract class ScaledRoute(StepTask task) : Route(task)
{
    // Solving the model more finely than it matches the loss is wasted. It matches to about this share of the last drift.
    protected const double CoarsestReduction = 0.15;
    protected const double FinestReduction = 0.01;
    private const double ReductionPerDrift = 0.1;

    // A pass over streamed rows costs this many in memory. Where cycles need none, a solve then goes this much further.
    private const double StreamedCost = 5;
    private const double StreamedFineness = 10;

    // Aim at half of what the tolerance allows, so that one more step is seldom needed. Even a last solve halves its residual,
    // or its step could be too small to measure.
    private const double Aim = 0.5;

    // A subproblem that starts below this share of the least residual so far is progress.
    private const double ResidualGain = 0.7;

    // After a failed step, L grows by this factor.
    private const double CautionAfterFailure = 4;

    // A quadratic model moves the score of a well-fitted row by only about one, so a step this long may have fallen short.
    private const double LongDrift = 0.3;

    // The work for each row of a product, and for each weight in an outer step's own loops. An evaluation is this many products.
    private const double RowCost = 10;
    private const double WeightCost = 60;
    private const double EvaluationCost = 1.5;

    // No well-conditioned subproblem needs this many cycles a column and more.
    private const int MostCyclesPerColumn = 30;
    private const int SpareCycles = 200;

    // Blocks end on whole vectors where they are long enough.
    private const int BlockGrain = 8;

    /// <summary>A-CODER's L from the last solve, or the factor on VR-A-CODER's first guess at it.</summary>
    protected double Stiffness { get; private set; } = 1;

    /// <summary>The cycles of A-CODER that one iteration is worth.</summary>
    protected virtual double CyclesPerIteration => 1;

    /// <summary>The work before the first iteration.</summary>
    protected virtual double SetUpCost => Data.Rows.Shape.Cost;

    /// <summary>The work of one product with the working set's columns.</summary>
    private double ProductCost => (Data.Rows.Shape.Cost * Task.ShareOfEntries + RowCost * Data.Rows.Shape.Rows) * PassFactor;

    /// <summary>The work of a step apart from its inner solve.</summary>
    private double OuterCost => (EvaluationCost * Data.Rows.Shape.Cost + WeightCost * Data.Layout.Size + SetUpCost) * PassFactor;

    private double PassFactor => Data.Rows.IsStreamed ? StreamedCost : 1;

    public override StepOutcome? Step()
    {
        Data.Rows.Workspace.Memory.RequireRoomFor(Task.Columns.Count);
        ArenaMark before = Task.Arena.Mark();
        if (CreateSolver() is not { } solver)
            return null;
        double outerCost = OuterCost;
        InnerGoal goal = GoalFor(Math.Min(Aim * Task.Reduction, Aim), outerCost);
        int mostCycles = MostCyclesPerColumn * Task.Columns.Size + SpareCycles;
        if (Task.Settings.Route == SolverRoute.Automatic)
            goal = goal with { MostWork = Math.Min(FocusRoute.MostWork(Task, this, outerCost), mostCycles * solver.IterationCost) };
        NativeVector solution = solver.Solve(goal, Data.Rows.Workspace);
        bool hasGained = Learn(solver, outerCost);
        Task.WorkSpent += solver.Work + (solver.Iterations >= mostCycles ? ExactRoute.CheapCost : 0);

        // The search takes over the solver's memory, so the step waits in the trial point.
        NativeVector step = Task.Points.Trial.Gradient.Slice(0, Task.Columns.Size);
        solver.Variables.ToStep(solution, step);
        Task.Arena.Rewind(before);
        Move? move = new LineSearch(this, Task, Task.Columns, Task.Arena.Copy(step)).Run();
        Stiffness = solver.NextStiffness * (move is null ? CautionAfterFailure : 1);
        Review(move ?? default);
        return new StepOutcome(solver.Iterations, hasGained && move is not null, IsVarianceReduced: solver is not ACoderSolver);
    }

    public override bool CarriesOn(double drift) => drift > LongDrift && !Data.Rows.IsStreamed;

    /// <summary>Null if the route cannot serve these columns after all.</summary>
    protected abstract InnerSolver? CreateSolver();

    /// <param name="enough">The reduction of the proximal gradient that should end the whole fit.</param>
    /// <param name="outerCost">What is saved if a finer solve spares an outer step.</param>
    protected virtual InnerGoal GoalFor(double enough, double outerCost)
    {
        double wanted = Math.Clamp(ReductionPerDrift * Task.Drift, FinestReduction, CoarsestReduction);
        if (Data.Rows.IsStreamed && (Name == SolverRoute.GramMatrix || !Task.Columns.IsIdentity))
            wanted /= StreamedFineness;
        return new InnerGoal(Math.Max(enough, CoarsestReduction), Math.Max(enough, wanted), outerCost);
    }

    /// <summary>Tells the task what the solve took, and returns whether it began nearer the optimum than any before.</summary>
    protected virtual bool Learn(InnerSolver solver, double outerCost)
    {
        Task.WasDear = solver.Work > outerCost && Name == SolverRoute.Columns;
        Task.NoteCycles(solver.Iterations * CyclesPerIteration);
        bool hasGained = solver.StartResidual < ResidualGain * Task.LeastResidual;
        Task.LeastResidual = hasGained ? solver.StartResidual : Task.LeastResidual;
        return hasGained;
    }

    protected virtual void Review(Move move) => Task.NoteMove(move);

    /// <summary>The cost of a step that takes this many products with a copy of the working set's columns.</summary>
    protected RouteCost CostOfProducts(double products) => new(
        (Task.Columns.IsIdentity ? 0 : Data.Rows.Shape.Cost) + products * ProductCost,
        Data.Rows.Workspace.Memory.VectorBytes(Task.Columns.Count));

    /// <summary>Where each block of coefficients begins, and where the last ends. None ends inside a term or a group.</summary>
    protected int[] Blocks(WorkingVariables variables, int preferred)
    {
        int terms = variables.Layout.Terms;
        int count = Math.Clamp(Task.Settings.Blocks ?? preferred, 1, Math.Max(terms, 1));
        int grain = terms >= BlockGrain * count ? BlockGrain : 1;
        int[] blocks = new int[count + 1];
        int made = 0;
        for (int j = 1; j < count; j++)
        {
            int edge = (int)((long)terms * j / count) / grain * grain;
            edge = (variables.Penalty.Groups?.Of(edge)?[0] ?? edge) * Data.Scores;
            if (edge > blocks[made])
                blocks[++made] = edge;
        }

        blocks[++made] = variables.Count;
        Array.Resize(ref blocks, made + 1);
        return blocks;
    }
}
