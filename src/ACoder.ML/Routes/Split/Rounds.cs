using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>What every run of lanes is told for one round.</summary>
/// <param name="Momentum">β.</param>
/// <param name="Stiffness">The factor on the rows' curvature.</param>
/// <param name="HasFailed">Whether the last round's models were too far off to gain.</param>
internal readonly record struct Round(float Momentum, float Stiffness, bool HasFailed);

/// <summary>
/// With the diagonal of each row's curvature in place of the whole, the model splits by score. A round solves the parts, on all
/// threads and with no write in common, and what the scores do to each other is made up for by the way that rounds are joined.
/// </summary>
internal sealed class Rounds : IParallelJob
{
    // A row's curvature is at most twice its diagonal, and momentum is stable on a model with three quarters of the truth.
    private const float StiffnessUnderMomentum = 1.7f;

    // An epoch draws this share of the rows, and at least this many. A run's scores have little curvature in most rows.
    private const double ShareDrawn = 0.3;
    private const int FewestSteps = 256;

    // Where the scores do nothing to each other, a model is worth solving more closely.
    private const double ShareDrawnForLabels = 0.6;

    // A run's processor cycles in a round: for each entry of the rows, each term and each row.
    private const double EntryCost = 8;
    private const double TermCost = 100;
    private const double RowCost = 300;

    // The coefficients are copied for this many terms at a time, which stay in cache from one run to the next.
    private const int TermsAtATime = 256;

    // A search tries at most this many points. It ends at one that gains, if a parabola puts the best this close to it.
    private const int MostAttempts = 20;
    private const double NearBest = 0.25;

    // One attempt changes the length by no more than these factors.
    private const double ShortestCut = 0.2;
    private const double LongestStretch = 2;

    // Two directions this near to parallel span no plane.
    private const double LeastSine = 1e-4;

    // Each move carries the rounding of the last one's scores on. The directions start afresh before that has grown by this factor.
    private const double MostGrowth = 10;

    // A change of the objective by this share is rounding. Under L1 the gap is still open when the gains are that small, so such a
    // round is given the benefit of the doubt.
    private const double LossRounding = 1e-15;

    private readonly StepTask _task;
    private readonly SplitProblem _problem;
    private readonly RowSet _data;
    private readonly RowScores _rows;
    private readonly Factors _factors;
    private readonly int _mostWorkers;
    private readonly LaneRun[] _runs;
    private readonly LaneWorker?[] _workers;
    private readonly GroupRidges? _groups;
    private readonly GroupLengths? _lengths;
    private readonly NativeArray<float> _shifts;
    private Round _round;
    private long _seed;
    private int _sinceRestart;
    private double _growth = 1;
    private bool _isJoint;
    private Job _job;
    private Stage _done;
    private Stage _last;

    public Rounds(StepTask task, ModelPoint origin, int mostWorkers, Factors factors)
    {
        _task = task;
        _factors = factors;
        _data = origin.Rows;
        _mostWorkers = mostWorkers;
        _problem = new SplitProblem(task, origin.Rows, task.Arena);
        _rows = new RowScores(origin, task.Arena);
        int scores = task.Data.Scores;
        NativeArray<Floats> spare = task.Points.Trial.Room.Cast<Floats>();
        _runs = new LaneRun[RunsFor(scores)];
        for (int r = 0; r < _runs.Length; r++)
        {
            int first = r * scores / _runs.Length;
            _runs[r] = new LaneRun(_problem, _rows, first, (r + 1) * scores / _runs.Length - first, ref spare, task.Arena);
        }

        _workers = new LaneWorker?[Math.Max(_runs.Length, Workspace.Team.Size)];
        _shifts = task.Arena.Array<float>(_problem.Terms.Length);
        _shifts.Span.Clear();
        _seed = task.Seed;
        _round = new Round(0, _problem.IsSmooth ? 1 : StiffnessUnderMomentum, false);
        if (_problem.Groups.Count == 0)
            return;
        LaneCells[] cells = [.. _runs.Select((_, r) => WorkerAt(r).Cells)];
        _groups = new GroupRidges(_problem, _runs, cells);
        _lengths = new GroupLengths(_problem, _runs, cells);
    }

    private enum Job
    {
        Load,
        Round,
        Store,
    }

    /// <summary>How far the runs are through a round. They wait for each other only where all of them are wanted at once.</summary>
    private enum Stage
    {
        None,
        Gradient,
        Metric,
        Solve,
        Finish,
    }

    public int Count { get; private set; }

    /// <summary>The rounds in a row that have gained nothing.</summary>
    public int Failures { get; private set; }

    /// <summary>How far the objective has fallen.</summary>
    public double Fall { get; private set; }

