using ACoder.ML.Execution;
using ACoder.ML.Problems;

namespace ACoder.ML.Routes;

/// <summary>
/// For several scores on rows in memory. A step takes <see cref="Rounds"/> in single precision for as long as they gain, since
/// an evaluation in double precision costs several of them.
/// </summary>
internal sealed class SplitRoute(StepTask task) : Route(task)
{
    // A step is costed as this many passes. The exact route's is costed on the same scale.
    private const double Passes = 10;

    // A run's bytes for each term, and a worker's for each term and each row; and the rows' for each and for each of its scores.
    private const long BytesPerRunTerm = 5 * 32 + 4;
    private const long BytesPerWorkerTerm = 10 * 32;
    private const long BytesPerWorkerRow = 32 + 12;
    private const long BytesPerRow = 24;
    private const long BytesPerRowScore = 2 * sizeof(double) + 4 * sizeof(float);

    // A step aims at this share of what the tolerance allows, so that one more is seldom needed.
    private const double Aim = 0.6;

    // While the working set may be short of columns, a step ends when its estimate of the gap has fallen to this share.
    private const double PartialReduction = 0.05;

    // Sums in single precision blur the gradient by the root of their length. So a step goes no further than this for each row.
    private const double FinestReductionPerRow = 3e-14;

    // A step ends after this many rounds, so that the outer loop is heard; under L1 after that many, so that it can shift the classes.
    private const int MostRounds = 300;
    private const int MostRoundsUnderL1 = 60;

    // It also ends after this many in a row that gain nothing.
    private const int MostFailures = 3;

    // A rise of the objective by this share may be its rounding.
    private const double ObjectiveRounding = 1e-12;

    private readonly Factors _factors = new(task.Data.Scores);
    private bool _hasFailed;

    public override SolverRoute Name => _factors.IsInUse ? SolverRoute.GramMatrix : SolverRoute.Columns;

    private long Terms => Task.Columns.Count + 1;

    private long WorkerBytes => BytesPerWorkerTerm * Terms + BytesPerWorkerRow * (long)Data.Rows.Shape.Rows;

    /// <summary>Groups look at every run's model at once.</summary>
    private int FewestWorkers => Task.Penalty.Groups is null ? 1 : Rounds.RunsFor(Data.Scores);

    /// <summary>The runs begin with the trial point's memory.</summary>
    private long Bytes => Math.Max(BytesPerRunTerm * Terms * Rounds.RunsFor(Data.Scores) - 8L * Task.Points.Trial.Room.Length, 0)
        + WorkerBytes * FewestWorkers + (long)Data.Rows.Shape.Rows * (BytesPerRow + BytesPerRowScore * Data.Scores);

    public override RouteCost? Estimate() => Data.Scores > 1 && Task.MaySampleRows && !_hasFailed
        ? new RouteCost(Math.Min(Passes, Task.ExpectedCycles) * Data.Rows.Shape.Cost * Task.ShareOfEntries, Bytes) : null;

    public override void Begin()
    {
        _factors.Dispose();
        _hasFailed = false;
    }

    public override void Release() => _factors.Dispose();

    public override StepOutcome? Step()
    {
        ModelPoint origin = Task.Current.Point.On(Task.Columns, Task.Settings.IsVarianceReduced, Task.Arena);
        if (!origin.Rows.IsAtHand)
            return null;

        // Half of the spare room is for more workers, and half for factors. A label that needs a matrix gets one when solved alone.
        long spare = (Data.Rows.RouteRoom - Bytes) / 2;
        _factors.Room = Task.Settings.Route == SolverRoute.Automatic && Data.Loss.Parts is null ? spare : long.MinValue;
        bool hasEpochs = !_factors.IsInUse;
        double workBefore = _factors.WorkSpent;
        var rounds = new Rounds(Task, origin, (int)Math.Min(FewestWorkers + spare / WorkerBytes, int.MaxValue), _factors);
        Workspace workspace = Data.Rows.Workspace;
        workspace.TryInTime(() => TakeRounds(rounds));
        origin.Rows.CountPasses(2 * rounds.Count);
        Task.WorkSpent += _factors.WorkSpent - workBefore;

        // No objective falls below zero. Rounds that claim far more have overflowed, and could not be undone once stored.
        _hasFailed = !(rounds.Fall > 0 && rounds.Fall < 2 * Task.Objective);
        if (!_hasFailed)
            workspace.InAnyCase(() => Keep(rounds));
        Task.Arena.Free();
        return new StepOutcome(rounds.Count, HasGained: false, IsVarianceReduced: hasEpochs);
    }

    /// <summary>Double precision has the last word on whether they gained.</summary>
    private void Keep(Rounds rounds)
    {
        rounds.Store();
        Task.Current.Evaluate();
        _hasFailed = !(Task.Current.Objective(Task.Penalty) <= Task.Objective * (1 + ObjectiveRounding));
        if (!_hasFailed)
            return;
        rounds.Undo();
        Task.Current.Evaluate();
    }

    private void TakeRounds(Rounds rounds)
    {
        double objective = Task.Objective;
        double finest = FinestReductionPerRow * Data.Rows.Shape.Rows;
        double goal = 0;
        double before = double.PositiveInfinity;
        double lastRate = 1;
        while (rounds.Count < (Task.Penalty.HasL1 ? MostRoundsUnderL1 : MostRounds) && rounds.Failures < MostFailures)
        {
            double fallBefore = rounds.Fall;
            rounds.Take();
            if (rounds.Failures == 0 && rounds.Fall - fallBefore < finest * rounds.Fall)
                return;
            double estimate = EstimateGap(rounds.Violations, objective - rounds.Fall);
            if (rounds.Count == 1)
                goal = estimate * (Task.Columns.IsIdentity || !Task.Penalty.Selects ? finest : PartialReduction);

            // The estimate is from before the round, which has since gained about as much as the worse of the two before it.
            double rate = rounds.Count == 1 ? 1 : Math.Min(estimate / before, 1);
            double enough = Aim * Task.AllowedGap * (objective - rounds.Fall) / objective;
            if (!(estimate * Math.Max(rate, lastRate) > Math.Max(goal, enough)) && rounds.Count > 1)
                return;
            (before, lastRate) = (estimate, rate);
        }
    }

    /// <summary>Under L1 alone the gap is in proportion to the worst violation, and otherwise to their squares.</summary>
    private double EstimateGap(Violations violations, double objective) =>
        !Task.Penalty.Selects || Task.Settings.IsRough ? violations.Squares
        : Task.Penalty.HasL2 ? Math.Min(violations.Squares, violations.OverL1 * objective)
        : violations.Squares + violations.OverL1 * objective;
}
