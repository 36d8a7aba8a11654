using ACoder.ML.Certificates;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Routes;

namespace ACoder.ML.Proofs;

/// <summary>
/// Decides what to offer the <see cref="Checker"/>, and when: always the model, and near the optimum a Newton step's dual point
/// and direction. The step is the exact route's where that is in use or is needed, and otherwise one on the loose columns.
/// </summary>
internal sealed class Examiner(StepTask task, Checker checker, ExactRoute exact, Arena arena)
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

    // Each correction of a dual point gains some eight digits.
    private const int MostCorrections = 4;

    private readonly SeparationSearch? _separation = SeparationSearch.IfPossible(task.Data, task.Penalty, checker, arena);
    private double _objective = double.PositiveInfinity;
    private double _firstObjective;
    private double _goal = 1;
    private double _polishedExcess = double.PositiveInfinity;
    private bool _hasSettled;

    /// <summary>Whether the gap is mostly in columns that a step on the loose ones would leave as they are.</summary>
    private bool _waitsOnOthers;

    /// <summary>The best estimate of the gap over what the tolerance allows. It guides the steps, and proves nothing.</summary>
    public double Excess { get; private set; }

    /// <summary>Whether a fit that is proved should still take another step.</summary>
    public bool WantsPolish { get; private set; }

    private Penalty Penalty => task.Penalty;

    private bool IsProved => checker.Excess(_objective) <= _goal;

    private bool NeedsNewtonStep => task.Loose.Count > 0 || task.Current is { BiasGradients.Length: > 0, UpPull.Length: 0 };

    /// <summary>The decrement below which a Newton step's dual point is worth checking.</summary>
    private double NearDecrement => Math.Max(checker.Allowed(_objective), SettledShare * _objective);

    /// <summary>Offers the current model, and estimates how far it has to go. It takes no pass.</summary>
    public void Measure(double objective)
    {
        // A fit that goes on after its proof wants a finer one: for its standard errors, or because rounding has spoiled it.
        if (checker.Excess(_objective) <= 1)
            _goal = Penalty.IsZero ? PolishedExcess : RoundingBoundExcess;
        double fall = _objective - objective;
        _objective = objective;
        _firstObjective = Math.Max(_firstObjective, objective);
        _hasSettled = fall < NearDecrement;
        WantsPolish = false;

        checker.CheckModel(task.Current, task.Points.Trial);
        Excess = checker.Excess(objective);
        if (!IsProved || _separation is not null || Penalty.IsZero)
        {
            LooseColumns.Choose(task, objective, checker.Allowed(objective));
            (double own, double others) = NeedsNewtonStep ? LooseColumns.EstimateGap(task) : (double.PositiveInfinity, 0);
            double estimate = (own + others) / checker.Allowed(objective);
            _waitsOnOthers = !task.IsStalled && others > Math.Max(own, checker.Allowed(objective));
            Excess = (estimate < Excess ? estimate : Excess) / (Penalty.IsZero && NeedsNewtonStep ? UnpenalisedShare : 1);
        }

        task.Objective = objective;
        task.AllowedGap = checker.Allowed(objective) * (Penalty.IsZero ? UnpenalisedShare : _goal);

        // Under L1 alone the gap falls in proportion to the gradient, and otherwise as its square.
        task.Reduction = 1 / (Penalty.IsZero || Penalty.HasL2 ? Math.Sqrt(Excess) : Excess);
    }

    /// <summary>Looks closer at the current point, if that is due.</summary>
    public void Review()
    {
        if (_separation?.TryModel(task.Current) == true)
            return;

        bool isNear = NeedsNewtonStep && (Excess <= 1 || IsProved);
        bool isDue = isNear || task.Loose.Count > 0 && _hasSettled || NeedsNewtonStep && task.IsStalled;
        bool mayBeExact = !exact.IsTooWide && !double.IsInfinity(ExactModel.CostOf(task.Data, task.Loose.Count));
        bool prefersExact = mayBeExact && (exact.IsActive || Penalty.IsZero);
        if (isDue && !prefersExact && (!IsProved && !_waitsOnOthers || _separation is not null))
            OfferLooseStep();
        if (checker.RunningOff is not null || IsProved && !prefersExact || !mayBeExact)
            return;

        double cheapCost = Math.Max(CheapPasses * task.Data.Rows.Shape.Cost, ExactRoute.CheapCost);
        bool isCheap = ExactModel.CostOf(task.Data, task.Data.Width) <= cheapCost && !Penalty.IsZero;
        if (exact.IsActive || task.Loose.Count > 0 && (isNear || isDue && isCheap) || Penalty.IsZero && IsProved)
            OfferExactStep();
    }

    private void OfferExactStep()
    {
        if (!exact.Examine(mustBeTrue: checker.Excess(_objective) <= 1))
            return;
        Offer(exact.Solver, exact.NewtonStep);
        double excess = checker.Excess(_objective);
        if (excess > 1 || !Penalty.IsZero || checker.RunningOff is not null || exact.IsRobust && !exact.Examine(mustBeTrue: true))
            return;

        WantsPolish = excess > PolishedExcess && excess < PolishGain * _polishedExcess;
        _polishedExcess = excess;
        if (!WantsPolish)
            exact.Finish();
    }

    private void OfferLooseStep()
    {
        task.Arena.Reset();
        INewtonSystem system = ConjugateGradients.OrFactorised(task.Data, task.Current.Point.Exact(), task.Loose, Penalty, task.Arena);
        Offer(system, system.Solve(task.Loose.Gather(task.Current.Gradient), NearDecrement));
    }

    /// <summary>Offers a short Newton step as a direction, and then as a dual point, corrected until that proves enough.</summary>
    private void Offer(INewtonSystem system, double[] step)
    {
        // An objective that falls to zero is never near its infimum as a share of itself.
        bool isNear = Math.Abs(system.Decrement) <= NearDecrement || IsProved;
        bool hasVanished = _objective <= task.Settings.Tolerance * _firstObjective;
        if ((isNear || hasVanished || _hasSettled) && _separation?.Search(task.Current, system.Columns, step) == true)
            return;
        if (!isNear || IsProved || !system.SeesEveryRow(task.Current.Curvature))
            return;

        List<double[]> steps = [step];
        while (true)
        {
            double[] pulls = checker.CheckDualPoint(new DualPoint(task.Current, system.Columns, steps), task.Points.Trial);
            if (IsProved || steps.Count > MostCorrections)
                return;
            double before = Math.Abs(system.Decrement);
            steps.Add(system.Solve(Array.ConvertAll(pulls, pull => -pull), NearDecrement));
            if (steps.Count > 2 && !(Math.Abs(system.Decrement) < before))
                return;
        }
    }
}
