using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>How a fit is going, which guides the next step.</summary>
/// <param name="Reduction">About the factor by which the optimality violation has yet to fall.</param>
/// <param name="IsStalled">Whether the steps have stopped gaining.</param>
/// <param name="Unpenalised">The columns that a proof needs a Newton step on, if they are known.</param>
/// <param name="AllowedGap">The duality gap that would end the fit, or zero if it needs no proof or has stalled.</param>
internal readonly record struct Assessment(double Reduction, bool IsStalled = false, ColumnSet? Unpenalised = null, double AllowedGap = 0);

/// <summary>
/// Decides what to give the <see cref="Checker"/>, and when: always the model, and near the optimum a Newton step's dual point and
/// direction. The step is the direct solver's where that is in use or is needed, and otherwise one on the unpenalised columns. It
/// never moves the model.
/// </summary>
internal sealed class Prover
{
    /// <summary>This far inside the tolerance, only the rounding of the weights can be keeping a model out of it.</summary>
    public const double RoundingBoundExcess = 0.01;

    // An exact model is cheap if it takes no more than this many passes.
    private const double CheapPasses = 30;

    // With no penalty the usual steps go this far inside the tolerance, so that one exact model proves and gives standard errors.
    private const double UnpenalisedShare = 1e-7;

    // Standard errors need the weights, which are only as good as the root of the gap. So a fit with no penalty goes on to this
    // share of its tolerance, while each step takes the gap below that share of the last.
    private const double PolishedExcess = 1e-5;
    private const double PolishGain = 0.5;

    // A Newton step is worth a check once its decrement is this share of the objective, whatever the tolerance.
    private const double SettledShare = 1e-10;

    // An estimate is trusted to within this factor, so that a fit near its rounding is still checked.
    private const double MostOptimism = 64;

    // Each correction of a dual point gains some eight digits.
    private const int MostCorrections = 4;

    private readonly TrainingSet _data;
    private readonly Penalty _penalty;
    private readonly SearchPoints _points;
    private readonly Checker _checker;
    private readonly DirectSteps _direct;
    private readonly NewtonSystems _systems;
    private readonly UnpenalisedColumns _unpenalised;
    private readonly SeparationSearch? _separation;
    private double _objective = double.PositiveInfinity;
    private double _firstObjective;
    private double _goal = 1;
    private double _polishedExcess = double.PositiveInfinity;
    private bool _hasSettled;

    /// <summary>The factor by which estimates of the gap have been found too low.</summary>
    private double _optimism = 1;

    /// <summary>Whether the gap is mostly in columns that a step on the unpenalised ones would leave as they are.</summary>
    private bool _waitsOnOthers;

    public Prover(TrainingSet data, Penalty penalty, SearchPoints points, Checker checker, DirectSteps direct, Arena arena)
    {
        _data = data;
        _penalty = penalty;
        _points = points;
        _checker = checker;
        _direct = direct;
        _systems = new NewtonSystems(data);
        _separation = SeparationSearch.IfPossible(data, penalty, checker, _systems, arena);
        _unpenalised = new UnpenalisedColumns(data, penalty, arena);
    }

    /// <summary>The best estimate of the gap over what the tolerance allows. It guides the steps, and proves nothing.</summary>
    public double Excess { get; private set; }

    /// <summary>Whether a fit that is proved should still take another step.</summary>
    public bool WantsPolish { get; private set; }

    /// <summary>The direct solution at a proved optimum with no penalty, once it needs no more polish.</summary>
    public DirectSolution? Polished { get; private set; }

    public ColumnSet Unpenalised => _unpenalised.Columns;

    public Assessment Assess(bool isStalled)
    {
        double allowed = Math.Min(_goal * _checker.Allowed(_objective), DualFeasibility.LargestGap * _objective);
        return new(Reduction, isStalled, Unpenalised, isStalled ? 0 : allowed);
    }

    /// <summary>Under L1 alone the gap falls in proportion to the optimality violation, and otherwise as its square.</summary>
    private double Reduction => 1 / (_penalty.IsZero || _penalty.HasRidge ? Math.Sqrt(Excess) : Excess);

    private Iterate Current => _points.Current;

    private bool IsProved => _checker.Excess(_objective) <= _goal;

    private bool NeedsNewtonStep => Unpenalised.Count > 0 || Current.BiasGradients.Length > 1;

    /// <summary>The decrement below which a Newton step's dual point is worth checking.</summary>
    private double NearDecrement => Math.Max(_checker.Allowed(_objective), SettledShare * _objective);

