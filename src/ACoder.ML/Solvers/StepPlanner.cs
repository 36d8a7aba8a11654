using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Prepares each subproblem and has A-CODER or VR-A-CODER solve it. Routes, samples and accuracy are chosen from
/// counted work and never from the clock, so that every run makes the same choices.
/// </summary>
internal sealed unsafe class StepPlanner(TrainingSet data, SolverSettings settings) : IDisposable
{
    private readonly Arena _arena = new();
    private readonly GramCache _gram = new(data);
    private readonly ColumnSet _columns = new(data.Width, data.Rows.Workspace.Arena);
    private double _lipschitz = 1;
    private double _expectedCycles = 20;
    private double _sampleGrowth = 1;
    private double _lastDrift = double.PositiveInfinity;
    private bool _wasExact;
    private int _steps;

    public SolverRoute Route { get; private set; } = settings.Route;

    /// <summary>Cycles of A-CODER or epochs of VR-A-CODER so far.</summary>
    public long InnerIterations { get; private set; }

    /// <summary>Solves a subproblem around <paramref name="at"/>. The result is valid until the next call.</summary>
    /// <param name="penalty">The penalty on all weights.</param>
    /// <param name="at">The evaluated point.</param>
    /// <param name="enough">The reduction of the proximal gradient that should end the whole fit.</param>
    public (WorkingVariables Variables, NativeVector Solution) Solve(Penalty penalty, Iterate at, double enough)
    {
        _arena.Reset();
        WorkingSet.Choose(data, penalty, at, _columns, _arena);
        double outerCost = 1.5 * data.Rows.Shape.Cost + 60.0 * data.Width;
        Route = ChooseRoute();

        InnerSolver solver;
        Subproblem problem;
        _wasExact = true;
        if (Route == SolverRoute.GramMatrix)
        {
            outerCost += RefreshGram(at);
            problem = _gram.CreateModel(penalty, at, _columns, _arena);
            solver = new ACoderSolver(problem, Blocks(problem, (int)Tune.Blocks), _lipschitz, _arena);
        }
        else
        {
            ModelPoint origin = at.Point.Select(_columns, _arena);
            ColumnMoments moments = ColumnMoments.OfCurvature(origin, data.FitIntercept, _arena);
            var variables = new WorkingVariables(data, penalty, at, _columns, moments, keepBias: Route == SolverRoute.Direct, _arena);
            problem = Route == SolverRoute.Direct ? new DirectLoss(variables, origin, _arena) : new ColumnModel(variables, origin, _arena);
            outerCost += data.Rows.Shape.Cost + problem.GradientCost;
            solver = settings.IsVarianceReduced
                ? new VrACoderSolver(problem, origin, Blocks(problem, 1), settings, settings.Seed + ((long)_steps << 32), _arena)
                : new ACoderSolver(problem, Blocks(problem, 1), _lipschitz, _arena);
        }

        // Solving the model more finely than it matches the loss is wasted.
        double needed = Math.Max(enough, Tune.Eta), wanted = Math.Max(enough, Math.Clamp(0.1 * _lastDrift, Tune.EtaMin, Tune.Eta));
        NativeVector solution = solver.Solve(new InnerGoal(Math.Min(needed, 0.5), Math.Min(wanted, 0.5), outerCost), data.Rows.Workspace);
        (_lipschitz, _expectedCycles) = (solver.Lipschitz, Math.Max(solver.Iterations, 0.5 * _expectedCycles));
        InnerIterations += solver.Iterations;
        _steps++;
        if (Tune.Trace)
            Console.Write($"  {Route} k={_columns.Count} sample={_gram.SampleSize:0} drift={_gram.Drift:0.000} cycles={solver.Iterations} red={solver.Reduction:0.0e0} L={solver.Lipschitz:0.00} t={data.Rows.Workspace.Elapsed.TotalMilliseconds:0.00}");
        return (problem.Variables, solution);
    }

