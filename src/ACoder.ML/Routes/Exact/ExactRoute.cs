using ACoder.ML.Certificates;
using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Steps on the <see cref="ExactModel"/>, for problems that a diagonal metric or single precision cannot finish.</summary>
internal sealed class ExactRoute(StepTask task) : Route(task)
{
    /// <summary>The processor cycles that are too few to matter, which is also about what this route takes to get going.</summary>
    public const double CheapCost = 1e7;

    // It takes over once the other routes have spent what this many of its steps would. Each of theirs counts as at least so
    // much, which on a small table gives them 25; and in any case after this many, which is half of the default limit.
    private const double StepsOfPatience = 4;
    private const double LeastStepCost = CheapCost / 25;
    private const int MostOtherSteps = 150;

    // Where weights can meet zero or a bound, a step factorises about this many faces.
    private const int FacesPerStep = 10;

    // Several scores have no Gram route. Where their proof needs this model anyway, one step on it is worth this many on the rows.
    private const double GainOverRows = 10;

    // A decrement that has fallen to this share of its least is progress.
    private const double DecrementGain = 0.7;

    // A part of a null direction below this share of its dependent variable's is rounding.
    private const double NullRounding = 1e-13;

    // Dropping a dependent column changes no score, but for rounding that may raise the loss by this share.
    private const double FinishRounding = 1e-9;

    // After this many steps in a row that lower the objective by less than this share, one is taken from a robust model.
    private const int MostIdleSteps = 3;
    private const double IdleFall = 1e-9;

    // Even a true model keeps this floor, which is below anything that a standard error shows.
    private const double LeastFloor = 1e-8;

    private ColumnSet? _columns;
    private double[] _end = [];
    private double _decrement;
    private double _leastDecrement;
    private int _idleSteps;
    private int _cycles;

    public override SolverRoute Name => Task.Allows(SolverRoute.GramMatrix) && !Task.Settings.IsVarianceReduced
        ? SolverRoute.GramMatrix : SolverRoute.Columns;

    /// <summary>Whether it has built a model under this penalty, and whether it has found one too large.</summary>
    public bool IsActive { get; private set; }

    public bool IsTooWide { get; private set; }

    /// <summary>The model at the current point, from <see cref="Examine"/> until the next step.</summary>
    public ExactModel? Model { get; private set; }

    public bool IsRobust { get; private set; }

    /// <summary>That model's solver, and the step that it found.</summary>
    public FaceSolver Solver { get; private set; } = null!;

    public double[] NewtonStep { get; private set; } = [];

    /// <summary>The point before the first exact step, in single precision.</summary>
    public RoundedModel? EarlierModel { get; private set; }

    public override void Begin()
    {
        (IsActive, IsTooWide, EarlierModel, Model) = (false, false, null, null);
        (_leastDecrement, _idleSteps, _cycles) = (double.PositiveInfinity, 0, 0);
    }

    public override void Release() => (Model, Solver) = (null, null!);

    public override RouteCost? Estimate()
    {
        if (IsTooWide || Task.Settings.Form != SolverForm.Tuned)
            return null;
        double cost = ExactModel.CostOf(Data, Task.Columns.Count, Task.Penalty.IsSmooth ? 1 : FacesPerStep);
        long bytes = MemoryPlan.MatrixBytes(Model?.Layout.WeightCount ?? Task.Columns.Layout.WeightCount);
        bool isForced = Task.Settings.Route == SolverRoute.GramMatrix && Data.Scores > 1;
        if (IsActive || isForced || Task.IsStalled || Task.Steps >= MostOtherSteps)
            return new RouteCost(double.NegativeInfinity, bytes);
        if (Task.Settings.Route != SolverRoute.Automatic)
            return null;

        double spent = Task.WorkSpent + Task.Steps * Math.Max(Data.Rows.Shape.Cost, LeastStepCost);
        double work = Math.Max(StepsOfPatience * cost, CheapCost) - spent;
        if (Data.Scores > 1 && !Task.Settings.IsVarianceReduced && ExactModel.CostOf(Data, Data.Width) is var whole)
            work = whole < CheapCost ? 0 : Task.Loose.Count > 0 ? Math.Min(work, whole / GainOverRows) : work;
        return new RouteCost(work, bytes);
    }

    /// <summary>Builds and solves the model at the current point. False if it would have too many columns.</summary>
    public bool Examine(bool mustBeTrue)
    {
        Kept.Reset();
        Model = null;
        ColumnSet columns = ChooseColumns();
        IsTooWide = double.IsInfinity(ExactModel.CostOf(Data, columns.Count));
        IsActive = !IsTooWide;
        if (IsTooWide)
            return false;

        IsRobust = _idleSteps >= MostIdleSteps && !mustBeTrue;
        Iterate at = IsRobust ? new Iterate(new RobustPoint(Task.Current), Kept) : Task.Current;
        if (IsRobust)
            at.Evaluate();
        var model = new ExactModel(Data, IsRobust ? at.Point : at.Point.Exact(LeastFloor), columns);
        Solver = new FaceSolver(model, Task.Penalty, Kept);
        NewtonStep = Solver.Solve(columns.Gather(at.Gradient), double.PositiveInfinity);
        (_end, _decrement) = (Solver.Point, Math.Abs(Solver.Decrement));
        _cycles += Solver.Cycles;
        Model = model;
        return true;
    }

