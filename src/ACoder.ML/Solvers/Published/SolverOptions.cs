using System.Text.Json.Serialization;

namespace ACoder.ML.Optimization;

/// <summary>The inputs of the published algorithms, apart from f, g and the start.</summary>
public sealed record SolverOptions
{
    /// <summary>L or, for the adaptive forms, L₀. They only ever double it, so start them low.</summary>
    public required double LipschitzConstant { get; init; }

    /// <summary>Whether to find L by backtracking.</summary>
    public bool Adaptive { get; init; }

    /// <summary>The cycles of A-CODER, or the epochs of VR-A-CODER counting the first.</summary>
    public int Iterations { get; init; } = 1000;

    /// <summary>The blocks. Null means one for each coordinate, or for each group of a <see cref="GroupLassoPenalty"/>.</summary>
    public Partition? Blocks { get; init; }

    /// <summary>VR-A-CODER only: K, the inner steps of an epoch. Null means a tenth of the terms.</summary>
    public int? StepsPerEpoch { get; init; }

    /// <summary>VR-A-CODER only: each block's term is <c>Next(n)</c> of one <see cref="Random"/> with this seed.</summary>
    public int Seed { get; init; }

    /// <summary>Sees the state after each iteration, and returns true to end the run there.</summary>
    [JsonIgnore]
    public Func<SolverResult, bool>? StopWhen { get; init; }

    /// <summary>Ends the run with an <see cref="OperationCanceledException"/>.</summary>
    [JsonIgnore]
    public CancellationToken CancellationToken { get; init; }
}