    /// <summary>Learns from the line search.</summary>
    /// <param name="drift">How far the step moved the rows' scores, as a weighted root mean square.</param>
    /// <param name="wasPoor">Whether the model predicted the step badly.</param>
    /// <returns>Whether the next model can be made better than the last.</returns>
    public bool Review(double drift, bool wasPoor)
    {
        _gram.Drift += _lastDrift = drift;
        if (wasPoor && !_wasExact)
        {
            _sampleGrowth *= _gram.Drift == drift ? 3 : 1;
            _gram.Drift = double.PositiveInfinity;
        }

        return !_wasExact;
    }

    public void Dispose()
    {
        _arena.Dispose();
        _gram.Dispose();
    }

    private SolverRoute ChooseRoute()
    {
        if (settings.Route == SolverRoute.GramMatrix && _columns.Count > GramCache.MaximumSize)
        {
            throw new InvalidOperationException(
                $"Options.Route is GramMatrix, but the working set has {_columns.Count} features and a Gram matrix is built for at most {GramCache.MaximumSize}. Use Automatic or Columns.");
        }

        if (settings.Route != SolverRoute.Automatic)
            return settings.Route;
        if (settings.IsVarianceReduced || _columns.Count > GramCache.MaximumSize || data.HasExtremeColumn)
            return SolverRoute.Columns;

        double share = (double)_columns.Count / data.Width, passCost = data.Rows.Shape.Cost;
        double sparseShare = Math.Sqrt(share), productCost = data.Rows.Shape.DenseCost * share + data.Rows.Shape.SparseCost * sparseShare;
        double byColumns = passCost + (_expectedCycles + 1) * productCost;
        double byGram = (CanReuseGram() ? 0 : GramCost(SampleSize())) + (_expectedCycles + 30) * GramModel.CostOf(_columns.Count);
        return byGram <= byColumns ? SolverRoute.GramMatrix : SolverRoute.Columns;
    }

    private bool CanReuseGram() => _gram.Drift < Tune.Drift && _gram.SampleSize >= SampleSize() && _gram.Covers(_columns);

    /// <summary>Builds the Gram matrix unless the last one will do, and returns the cost.</summary>
    private double RefreshGram(Iterate at)
    {
        double cost = 0;
        if (!CanReuseGram())
        {
            cost = GramCost(SampleSize());
            _gram.Build(at, _columns, SampleSize(), cost / data.Rows.Shape.Cost, _arena);
        }

        _wasExact = _gram.Drift == 0 && double.IsInfinity(_gram.SampleSize);
        return cost;
    }

    /// <summary>As many rows as a few passes pay for, and more once the steps are small enough for accuracy to tell.</summary>
    private double SampleSize()
    {
        RowShape shape = data.Rows.Shape;
        double affordable = shape.Rows * shape.Cost / GramCost(double.PositiveInfinity);
        double size = Math.Max(Tune.Sample * affordable / 4, (Tune.B + 8) * (_columns.Count + 64)) * _sampleGrowth * (_lastDrift < 0.5 ? 4 : 1);
        return size < 0.7 * shape.Rows ? size : double.PositiveInfinity;
    }

    private double GramCost(double sampleSize)
    {
        RowShape shape = data.Rows.Shape;
        double size = _columns.Count, width = data.Width;
        double perPass = shape.DenseGramCost * size * (size + 96) / (width * (width + 96)) + shape.SparseCost + (shape.SparseGramCost - shape.SparseCost) * size / width;
        return perPass * Math.Min(1, sampleSize / shape.Rows) + 10 * size * size + 4 * shape.Rows;
    }

    private int[] Blocks(Subproblem problem, int preferred)
    {
        int size = problem.Variables.Count;
        int count = Math.Clamp(settings.Blocks ?? (Tune.C > 0 ? preferred : Math.Min(preferred, (size + 31) / 32)), 1, Math.Max(size, 1));
        int[] blocks = new int[count + 1];
        int grain = size >= 16 * count ? 8 : 1;
        for (int j = 1; j < count; j++)
            blocks[j] = (int)((long)size * j / count) / grain * grain;
        blocks[count] = size;
        return blocks;
    }
}