    public override StepOutcome? Step()
    {
        if (Model is null && !Examine(mustBeTrue: false))
            return null;
        EarlierModel ??= RoundedModel.Of(Data, Task.Penalty, Task.Current, Task.Points.Trial);

        // The step keeps changes that are below the end's last bit, and the end has the exact zeros and bounds.
        NativeVector step = Task.Arena.Copy(NewtonStep);
        Penalty flat = Solver.Penalty;
        for (int a = 0; a < step.Length; a++)
            step[a] = _end[a] == 0 || flat.Blocks(a, _end[a], 1) || flat.Blocks(a, _end[a], -1) ? _end[a] - Model!.Start[a] : step[a];
        double before = Task.Current.Objective(Task.Penalty);
        Model = null;
        bool hasMoved = new LineSearch(this, Task, _columns!, step).Run() is not null;

        bool hasGained = _decrement < DecrementGain * _leastDecrement;
        bool hasFallen = hasMoved && (hasGained || before - Task.Current.Objective(Task.Penalty) > IdleFall * before);
        _leastDecrement = Math.Min(_leastDecrement, _decrement);
        _idleSteps = IsRobust || hasFallen ? 0 : _idleSteps + (hasMoved ? 1 : MostIdleSteps);
        (int cycles, _cycles) = (_cycles, 0);
        return new StepOutcome(cycles, hasGained, IsExhausted: !hasMoved && IsRobust);
    }

    public override bool CarriesOn(double drift) => true;

    /// <summary>A model is dear, and rows that a rare level separates would need a new one for every few units of score.</summary>
    public override bool RunsOn => true;

    /// <summary>The current point in single precision, with the weights' errors made to cancel.</summary>
    public RoundedModel RoundTogether(bool isCentred)
    {
        ExactModel model = Model!;
        var rounded = Iterate.Blank(Data.Rows, Data.Loss, Kept);
        double[] values = model.Columns.Gather(Task.Current.Coefficients);
        bool IsMovable(int a) => a >= model.Layout.WeightCount || Solver.IsInside(a) && values[a] != 0;
        NearestFloats.Round(model, Solver.Face, Enumerable.Range(0, model.Size).Where(IsMovable), Solver.Penalty, values, isCentred);
        rounded.Coefficients.CopyFrom(Task.Current.Coefficients);
        model.Columns.Scatter(values, rounded.Coefficients);
        rounded.Evaluate();
        return RoundedModel.Of(Data, Task.Penalty, rounded, Task.Points.Trial, isCentred);
    }

    /// <summary>
    /// Ends a proved fit with no penalty. It takes the last, tiny step, and gives no weight to a column that others determine, as
    /// R's glm does. The model's curvature still serves.
    /// </summary>
    public void Finish()
    {
        // Where the loss is zero the step is all rounding, and would only turn zeros into tiny weights.
        ExactModel model = Model!;
        double[] end = Task.Current.Loss > FinishRounding * Data.PerfectLoss ? _end : model.Start;
        double[] dropped = NullDirections.Combine(model, a => -end[a], NullRounding);
        Iterate trial = Task.Points.Trial;
        trial.Coefficients.CopyFrom(Task.Current.Coefficients);
        model.Columns.Scatter(end, trial.Coefficients);
        model.Columns.AddScaled(1, dropped, trial.Coefficients);
        if (!Task.Penalty.Allows(trial.Coefficients))
            model.Columns.Scatter(end, trial.Coefficients);
        trial.Evaluate();
        if (!(trial.Loss <= Task.Current.Loss * (1 + FinishRounding) + FinishRounding * Data.PerfectLoss))
            return;

        Task.Points.AcceptTrial();
        _end = model.Columns.Gather(trial.Coefficients);
        _end.CopyTo(model.Start, 0);
        NewtonStep = new double[model.Size];
    }

    /// <summary>The working set and the loose columns, in their own order, with each group as a run.</summary>
    private ColumnSet ChooseColumns()
    {
        Penalty penalty = Task.Penalty;
        var candidates = new ColumnSet(Data.Layout, Kept);
        _columns = new ColumnSet(Data.Layout, Kept);
        WorkingSet.Choose(Task, null, candidates);
        for (int j = 0; j < Data.Width; j++)
        {
            bool canMove = Data.Features.Variances[j] > 0 && !penalty.IsFixed(j) || penalty.Groups?.Of(j) is not null;
            if (canMove && (candidates.Positions[j] >= 0 || Task.Loose.Positions[j] >= 0))
                WorkingSet.AddWithGroup(_columns, penalty, j);
        }

        return _columns;
    }
}