    /// <summary>Those at the point where the last round began.</summary>
    public Violations Violations => _runs.Aggregate(_groups?.Violations ?? default, (sum, run) => sum + run.Violations);

    private double RoundWork =>
        _runs.Length * (EntryCost * _problem.Entries + TermCost * _problem.Terms.Length + RowCost * _problem.Rows.Length);

    private int Movable => _runs.Sum(run => run.AllMovable);

    private Workspace Workspace => _task.Data.Rows.Workspace;

    public static int RunsFor(int scores) => (scores + Lanes.Count - 1) / Lanes.Count;

    public void Take()
    {
        if (Count == 0)
            Run(Job.Load);

        bool isSteady = (Count > 0 || _factors.HasJoint) && _runs.Sum(run => run.FaceChanges) <= FaceWalk.FewChanges;
        bool mayJoin = isSteady && _task.Data.Loss.IgnoresCommonShift && _mostWorkers >= _runs.Length;
        bool wasJoint = _isJoint;
        _isJoint = false;
        _done = Stage.None;
        if (_groups is not null)
            SolveWithGroups(_groups, _lengths!);
        else if (mayJoin && (_factors.HasJoint || _factors.IsJointDue(_problem, Movable)))
            SolveJointly();
        RunThrough(Stage.Finish);
        _sinceRestart = _isJoint && !wasJoint ? 0 : _sinceRestart;
        Count++;
        _seed += _runs.Length;
        PlaneModel plane = default;
        foreach (LaneRun run in _runs)
            plane += run.Plane;
        _factors.Count(RoundWork);
        _round = _round with { HasFailed = false };
        if (_problem.IsSmooth)
            SearchPlane(_task.Data.Loss.IgnoresCommonShift ? RemoveCommonShift(plane) : plane);
        else
            Extrapolate(plane);
    }

    /// <summary>Moves the task's current point to where the rounds have come. It must then be evaluated.</summary>
    public void Store()
    {
        Run(Job.Store);
        Array.ForEach(_runs, run => run.StoreCentres(_task.Current.Point.Biases));
    }

    /// <summary>Moves it back.</summary>
    public void Undo()
    {
        Array.ForEach(_runs, run => run.Reverse());
        Store();
    }

    void IParallelJob.Run(int item, int worker)
    {
        if (_job == Job.Round)
        {
            RunStages(item, worker);
            return;
        }

        (int from, int to) = (item * TermsAtATime, Math.Min((item + 1) * TermsAtATime, _problem.Terms.Length));
        foreach (LaneRun run in _runs)
        {
            if (_job == Job.Load)
                run.Load(_task.Current, _task.Penalty, from, to);
            else
                run.Store(_task.Current.Coefficients, _task.Penalty, _shifts, from, to);
        }
    }

    /// <summary>Every run needs a worker of its own, since all the models are wanted at once.</summary>
    private void SolveJointly()
    {
        RunThrough(Stage.Metric);
        Lane[] lanes = [.. _runs.SelectMany((run, r) => _workers[r]!.LanesOf(run))];
        _isJoint = _factors.TrySolveJointly(_problem, _data, lanes, Movable, _round, _seed);
        _done = _isJoint ? Stage.Solve : _done;
    }

    private void SolveWithGroups(GroupRidges groups, GroupLengths lengths)
    {
        bool isOfLengths = lengths.IsDue(RoundWork, _factors.Room);
        if (isOfLengths)
        {
            // Momentum would carry so long a move too far.
            (_round, _sinceRestart) = (_round with { Momentum = 0 }, -1);
            _rows.Evaluate(default);
        }

        RunThrough(Stage.Gradient);
        groups.Open(_round.HasFailed, Workspace.Team);
        RunThrough(isOfLengths ? Stage.Metric : Stage.Solve);
        if (isOfLengths)
            lengths.Solve(_seed, Workspace);
        groups.Settle(Workspace.Team);
        _done = Stage.Solve;
    }

    private LaneWorker WorkerAt(int place)
    {
        double share = _task.Data.Loss.Parts is null ? ShareDrawn : ShareDrawnForLabels;
        int steps = _task.Settings.InnerSteps ?? (int)Math.Max(share * _problem.Rows.Length, FewestSteps);
        return _workers[place] ??= new LaneWorker(_problem, steps, _task.Arena);
    }

    private void RunStages(int item, int worker)
    {
        bool Takes(Stage stage) => _done < stage && stage <= _last;
        LaneWorker room = WorkerAt(Takes(Stage.Gradient) && Takes(Stage.Finish) ? worker : item);
        LaneRun run = _runs[item];
        if (Takes(Stage.Gradient))
            run.Prepare(room.Cells, _round.Momentum, _shifts);
        if (Takes(Stage.Metric))
            run.WriteMetric(room.Cells);
        if (Takes(Stage.Solve))
            room.Solve(run, _round, _factors, _seed + item, Workspace);
        if (Takes(Stage.Finish))
            run.Finish(room.Cells);
    }

