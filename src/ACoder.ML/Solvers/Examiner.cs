using ACoder.ML.Certificates;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Decides what to offer the <see cref="Checker"/>, and when: always the model, and near the optimum a Newton step's dual point
/// and direction. It also decides when the usual steps are not enough, and the <see cref="ExactStepper"/> takes over.
/// </summary>
internal sealed class Examiner : IDisposable
{
    // An exact step is cheap if it takes no more than this many passes, or this many processor cycles.
    private const double CheapPasses = 30;
    private const double CheapCost = 1e7;

    // The inner solves are slow once they have cost this many exact steps, or one has taken this many cycles a column and more.
    private const double MostExactStepsOfWork = 4;
    private const int MostCyclesPerColumn = 30;
    private const int SpareCycles = 200;

    // Outer iterations after which cheap exact steps take over, with twice as many for a working set to grow; and any steps.
    private const int PatienceWhenCheap = 15;
    private const int Patience = 60;

    // For several scores a step may cost this many times more, as the other routes are slower; most so if they cannot sample rows.
    private const double ClassMatrixGain = 2;
    private const double ClassMatrixGainOverPasses = 10;

    // One step that gains nothing is usually a stale matrix.
    private const int MostIdleSteps = 2;

    // With no penalty the usual steps go this far inside the tolerance, so that one exact model proves and gives standard errors.
    private const double UnpenalisedShare = 1e-7;

    // A Newton step is worth a check once its decrement is this share of the objective, whatever the tolerance.
    private const double SettledShare = 1e-10;

    // Standard errors need the weights, which are only as good as the root of the gap. So a fit with no penalty goes on to this
    // share of its tolerance, while each step takes the gap below that share of the last.
    private const double PolishedExcess = 1e-5;
    private const double PolishGain = 0.5;

    // Each correction of a dual point gains some eight digits.
    private const int MostCorrections = 4;

    // After an offer that fell short, the next waits for up to this many iterations.
    private const int LongestDelay = 4;

    private readonly TrainingSet _data;
    private readonly Penalty _penalty;
    private readonly Checker _checker;
    private readonly SearchPoints _points;
    private readonly SolverSettings _settings;
    private readonly StepPlanner _planner;
    private readonly double _workBefore;
    private readonly Arena _arena = new();
    private readonly LooseColumns _loose;
    private readonly SeparationSearch? _separation;
    private double _objective = double.PositiveInfinity;
    private double _firstObjective;
    private double _goal = 1;
    private double _polishedExcess = double.PositiveInfinity;
    private bool _hasSettled;
    private bool _isTooWide;
    private int _offers;
    private int _delay;

    public Examiner(TrainingSet data, Penalty penalty, Checker checker, SearchPoints points, SolverSettings settings, StepPlanner planner)
    {
        _data = data;
        _penalty = penalty;
        _checker = checker;
        _points = points;
        _settings = settings;
        _planner = planner;
        _workBefore = planner.InnerWork;
        _loose = new LooseColumns(data, penalty, _arena);
        _separation = SeparationSearch.IfPossible(data, penalty, checker, _arena);
    }

    /// <summary>The best estimate of the gap over what the tolerance allows. It guides the steps, and proves nothing.</summary>
    public double Excess { get; private set; }

    /// <summary>About the factor by which the gradient has yet to fall. Under L1 alone the gap falls in proportion to it.</summary>
    public double Reduction => 1 / (_penalty.IsZero || Vectors.Sum(_penalty.L2) > 0 ? Math.Sqrt(Excess) : Excess);

    /// <summary>The exact stepper, once it has been needed.</summary>
    public ExactStepper? Exact { get; private set; }

    /// <summary>The point before the first exact step, in single precision.</summary>
    public RoundedModel? EarlierModel { get; private set; }

    /// <summary>Whether a fit that is proved should still take another step.</summary>
    public bool WantsPolish { get; private set; }

    private bool IsProved => _checker.Excess(_objective) <= _goal;

    /// <summary>The decrement below which a Newton step's dual point is worth checking.</summary>
    private double NearDecrement => Math.Max(_checker.Allowed(_objective), SettledShare * _objective);

    /// <summary>The cycles that no well-conditioned subproblem needs.</summary>
    public static int MostCycles(int columns) => MostCyclesPerColumn * columns + SpareCycles;

    /// <summary>Offers the current model, and estimates how far it has to go. It takes no pass.</summary>
    public void Measure(double objective)
    {
        Iterate at = _points.Current;
        double fall = _objective - objective;
        WantsPolish = false;
        // A fit that goes on after its proof wants a finer one: for its standard errors, or because rounding has spoiled it.
        if (_checker.Excess(_objective) <= 1)
            _goal = _penalty.IsZero ? PolishedExcess : StoppingRule.RoundingBoundExcess;
        _objective = objective;
        _firstObjective = Math.Max(_firstObjective, objective);
        _hasSettled = fall < NearDecrement;
        _checker.CheckModel(at, _points.Trial);
        Excess = _checker.Excess(objective);
        if (IsProved && _separation is null && !_penalty.IsZero)
            return;

        double allowed = _checker.Allowed(objective);
        _loose.Choose(at, objective, allowed);
        if (_loose.Columns.Count == 0)
            return;
        double estimate = _loose.EstimateGap(at, _points.Trial) / allowed;
        Excess = estimate < Excess ? estimate : Excess;
        Excess /= _penalty.IsZero ? UnpenalisedShare : 1;
    }

