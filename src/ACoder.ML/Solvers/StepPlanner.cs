using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Prepares each subproblem and has A-CODER or VR-A-CODER solve it. Routes, samples and accuracy are chosen from
/// counted work and never from the clock, so that every run makes the same choices.
/// </summary>
internal sealed class StepPlanner(TrainingSet data, SolverSettings settings) : IDisposable
{
    private const double CoarsestReduction = 0.15;
    private const double FinestReduction = 0.01;

    private readonly Arena _arena = new();
    private readonly GramPlanner _gram = new(data);
    private readonly ColumnSet _columns = new(data.Width, data.Rows.Workspace.Arena);
    private double _lipschitz = 1;
    private double _caution = 1;
    private double _expectedCycles = 20;
    private double _lastDrift = double.PositiveInfinity;
    private double? _damping;
    private double _leastResidual = double.PositiveInfinity;
    private Penalty? _penalty;
    private long _steps;

    public SolverRoute Route { get; private set; } = settings.Route;

    /// <summary>Cycles of A-CODER or epochs of VR-A-CODER so far.</summary>
    public long InnerIterations { get; private set; }

    /// <summary>Whether the last subproblem began with a clearly smaller gradient than any before it for this penalty.</summary>
    public bool HasGained { get; private set; }

    /// <summary>Solves a subproblem around <paramref name="at"/>. The result is valid until the next call.</summary>
    /// <param name="penalty">The penalty on all weights.</param>
    /// <param name="at">The evaluated point.</param>
    /// <param name="enough">The reduction of the proximal gradient that should end the whole fit.</param>
    public (WorkingVariables Variables, NativeVector Solution) Solve(Penalty penalty, Iterate at, double enough)
    {
        _arena.Reset();
        WorkingSet.Choose(data, penalty, at, _gram.ReusableColumns, _columns, _arena);
        data.Rows.Workspace.Memory.RequireRoomFor(_columns.Count);
        Route = ChooseRoute();

        // With a rare class the first curvature is far below its bound of 1/4, and the weights of rare features overshoot.
        _damping ??= Math.Max(0.25 - at.Curvature, 0);
        var setting = new StepSetting(data, penalty, at, _columns, Route == SolverRoute.Direct ? 0 : _damping.Value);
        double outerCost = 1.5 * data.Rows.Shape.Cost + 60.0 * data.Width + (Route == SolverRoute.GramMatrix ? _gram.CostOf(_columns) : data.Rows.Shape.Cost);
        outerCost *= data.Rows.IsStreamed ? 5 : 1;
        InnerSolver solver = Route == SolverRoute.GramMatrix ? OnGramMatrix(setting) : OnRows(setting);

        // Solving the model more finely than it matches the loss is wasted.
        double wanted = Math.Clamp(0.1 * _lastDrift, FinestReduction, CoarsestReduction) / (data.Rows.IsStreamed && (Route == SolverRoute.GramMatrix || !_columns.IsIdentity) ? 10 : 1);
        enough = Math.Min(enough, 0.5);
        NativeVector solution = solver.Solve(new InnerGoal(Math.Max(enough, CoarsestReduction), Math.Max(enough, wanted), outerCost), data.Rows.Workspace);
        (_lipschitz, _expectedCycles) = (solver.Lipschitz, Math.Max(solver.Iterations, 0.5 * _expectedCycles));
        if (solver is VrACoderSolver sampled)
            _caution = Math.Max(1, 0.7 * sampled.Caution);
        HasGained = penalty != _penalty || solver.StartResidual < 0.7 * _leastResidual;
        (_leastResidual, _penalty) = (HasGained ? solver.StartResidual : _leastResidual, penalty);
        InnerIterations += solver.Iterations;
        _steps++;
        return (solver.Variables, solution);
    }

    /// <summary>Evaluates a trial point of the line search. A pass over streamed rows also gathers the next curvature.</summary>
    public void Evaluate(Iterate trial, Iterate from, bool isFullStep)
    {
        _gram.Retreat();
        if (isFullStep && data.Rows.IsStreamed && Route == SolverRoute.GramMatrix && _columns.IsIdentity)
            _gram.EvaluateAhead(trial, from, _columns, _arena);
        else
            trial.Evaluate();
    }

