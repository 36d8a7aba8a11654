using ACoder.ML.Execution;

namespace ACoder.ML.Solvers;

/// <summary>Records a solve's iterations, and tells the user of each.</summary>
/// <param name="head">The iterations on a smaller form of the problem, whose last one is where this solve starts.</param>
/// <param name="gapAt">The real problem's gap at an objective.</param>
/// <param name="progress">Whom to tell.</param>
/// <param name="workspace">The fit's clock.</param>
internal sealed class History(
    TrainingProgress[]? head, Func<double, double?> gapAt, IProgress<TrainingProgress>? progress, Workspace workspace)
{
    private readonly List<TrainingProgress> _entries = [];

    public int Count => _entries.Count;

    /// <summary>Returns the iteration's number.</summary>
    public int Record(double objective)
    {
        while (_entries.Count < head?.Length - 1)
            Add(head![_entries.Count].Objective, head[_entries.Count].Elapsed);
        Add(objective, workspace.Elapsed);
        return _entries.Count - 1;
    }

    public TrainingProgress[] ToArray() => [.. _entries];

    private void Add(double objective, TimeSpan elapsed)
    {
        _entries.Add(new TrainingProgress(_entries.Count, objective, gapAt(objective), elapsed));
        progress?.Report(_entries[^1]);
    }
}
