using ACoder.ML.Execution;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves a loss that is a sum over labels. Each label is a binary problem on the shared rows, with its own loop and its own proof.
/// Labels run side by side where the rows are at hand and the budget has room.
/// </summary>
internal sealed class LabelLoop(TrainingSet data, SolverSettings usualSettings) : ILoop, IParallelJob
{
    private readonly MemoryPlan _memory = data.Rows.Workspace.Memory.ForOneScore();
    private readonly Solution[] _solutions = new Solution[data.Scores];
    private Penalty _penalty = null!;
    private SolverSettings _settings = null!;
    private float[] _coefficients = [];
    private Action<int, ProximalNewton>? _examine;
    private long _passes;
    private int _threadsEach;

    public SearchPoints Points { get; } = new(data);

    public Solution Solve(Penalty penalty, SolverSettings? settings = null, Action<int, ProximalNewton>? examine = null)
    {
        RowSet rows = data.Rows;
        Points.MoveWithinBounds(penalty);
        _penalty = penalty.ForOneScore();
        _settings = settings ?? usualSettings;
        _coefficients = new float[_settings.IsRough ? 0 : data.Layout.Size];
        _examine = examine;
        _passes = 0;

        WorkerTeam team = rows.Workspace.Team;
        long affordable = rows.IsAtHand ? 1 + rows.SpareBudget / rows.SolveBytesUnder(_memory) : 1;
        int workers = (int)Math.Min(affordable, Math.Min(team.Size, data.Scores));
        _threadsEach = team.Size / workers;
        team.Run(this, data.Scores, workers);

        rows.CountPasses(_passes);
        Points.Current.Point.MarkMoved();
        Points.Current.Totals.Loss = _solutions.Sum(solution => solution.Fit.Loss);
        Points.Current.Totals.Curvature = _solutions.Max(solution => solution.Fit.Curvature);
        Solution merged = Merge() with { Fit = Points.Fit };
        Array.ForEach(merged.History, entry => _settings.Progress?.Report(entry));
        rows.Workspace.Cancellation.ThrowIfCancellationRequested();
        return merged;
    }

    public void Dispose()
    {
    }

    /// <summary>Solves one label from its part of the current point, and moves that part to the solution.</summary>
    void IParallelJob.Run(int item, int worker)
    {
        using Workspace workspace = data.Rows.Workspace.Branch(_threadsEach, _memory);
        var part = new TrainingSet(data.Rows.Relabel(data.Loss.Parts!.Column(item), workspace), data.Loss.Parts.Loss, data.Features);
        bool isConstant = part.HasBias && !part.HasBestConstant;
        using var loop = new ProximalNewton(part, _settings with { Progress = null, IsRough = _settings.IsRough && !isConstant });

        // A label with no weights yet takes the very steps of its binary fit.
        NativeVector start = Gather(item, loop.Points.Trial.Coefficients);
        if (!isConstant && start.Span[..part.Width].ContainsAnyExcept(0))
            loop.Points.StartAt(start, _penalty);
        Solution solution = loop.Solve(_penalty);
        Scatter(item, loop.Points.Current, solution.Coefficients);
        if (!isConstant)
            _examine?.Invoke(item, loop);
        _solutions[item] = solution with { Coefficients = [], Optimum = null };
        Interlocked.Add(ref _passes, part.Rows.Passes);
    }

    [MethodImpl(Compile.Hot)]
    private NativeVector Gather(int score, NativeVector part)
    {
        NativeVector all = Points.Current.Coefficients;
        for (int term = 0, j = score, scores = data.Scores; term < part.Length; term++, j += scores)
            part[term] = all[j];
        return part;
    }

    [MethodImpl(Compile.Hot)]
    private void Scatter(int score, Iterate part, float[] rounded)
    {
        (Iterate at, NativeVector own) = (Points.Current, part.Coefficients);
        for (int term = 0, j = score, scores = data.Scores; term < own.Length; term++, j += scores)
        {
            at.Coefficients[j] = own[term];
            at.Gradient[j] = part.Gradient[term];
            if (_coefficients.Length > 0)
                _coefficients[j] = rounded[term];
        }
    }

    /// <summary>A constant label has no optimum and nothing to fit, so it is left out of the totals unless all are constant.</summary>
    private Solution Merge()
    {
        Solution[] counted = Array.FindAll(_solutions, solution => solution.StopReason != StopReason.SingleClass);
        counted = counted.Length > 0 ? counted : _solutions;
        Solution worst = Array.Find(counted, solution => solution.RunningOff is not null)
            ?? Array.Find(counted, solution => solution.StopReason != StopReason.Converged) ?? counted[0];
        Solution longest = counted.MaxBy(solution => solution.History.Length)!;
        TrainingProgress EntryAt(TrainingProgress entry)
        {
            TrainingProgress[] entries = [.. counted.Select(each => each.History.ElementAtOrDefault(entry.Iteration) ?? each.History[^1])];
            return entry with
            {
                Objective = entries.Sum(each => each.Objective),
                DualityGap = Total(entries.Select(each => each.DualityGap)),
                Elapsed = entries.Max(each => each.Elapsed),
            };
        }

        double objective = counted.Sum(solution => solution.Objective);
        double? gap = Total(counted.Select(solution => solution.Gap)) + counted.Length * Checker.Epsilon * objective;
        return new Solution(_coefficients, objective, gap, worst.StopReason, Array.ConvertAll(longest.History, EntryAt))
        {
            LastMethod = longest.LastMethod,
            Centring = MergeCentring(),
            RunningOff = worst.RunningOff is { } direction ? Spread(direction, Array.IndexOf(_solutions, worst)) : null,
            ReasonOfLabels = Array.ConvertAll(_solutions, solution => solution.StopReason),
            InnerIterations = counted.Sum(solution => solution.InnerIterations),
            VarianceReducedSteps = longest.VarianceReducedSteps,
            DirectSteps = longest.DirectSteps,
        };
    }

    /// <summary>If any label needs centred features, all score on them.</summary>
    private Centring? MergeCentring()
    {
        if (Array.Find(_solutions, solution => solution.Centring is not null)?.Centring is not { } any)
            return null;

        double BiasOf(Solution solution, int score) => solution.Centring?.Biases[0] ?? _coefficients[data.Layout.WeightCount + score];
        return any with { Biases = data.HasBias ? [.. _solutions.Select(BiasOf)] : [] };
    }

    private static double? Total(IEnumerable<double?> gaps) => gaps.Contains(null) ? null : gaps.Sum();

    private double[] Spread(double[] part, int score)
    {
        double[] all = new double[data.Layout.Size];
        for (int term = 0; term < part.Length; term++)
            all[term * data.Scores + score] = part[term];
        return all;
    }
}
