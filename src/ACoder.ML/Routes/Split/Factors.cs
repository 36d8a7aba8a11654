using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Decides when a matrix takes over from the epochs: first one for each score, and then one for all the classes together. Each is
/// built once the cheaper rounds have taken as much as it costs, and is kept for as long as the penalty is.
/// </summary>
internal sealed class Factors(int scores) : IDisposable
{
    // A score's matrix is built about this many times in all.
    private const double ScoreBuilds = 3;

    // A score's matrix serves until a weight's curvature has changed by this factor, or has risen by that after a failed round.
    private const float MostChange = 1.5f;
    private const float MostRiseAfterFailure = 1.05f;

    // The joint one is dearer, and is kept for longer.
    private const float MostJointChange = 3;

    // One that no longer serves still finds the flat directions, if the scores' own rounds tidy up after it for this long.
    private const int RoundsBetweenStale = 3;

    private readonly FactorisedModel?[] _models = new FactorisedModel?[scores];
    private readonly double[] _workOfRound = new double[scores];
    private FactorisedModel? _joint;
    private double _workAtJoint;
    private int _roundsSinceJoint;

    /// <summary>Roughly the processor cycles that the rounds have taken.</summary>
    public double WorkSpent { get; private set; }

    /// <summary>The memory for matrices, which is negative if there may be none.</summary>
    public long Room { get; set; }

    public bool IsInUse => _joint is not null || Array.TrueForAll(_models, model => model is not null);

    public bool HasJoint => _joint is not null;

    /// <summary>Ends a round, which took this much work apart from the matrices'.</summary>
    public void Count(double work)
    {
        WorkSpent += work + Vectors.Sum(_workOfRound);
        Array.Clear(_workOfRound);
        _roundsSinceJoint++;
    }

    /// <summary>Writes a run's offsets to its cells' factors, unless it is better left to an epoch.</summary>
    public bool TrySolve(SplitProblem problem, LaneRun run, Lane[] lanes, Round round, ref SplitMix random, Workspace workspace)
    {
        Span<FactorisedModel?> models = _models.AsSpan(run.First, run.Count);

        // The ridges that stand in for groups change in every round, faster than a matrix could pay.
        bool mayServe = FactorisedModel.Fits(run.Movable, Room / 2 / scores) && run.Movable <= MemoryPlan.LargestGram
            && problem.Groups.Count == 0;

        // Matrices that were earned on a small working set must be earned again as it grows.
        if (!mayServe || WorkSpent < ScoreBuilds * scores * ScoreSample.CostOf(problem, run.Movable))
        {
            Drop(models);
            return false;
        }

        if (models[0] is null && run.FaceChanges > FaceWalk.FewChanges * run.Count)
            return false;
        bool hasConstants = false;
        for (int k = 0; k < models.Length; k++)
        {
            if (models[k]?.Serves(problem, [lanes[k]], round.HasFailed ? MostRiseAfterFailure : MostChange, MostChange) == true)
                continue;
            if (!hasConstants)
                lanes[k].Cells.WriteConstants(lanes[k].RowCurvatures);
            hasConstants = true;
            models[k]?.Dispose();
            FactorisedModel model = models[k] = new FactorisedModel(problem, [lanes[k]]);
            ScoreSample.Fill(model, problem, lanes[k], round.Stiffness, ref random, workspace);
            model.Complete(problem, [lanes[k]], round.Stiffness);
            _workOfRound[run.First + k] = ScoreSample.CostOf(problem, model.Size);
        }

        for (int k = 0; k < models.Length; k++)
            _workOfRound[run.First + k] += models[k]!.Solve(problem, [lanes[k]], workspace);
        Floats mask = Lanes.First(run.Count);
        foreach (ref Floats offsets in lanes[0].Cells.Factors.Span)
            offsets &= mask;
        return true;
    }

    /// <summary>Whether to build a joint matrix on so many weights.</summary>
    public bool IsJointDue(SplitProblem problem, int size) =>
        FactorisedModel.Fits(size, Room / 2) && WorkSpent - _workAtJoint >= PairSample.CostOf(problem, scores, size);

    /// <summary>The same for every class at once.</summary>
    public bool TrySolveJointly(SplitProblem problem, RowSet rows, Lane[] lanes, int size, Round round, long seed)
    {
        bool serves = !round.HasFailed && _joint?.Serves(problem, lanes, MostJointChange, MostJointChange) == true;
        if (!serves && IsJointDue(problem, size))
        {
            foreach (Lane lane in lanes.Where(lane => lane.Index == 0))
                lane.Cells.WriteConstants(lane.RowCurvatures);
            _joint?.Dispose();
            _joint = new FactorisedModel(problem, lanes);
            PairSample.Fill(_joint, problem, lanes, rows, seed);
            _joint.Complete(problem, lanes, 1);
            _workAtJoint = WorkSpent;
        }
        else if (_joint is null || !serves && _roundsSinceJoint <= RoundsBetweenStale)
        {
            return false;
        }

        _roundsSinceJoint = 0;
        WorkSpent += _joint.Solve(problem, lanes, rows.Workspace, rows.Workspace.Team);
        return true;
    }

    public void Dispose()
    {
        Drop(_models);
        _joint?.Dispose();
        (_joint, _workAtJoint, WorkSpent) = (null, 0, 0);
    }

    private static void Drop(Span<FactorisedModel?> models)
    {
        foreach (FactorisedModel? model in models)
            model?.Dispose();
        models.Clear();
    }
}