    /// <summary>Learns from the line search.</summary>
    /// <param name="drift">How far the step moved the rows' scores, as a weighted root mean square.</param>
    /// <param name="quality">The fall in the objective over the full step's first-order prediction; about 1/2 for a true model.</param>
    /// <param name="curvature">The loss's curvature in the bias, after the step.</param>
    public void Review(double drift, double quality, double curvature)
    {
        bool isGramInexact = Route == SolverRoute.GramMatrix && !_gram.IsExact;
        _gram.Review(_lastDrift = drift, hasFailed: isGramInexact && quality < 0.3);
        if (quality < 0.15 && drift > 0.2)
            _damping = Math.Max(_damping!.Value, 0.1 * curvature);
        else
            _damping = _damping > 0.03 * curvature ? 0.1 * _damping : 0;
    }

    /// <summary>Notes that no step along the last solution helped, and makes the next attempt a truer and more cautious one.</summary>
    public void Fail(double curvature)
    {
        Review(0, 0, curvature);
        (_lipschitz, _caution, HasGained) = (4 * _lipschitz, 4 * _caution, false);
    }

    public void Dispose()
    {
        _arena.Dispose();
        _gram.Dispose();
    }

    private ACoderSolver OnGramMatrix(StepSetting setting)
    {
        // More blocks take as many cycles, and each costs more.
        GramModel model = _gram.CreateModel(setting, _arena);
        return new ACoderSolver(model, Blocks(model, Math.Clamp(_columns.Count / 128, 2, 4)), _lipschitz, _arena);
    }

    private InnerSolver OnRows(StepSetting setting)
    {
        ModelPoint origin = setting.Origin.Point.Select(_columns, mustBeAtHand: settings.IsVarianceReduced, _arena);
        ColumnMoments moments = ColumnMoments.OfCurvature(origin, data.FitIntercept, _arena);
        var variables = new WorkingVariables(setting, moments, keepBias: Route == SolverRoute.Direct, _arena);
        Subproblem problem = Route == SolverRoute.Direct ? new DirectLoss(variables, origin, _arena) : new ColumnModel(variables, origin, _arena);

        // Here every block costs a pass over the rows, or a batch of them.
        int[] blocks = Blocks(problem, 1);
        return settings.IsVarianceReduced
            ? new VrACoderSolver(problem, origin, blocks, settings with { Seed = settings.Seed + (_steps << 32) }, _caution, _arena)
            : new ACoderSolver(problem, blocks, _lipschitz, _arena);
    }

    private SolverRoute ChooseRoute()
    {
        int size = _columns.Count, limit = data.Rows.Workspace.Memory.GramLimit;
        if (settings.Route == SolverRoute.GramMatrix && size > limit)
        {
            throw new InvalidOperationException(
                $"The option Route is GramMatrix, but the working set has {size} features and a Gram matrix holds at most {limit} within this memory budget. Use Automatic or Columns.");
        }

        if (settings.Route != SolverRoute.Automatic)
            return settings.Route;
        if (settings.IsVarianceReduced || size > limit || data.HasExtremeColumn)
            return SolverRoute.Columns;
        if (data.Rows.IsStreamed)
            return SolverRoute.GramMatrix;

        // A sparse working set holds the commonest columns, so it has more than its share of the nonzeros.
        RowShape shape = data.Rows.Shape;
        double share = (double)size / data.Width, productCost = shape.DenseCost * share + shape.SparseCost * Math.Sqrt(share) + 10 * shape.Rows;
        double byColumns = (_columns.IsIdentity ? 0 : shape.Cost) + (_expectedCycles + 1) * productCost;

        // Once the steps are small, a matrix serves for about three of them.
        double byGram = _gram.CostOf(_columns) / (_lastDrift < 1 ? 3 : 1) + (_expectedCycles + 30) * GramModel.CostOf(size);
        return byGram <= byColumns ? SolverRoute.GramMatrix : SolverRoute.Columns;
    }

    private int[] Blocks(Subproblem problem, int preferred)
    {
        int size = problem.Variables.Count, count = Math.Clamp(settings.Blocks ?? preferred, 1, Math.Max(size, 1));
        int grain = size >= 8 * count ? 8 : 1;
        int[] blocks = new int[count + 1];
        int made = 0;
        for (int j = 1; j < count; j++)
        {
            // A block ends where a group begins, and never inside one.
            int edge = (int)((long)size * j / count) / grain * grain;
            edge = problem.Variables.Penalty.Groups?.Of(edge)?[0] ?? edge;
            if (edge > blocks[made])
                blocks[++made] = edge;
        }

        blocks[++made] = size;
        Array.Resize(ref blocks, made + 1);
        return blocks;
    }
}