    /// <summary>Has the current model checked, and estimates how far it has to go. It takes no pass.</summary>
    public void Measure(double objective)
    {
        // A fit that goes on after its proof wants a finer one: for its standard errors, or because rounding has spoiled it.
        if (_checker.Excess(_objective) <= 1)
            _goal = _penalty.IsZero ? PolishedExcess : RoundingBoundExcess;
        double fall = _objective - objective;
        _objective = objective;
        _firstObjective = Math.Max(_firstObjective, objective);
        _hasSettled = fall < NearDecrement;
        WantsPolish = false;
        Polished = null;

        _checker.CheckModel(Current, _points.Trial);
        Excess = _checker.Excess(objective);
        if (IsProved && _separation is null && !_penalty.IsZero)
            return;

        double allowed = _checker.Allowed(objective);
        _unpenalised.Choose(Current, objective, allowed);
        (double own, double others) = NeedsNewtonStep ? _unpenalised.EstimateGap(Current, _points.Trial) : (double.PositiveInfinity, 0);
        double estimate = _optimism * (own + others) / allowed;
        _waitsOnOthers = others > Math.Max(own, allowed);
        Excess = (estimate < Excess ? estimate : Excess) / (_penalty.IsZero && NeedsNewtonStep ? UnpenalisedShare : 1);
    }

    /// <summary>Looks closer at the current point, if that is due.</summary>
    public void Review(bool isStalled)
    {
        if (_separation?.TryModel(Current) == true)
            return;
        bool isNear = NeedsNewtonStep && (Excess <= 1 || IsProved);
        bool isDue = isNear || Unpenalised.Count > 0 && _hasSettled || NeedsNewtonStep && isStalled;
        bool mayBeDirect = !_direct.IsTooWide && _systems.CanFactorise(Unpenalised.Count);
        bool prefersDirect = mayBeDirect && (_direct.IsActive || _penalty.IsZero);
        if (isDue && !prefersDirect && (!IsProved && (isStalled || !_waitsOnOthers) || _separation is not null))
            CheckUnpenalisedStep();
        if (_checker.RunningOff is not null || IsProved && !prefersDirect || !mayBeDirect)
            return;

        double cheapCost = Math.Max(CheapPasses * _data.Rows.Shape.Cost, SolverChoice.CheapCost);
        bool isCheap = ExactModel.CostOf(_data, _data.Width) <= cheapCost && !_penalty.IsZero;
        if (_direct.IsActive || Unpenalised.Count > 0 && (isNear || isDue && isCheap) || _penalty.IsZero && (IsProved || isNear))
            CheckDirectStep();
    }

    /// <summary>The estimate takes all classes' biases to be alike, and a rare class's is far less stiff.</summary>
    private void Recalibrate(double trueExcess)
    {
        double factor = Math.Clamp(trueExcess / Excess, 1, MostOptimism / _optimism);
        if (factor > 1)
            (_optimism, Excess) = (factor * _optimism, factor * Excess);
    }

    private void CheckDirectStep()
    {
        if (_direct.Solve(Unpenalised, mustBeTrue: _checker.Excess(_objective) <= 1) is not { } solution)
            return;
        Check(solution.Solver, solution.Step);
        double excess = _checker.Excess(_objective);
        bool isUnpenalisedOptimum = excess <= 1 && _penalty.IsZero && _checker.RunningOff is null;
        if (!isUnpenalisedOptimum || _direct.Solve(Unpenalised, mustBeTrue: true) is not { } last)
            return;
        WantsPolish = excess > PolishedExcess && excess < PolishGain * _polishedExcess;
        Polished = WantsPolish ? null : last;
        _polishedExcess = excess;
    }

    private void CheckUnpenalisedStep()
    {
        using var arena = new Arena();
        INewtonSystem system = _systems.At(Current.Point.Exact(), Unpenalised, _penalty, arena);
        Check(system, system.Solve(Unpenalised.Gather(Current.Gradient), NearDecrement));
    }

    /// <summary>Has a short Newton step checked as a direction, and then as a dual point, corrected until that proves enough.</summary>
    private void Check(INewtonSystem system, double[] step)
    {
        // An objective that falls to zero is never near its infimum as a share of itself.
        bool isNear = Math.Abs(system.Decrement) <= NearDecrement || IsProved;
        bool hasVanished = _objective <= _checker.Tolerance * _firstObjective;
        if ((isNear || hasVanished || _hasSettled) && _separation?.Search(Current, system.Columns, step) == true)
            return;
        if (!isNear && Unpenalised.Count == 0)
            Recalibrate(system.Decrement / NearDecrement);
        if (!isNear || IsProved || !system.SeesEveryRow(Current.Curvature))
            return;

        List<double[]> steps = [step];
        while (true)
        {
            double[]? correlations = _checker.CheckDualPoint(new DualPoint(Current, system.Columns, steps), _points.Trial);
            if (correlations is null && !IsProved && Unpenalised.Count == 0)
                Recalibrate(_checker.Excess(_objective));
            if (correlations is null || IsProved || steps.Count > MostCorrections)
                return;
            double before = Math.Abs(system.Decrement);
            steps.Add(system.Solve(Array.ConvertAll(correlations, correlation => -correlation), NearDecrement));
            if (steps.Count > 2 && !(Math.Abs(system.Decrement) < before))
                return;
        }
    }
}
