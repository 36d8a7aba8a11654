using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Newton steps by a direct solve, for problems that a diagonal metric or single precision cannot finish. The proof wants the same
/// solve, so it is kept until the point moves.
/// </summary>
internal sealed class DirectSteps(TrainingSet data, SearchPoints points) : IDisposable
{
    // A decrement that has fallen to this share of its least is progress.
    private const double DecrementGain = 0.7;

    // After this many steps in a row that lower the objective by less than this share, one is taken from a robust model.
    private const int MostIdleSteps = 3;
    private const double IdleFall = 1e-9;

    // Even a true model keeps this floor, which is below anything that a standard error shows.
    private const double LeastFloor = 1e-8;

    private readonly Arena _arena = new();
    private Penalty _penalty = null!;
    private double _leastDecrement;
    private int _idleSteps;
    private bool _isRobust;

    /// <summary>Whether it has solved a model under this penalty.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Whether it has found one too large.</summary>
    public bool IsTooWide { get; private set; }

    /// <summary>The solution at the current point, if it has been asked for.</summary>
    public DirectSolution? Solution { get; private set; }

    /// <summary>The point before the first direct step, in single precision.</summary>
    public RoundedModel? EarlierModel { get; private set; }

    public void Begin(Penalty penalty)
    {
        _penalty = penalty;
        _leastDecrement = double.PositiveInfinity;
        _idleSteps = 0;
        (IsActive, IsTooWide, EarlierModel, Solution) = (false, false, null, null);
    }

    /// <summary>Solves the model at the current point, unless that is done. Null if it would have too many columns.</summary>
    /// <param name="unpenalised">Columns that it must have beside the working set.</param>
    /// <param name="mustBeTrue">Whether a robust model will not do.</param>
    public DirectSolution? Solve(ColumnSet? unpenalised, bool mustBeTrue)
    {
        if (Solution is not null && !(mustBeTrue && _isRobust))
            return Solution;
        Solution = null;
        _arena.Reset();
        ColumnSet columns = ChooseColumns(unpenalised);
        IsTooWide = double.IsInfinity(ExactModel.CostOf(data, columns.Count));
        IsActive = !IsTooWide;
        if (IsTooWide)
            return null;

        _isRobust = _idleSteps >= MostIdleSteps && !mustBeTrue;
        Iterate at = _isRobust ? new Iterate(new RobustPoint(points.Current), _arena) : points.Current;
        if (_isRobust)
            at.Evaluate();
        var model = new ExactModel(data, _isRobust ? at.Point : at.Point.Exact(LeastFloor), columns);
        return Solution = new DirectSolution(model, at.Gradient, _penalty, _arena);
    }

    /// <summary>Null if the model would have too many columns.</summary>
    public StepOutcome? TryTake(ColumnSet? unpenalised, Arena scratch)
    {
        if (Solve(unpenalised, mustBeTrue: false) is not { } solution)
            return null;
        Solution = null;
        EarlierModel ??= RoundedModel.Of(data, _penalty, points.Current, points.Trial);

        // A model is dear, and rows that a rare level separates would need a new one for every few units of score.
        ColumnSet columns = solution.Model.Columns;
        var search = new LineSearch(data, points, columns, _penalty.On(columns, scratch), scratch) { ExtendsBeyond = -1, GoesOn = true };
        double before = points.Current.Objective(_penalty);
        bool hasMoved = search.Run(solution.StepToCorners(scratch)) is not null;
        bool hasGained = solution.Decrement < DecrementGain * _leastDecrement;
        bool hasFallen = hasMoved && (hasGained || before - points.Current.Objective(_penalty) > IdleFall * before);
        _leastDecrement = Math.Min(_leastDecrement, solution.Decrement);
        _idleSteps = _isRobust || hasFallen ? 0 : _idleSteps + (hasMoved ? 1 : MostIdleSteps);
        return new StepOutcome(Method.Direct, solution.Solves, hasGained, IsExhausted: !hasMoved && _isRobust);
    }

    /// <summary>Forgets the solution, since the point has moved.</summary>
    public void Invalidate() => Solution = null;

    public void Dispose() => _arena.Dispose();

    /// <summary>A working set and the unpenalised columns, in their own order, with each group as a run.</summary>
    private ColumnSet ChooseColumns(ColumnSet? unpenalised)
    {
        var set = new WorkingSet(data, _arena);
        var columns = new ColumnSet(data.Layout, _arena);
        set.Choose(points, _penalty, null, _arena);
        for (int j = 0; j < data.Width; j++)
        {
            bool canMove = data.Features.Variances[j] > 0 && !_penalty.IsFixed(j) || _penalty.Groups?.Of(j) is not null;
            if (canMove && (set.Columns.Positions[j] >= 0 || unpenalised?.Positions[j] >= 0))
                _penalty.AddWithGroup(columns, j);
        }

        return columns;
    }
}