    /// <summary>Looks closer at the current point, if that is due.</summary>
    public void Review(int iteration, int idleSteps)
    {
        if (_separation?.TryModel(_points.Current) == true)
            return;

        bool isNear = _loose.Columns.Count > 0 && (Excess <= 1 || IsProved);
        bool isDue = isNear || _loose.HasFeatures && _hasSettled;
        bool mayBeExact = !_isTooWide && !double.IsInfinity(ExactModel.CostOf(_data, _loose.Columns.Count));
        bool prefersExact = mayBeExact && (Exact is not null || _penalty.IsZero);
        if (isDue && !prefersExact && (!IsProved || _separation is not null) && (--_delay < 0 || IsProved))
            OfferLooseStep();
        if (_checker.RunningOff is not null || IsProved && !prefersExact || !mayBeExact)
            return;

        bool isCheap = IsCheap(ExactModel.CostOf(_data, _data.Width));
        bool isLoose = _loose.HasFeatures && (isNear || isDue && isCheap && !_penalty.IsZero) || _penalty.IsZero && IsProved;
        if (Exact is not null || isLoose || idleSteps >= MostIdleSteps || IsSlow(iteration))
            OfferExactStep();
    }

    /// <summary>Builds the exact model at a point that is proved, for the sake of its rounding.</summary>
    public void Prepare()
    {
        if (Exact?.Model is null && !_isTooWide)
            BuildExactModel();
    }

    public void Dispose()
    {
        Exact?.Dispose();
        _arena.Dispose();
    }

    private bool BuildExactModel()
    {
        Exact ??= new ExactStepper(_data, _points);
        _isTooWide = !Exact.Examine(_penalty, _loose.Columns, mustBeTrue: _checker.Excess(_objective) <= 1);
        return !_isTooWide;
    }

    private void OfferExactStep()
    {
        if (!BuildExactModel())
            return;
        Offer(Exact!.Solver, Exact.Newton.Step);
        if (_checker.Excess(_objective) > 1)
        {
            EarlierModel ??= new RoundedModel(_data, _penalty, _points.Current, _points.Trial);
            return;
        }

        if (!_penalty.IsZero || _checker.RunningOff is not null || Exact.IsRobust && !BuildExactModel())
            return;
        double excess = _checker.Excess(_objective);
        WantsPolish = excess > PolishedExcess && excess < PolishGain * _polishedExcess;
        _polishedExcess = excess;
        if (!WantsPolish)
            Exact.Finish(_penalty);
    }

    private void OfferLooseStep()
    {
        ArenaMark before = _arena.Mark();
        var block = new Block(_data, _loose.Columns);
        var system = INewtonSystem.Create(_points.Current.Point.Exact(), block, _penalty, _arena);
        Offer(system, system.Solve(block.GradientAt(_points.Current), NearDecrement));
        _delay = Math.Min(_offers++ / 2, LongestDelay);
        _arena.Rewind(before);
    }

    /// <summary>Offers a short Newton step as a direction, and then as a dual point, corrected until that proves enough.</summary>
    private void Offer(INewtonSystem system, double[] step)
    {
        // An objective that falls to zero is never near its infimum as a share of itself.
        bool isNear = Math.Abs(system.Decrement) <= NearDecrement || IsProved;
        bool hasVanished = _objective <= _settings.Tolerance * _firstObjective;
        if ((isNear || hasVanished || _hasSettled) && _separation?.Search(_points.Current, system.Block, step) == true)
            return;
        if (!isNear || IsProved || !system.SeesEveryRow(_points.Current.Curvature))
            return;

        List<double[]> steps = [step];
        while (true)
        {
            double[] pulls = _checker.CheckDualPoint(new DualPoint(_points.Current, system.Block, steps), _points.Trial);
            if (IsProved || steps.Count > MostCorrections)
                return;
            double before = Math.Abs(system.Decrement);
            steps.Add(system.Solve(Array.ConvertAll(pulls, pull => -pull), NearDecrement));
            if (steps.Count > 2 && !(Math.Abs(system.Decrement) < before))
                return;
        }
    }

    private bool IsCheap(double cost) => cost <= Math.Max(CheapPasses * _data.Rows.Shape.Cost, CheapCost);

    private bool IsSlow(int iteration)
    {
        if (_data.Scores > 1 && WantsClassMatrix())
            return true;
        if (iteration == 0 || _settings.Form != SolverForm.Tuned)
            return false;

        double cost = ExactModel.CostOf(_data, _planner.ColumnCount);
        if (iteration >= Patience || _settings.Route != SolverRoute.Automatic)
            return iteration >= Patience;
        int patience = _planner.ColumnCount < _data.Width || Vectors.Sum(_penalty.L1) > 0 ? 2 * PatienceWhenCheap : PatienceWhenCheap;
        return _planner.InnerWork - _workBefore > Math.Max(MostExactStepsOfWork * cost, CheapCost)
            || IsCheap(cost) && (iteration >= patience || _planner.LastCycles >= MostCycles(_planner.ColumnCount));
    }

    /// <summary>
    /// Several scores have no single-precision Gram matrix, so on few features the exact steps are that route. They are slow on groups.
    /// </summary>
    private bool WantsClassMatrix() => _settings.Route == SolverRoute.GramMatrix
        || _settings is { Route: SolverRoute.Automatic, IsVarianceReduced: false } && _penalty.Groups is null
        && IsCheap(ExactModel.CostOf(_data, _data.Width) / (_data.Rows.IsAtHand ? ClassMatrixGain : ClassMatrixGainOverPasses));
}
