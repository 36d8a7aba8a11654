namespace ACoder.ML;

/// <summary>The state of a fit after one outer iteration.</summary>
/// <param name="Iteration">The outer iterations done; 0 is the starting point.</param>
/// <param name="Objective">The weighted mean loss plus the penalty.</param>
/// <param name="DualityGap">A bound on how far the objective is above its minimum, or null where there is no penalty.</param>
/// <param name="Elapsed">The time since the fit began, reading the data included.</param>
public sealed record TrainingProgress(int Iteration, double Objective, double? DualityGap, TimeSpan Elapsed)
{
    /// <summary>The strength that a path or a search is at, or null for a single fit.</summary>
    public double? Strength { get; init; }
}
