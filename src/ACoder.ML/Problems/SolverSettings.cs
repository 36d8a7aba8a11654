namespace ACoder.ML.Problems;

/// <summary>How to solve, apart from what to solve. A null leaves the choice to the solver.</summary>
internal sealed record SolverSettings
{
    /// <summary>The default limits on outer iterations. Most tuned fits take about ten.</summary>
    public const int UsualIterations = 300, UsualPublishedIterations = 10_000;

    private const double OwnTolerance = 1e-9;

    public double Tolerance { get; init; } = 1e-6;

    /// <summary>Whether an estimate of what is left to gain ends the solve, in place of a proof. It then has no gap.</summary>
    public bool IsRough { get; init; }

    public int MaximumIterations { get; init; }

    public SolverForm Form { get; init; }

    /// <summary>L, for the published forms.</summary>
    public double? Lipschitz { get; init; }

    public SolverRoute Route { get; init; }

    public bool IsVarianceReduced { get; init; }

    /// <summary>Whether a subproblem may go to VR-A-CODER with one row a step, where that is less work.</summary>
    public bool SamplesRows { get; init; }

    public int? Blocks { get; init; }

    public int? BatchSize { get; init; }

    /// <summary>K, the inner steps in an epoch of VR-A-CODER.</summary>
    public int? InnerSteps { get; init; }

    public long Seed { get; init; }

    public IProgress<TrainingProgress>? Progress { get; init; }

    /// <summary>For the progress of a path.</summary>
    public double? Strength { get; init; }

    /// <summary>For a solve that the user did not ask for, and whose gradient has to be good: to the root of its tolerance.</summary>
    public SolverSettings ForOwnUse() => this with
    {
        Tolerance = OwnTolerance,
        IsRough = false,
        MaximumIterations = UsualIterations,
        Progress = null,
        Form = SolverForm.Tuned,
    };
}
