using ACoder.ML.Certificates;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>Steps on the <see cref="ExactModel"/>, for problems that a diagonal metric or single precision cannot finish.</summary>
internal sealed class ExactStepper(TrainingSet data, SearchPoints points) : IStepper
{
    // A decrement that has fallen to this share of its least is progress.
    private const double DecrementGain = 0.7;

    // Problems no wider than this are taken whole.
    private const int WidestTakenWhole = 128;

    // A part of a null direction below this share of its dependent variable's is rounding.
    private const double NullRounding = 1e-13;

    // Dropping a dependent column changes no score, but for rounding that may raise the loss by this share.
    private const double FinishRounding = 1e-9;

    // After this many steps in a row that lower the objective by less than this share, one is taken from a robust model.
    private const int MostIdleSteps = 3;
    private const double IdleFall = 1e-9;

    // Even a true model keeps this floor, which is below anything that a standard error shows.
    private const double LeastFloor = 1e-8;

    private readonly Arena _arena = new();
    private readonly Arena _lasting = new();
    private ColumnSet? _candidates;
    private ColumnSet? _columns;
    private int _idleSteps;
    private double _leastDecrement = double.PositiveInfinity;

    public long InnerIterations { get; private set; }

    /// <summary>The model at the current point, from <see cref="Examine"/> until the next step.</summary>
    public ExactModel? Model { get; private set; }

    public bool IsRobust { get; private set; }

    /// <summary>Its solver, and the step that this found.</summary>
    public FaceSolver Solver { get; private set; } = null!;

    public NewtonStep Newton { get; private set; } = null!;

    /// <summary>Builds and solves the model at the current point. False if it would have too many columns.</summary>
    public bool Examine(Penalty penalty, ColumnSet loose, bool mustBeTrue)
    {
        _arena.Reset();
        Model = null;
        var block = new Block(data, ChooseColumns(penalty, loose));
        if (double.IsInfinity(ExactModel.CostOf(data, block.Columns.Count)))
            return false;

        IsRobust = _idleSteps >= MostIdleSteps && !mustBeTrue;
        ModelPoint at = IsRobust ? new RobustPoint(points.Current) : points.Current.Point.Exact(LeastFloor);
        var model = new ExactModel(at, block, _arena);
        Solver = new FaceSolver(model, penalty, _arena);
        double[] gradient = IsRobust ? block.Evaluate(at).Gradient : block.GradientAt(points.Current);
        double[] step = Solver.Solve(gradient, double.PositiveInfinity);
        Newton = new NewtonStep(step, Solver.Point, Solver.Decrement);
        InnerIterations += Solver.Cycles;
        Model = model;
        return true;
    }

    public StepOutcome Step(Penalty penalty, double reduction)
    {
        double before = SearchPoints.ObjectiveAt(points.Current, penalty);
        bool hasMoved = new ExactLineSearch(Model!, Solver.Penalty, Newton, penalty, points).Run();
        double decrement = Math.Abs(Newton.Decrement);
        bool hasGained = decrement < DecrementGain * _leastDecrement;
        _leastDecrement = Math.Min(_leastDecrement, decrement);
        Model = null;
        if (hasMoved)
            points.AcceptTrial();
        bool hasFallen = hasMoved && before - SearchPoints.ObjectiveAt(points.Current, penalty) > IdleFall * before;
        _idleSteps = IsRobust || hasFallen || hasGained && hasMoved ? 0 : _idleSteps + (hasMoved ? 1 : MostIdleSteps);
        return new StepOutcome(hasGained, IsExhausted: !hasMoved && IsRobust);
    }

    /// <summary>The current point in single precision, with the weights' errors made to cancel.</summary>
    public RoundedModel RoundTogether(Penalty penalty)
    {
        var rounded = new Iterate(data.Rows, data.Loss, _arena);
        rounded.Weights.CopyFrom(points.Current.Weights);
        rounded.Point.Bias = points.Current.Point.Bias;
        ExactModel model = Model!;
        bool IsMovable(int a) => a == model.Columns.Count || Solver.IsInside(a) && rounded.Weights[model.Columns.Indices[a]] != 0;
        NearestFloats.Round(model, Solver.Face, Enumerable.Range(0, model.Size).Where(IsMovable), penalty, rounded.Point);
        rounded.Evaluate();
        return new RoundedModel(data, penalty, rounded, points.Trial);
    }

    /// <summary>
    /// Ends a proved fit with no penalty. It takes the last, tiny step, and gives no weight to a column that others determine, as
    /// R's glm does. The model's curvature still serves.
    /// </summary>
    public void Finish(Penalty penalty)
    {
        ExactModel model = Model!;
        // Where the loss is zero the step is all rounding, and would only turn zeros into tiny weights.
        double[] end = [.. points.Current.Loss > FinishRounding * data.PerfectLoss ? Newton.End : model.Start];
        double[] dropped = NullDirections.Combine(model, a => -end[a], NullRounding);
        Iterate trial = points.Trial;
        trial.Weights.CopyFrom(points.Current.Weights);
        model.Block.Place(trial.Point, end);
        model.Block.Move(trial.Point, 1, dropped);
        if (penalty.Bounds?.Contains(trial.Weights) == false)
            model.Block.Place(trial.Point, end);
        trial.Evaluate();
        if (!(trial.Loss <= points.Current.Loss * (1 + FinishRounding) + FinishRounding * data.PerfectLoss))
            return;

        points.AcceptTrial();
        end = model.Block.Gather(trial.Weights, trial.Point.Bias);
        end.CopyTo(model.Start, 0);
        Newton = new NewtonStep(new double[end.Length], end, 0);
    }

    public void Dispose()
    {
        _arena.Dispose();
        _lasting.Dispose();
    }

    /// <summary>The working set and the loose columns, in their own order, with each group as a run.</summary>
    private ColumnSet ChooseColumns(Penalty penalty, ColumnSet loose)
    {
        _candidates ??= data.NewColumnSet(_lasting);
        _columns ??= data.NewColumnSet(_lasting);
        WorkingSet.Choose(data, penalty, points.Current, null, _candidates, _arena, takeAll: data.Width <= WidestTakenWhole);
        _columns.Clear();
        for (int j = 0; j < data.Width; j++)
        {
            if (_columns.Positions[j] >= 0 || _candidates.Positions[j] < 0 && loose.Positions[j] < 0)
                continue;
            if (penalty.Groups?.Of(j) is { } group)
                Array.ForEach(group, _columns.Add);
            else if (data.Variances[j] > 0 && !penalty.IsFixed(j))
                _columns.Add(j);
        }

        return _columns;
    }
}