    private void RunThrough(Stage last)
    {
        (_job, _last) = (Job.Round, last);
        Workspace.Team.Run(this, _runs.Length, _mostWorkers);
        _done = last;
    }

    private void Run(Job job)
    {
        _job = job;
        Workspace.Team.Run(this, (_problem.Terms.Length + TermsAtATime - 1) / TermsAtATime);
    }

    /// <summary>Adding the same to all of a feature's weights changes only its ridge, so the direction goes without that part.</summary>
    [MethodImpl(Compile.Hot)]
    private PlaneModel RemoveCommonShift(PlaneModel plane)
    {
        int scores = _task.Data.Scores;
        _shifts.Span.Clear();
        foreach (LaneRun run in _runs)
            Singles.Combine(1f / scores, run.Totals.Span, 1, _shifts.Span, _shifts.Span);
        double bend = 0;
        for (int a = 0; a < _shifts.Length; a++)
            bend += _problem.Ridges[a] * _shifts[a] * _shifts[a];
        return plane with { Bend = Math.Max(plane.Bend - scores * bend, 0) };
    }

    /// <summary>A Newton step in the plane of the new direction and the last move, which makes the rounds conjugate.</summary>
    private void SearchPlane(PlaneModel plane)
    {
        PlaneModel whole = plane + _rows.Expand();
        double determinant = whole.Bend * whole.MoveBend - whole.CrossBend * whole.CrossBend;
        var at = new Lengths(
            (whole.CrossBend * whole.MoveSlope - whole.MoveBend * whole.Slope) / determinant,
            (whole.CrossBend * whole.Slope - whole.Bend * whole.MoveSlope) / determinant);
        if (!(determinant > LeastSine * LeastSine * whole.Bend * whole.MoveBend && Math.Abs(at.Move) * _growth < MostGrowth))
            at = new Lengths(-whole.Slope / whole.Bend, 0);
        double slope = 2 * whole.At(at);
        (Lengths At, double Change) best = default;
        for (int attempt = 0; attempt < MostAttempts && slope < 0; attempt++)
        {
            double remainder = _rows.Evaluate(at);
            double change = plane.At(at) + remainder - _rows.Remainder;
            double factor = change > slope ? slope / (2 * (slope - change)) : change < 0 ? LongestStretch : ShortestCut;
            if (best.Change < 0 && !(change < best.Change))
                break;
            if (change < 0 && (Math.Abs(factor - 1) < NearBest || best.Change < 0))
            {
                Commit(at, remainder, change);
                return;
            }

            best = change < 0 ? (at, change) : best;
            factor = Math.Clamp(factor, ShortestCut, LongestStretch);
            (at, slope) = (new(factor * at.Step, factor * at.Move), factor * slope);
        }

        if (best.Change < 0)
            Commit(best.At, _rows.Evaluate(best.At), best.Change);
        else
            Fail();
    }

    /// <summary>Corners rule a search out, so the round goes to its solution, and the next starts beyond that, as Nesterov's do.</summary>
    private void Extrapolate(PlaneModel plane)
    {
        double corners = _runs.Sum(run => run.Corners) + (_groups?.Corners ?? 0);
        var at = new Lengths(1, _round.Momentum);
        for (int halvings = 0; halvings < (_round.Momentum == 0 ? MostAttempts : 1); halvings++, at = new(at.Step / 2, 0))
        {
            // The corners are convex, so a part of the way adds at most that part of them.
            double remainder = _rows.Try(at);
            double change = plane.At(at) + at.Step * corners + remainder - _rows.Remainder - LossRounding * _task.Objective;
            if (!(change < 0))
                continue;
            Commit(at, remainder, change);
            _sinceRestart = halvings > 0 ? 0 : _sinceRestart + 1;
            _round = _round with { Momentum = Math.Max(_sinceRestart - 1f, 0) / (_sinceRestart + 2), HasFailed = halvings > 0 };
            _rows.Evaluate(new Lengths(0, _round.Momentum));
            return;
        }

        Fail();
    }

    private void Commit(Lengths at, double remainder, double change)
    {
        _rows.Commit(at);
        _rows.Remainder = remainder;
        Array.ForEach(_runs, run => run.Commit(at));
        _growth = Math.Max(Math.Abs(at.Move) * _growth, 1);
        Fall -= change;
        Failures = 0;
    }

    private void Fail()
    {
        _rows.Commit(default);
        Array.ForEach(_runs, run => run.Commit(default));
        _rows.Evaluate(default);
        Failures++;
        _sinceRestart = 0;
        _round = _round with { HasFailed = true, Momentum = 0 };
    }
}
