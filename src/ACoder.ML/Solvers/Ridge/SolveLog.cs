using ACoder.ML.Execution;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Counts the solves that learn a ridge, and the last one at that ridge, as one run of outer iterations.</summary>
internal sealed class SolveLog(SolverSettings settings) : IProgress<TrainingProgress>
{
    private readonly List<TrainingProgress> _history = [];
    private readonly List<Solution> _early = [];

    /// <summary>Learning may take half of the iterations.</summary>
    public bool HasStepsToSpare => Early.MaximumIterations > 0;

    /// <summary>The settings of the next solve that learns.</summary>
    public SolverSettings Early => settings with { Progress = null, MaximumIterations = settings.MaximumIterations / 2 - _history.Count };

    /// <summary>Those of the last solve.</summary>
    public SolverSettings Last => settings with { Progress = this, MaximumIterations = settings.MaximumIterations - _history.Count };

    /// <summary>Its last point is left to the next solve, which starts there. Its gaps are for another penalty than the model's.</summary>
    public void Add(Solution early, Cancellation cancellation)
    {
        _early.Add(early with { Coefficients = [], Optimum = null });
        foreach (TrainingProgress entry in early.History.SkipLast(1))
        {
            _history.Add(entry with { Iteration = _history.Count, DualityGap = null });
            settings.Progress?.Report(_history[^1]);
            cancellation.ThrowIfCancellationRequested();
        }
    }

    public Solution Join(Solution last) => last with
    {
        History = [.. _history, .. last.History.Select(Renumber)],
        LastMethod = last.LastMethod ?? _early.LastOrDefault(solution => solution.LastMethod is not null)?.LastMethod,
        InnerIterations = _early.Append(last).Sum(solution => solution.InnerIterations),
        VarianceReducedSteps = _early.Append(last).Sum(solution => solution.VarianceReducedSteps),
        DirectSteps = _early.Append(last).Sum(solution => solution.DirectSteps),
    };

    void IProgress<TrainingProgress>.Report(TrainingProgress value) => settings.Progress?.Report(Renumber(value));

    private TrainingProgress Renumber(TrainingProgress entry) => entry with { Iteration = _history.Count + entry.Iteration };
}
