namespace ACoder.ML.Solvers;

/// <summary>A fitted model in single precision, with the objective and the gap at those rounded values.</summary>
internal sealed record Solution(float[] Weights, float Bias, double Objective, double? Gap, StopReason StopReason)
{
    public SolverRoute Route { get; init; }

    public int NonZeroCount { get; init; }

    /// <summary>Whether weights were still moving at the end, in a direction that the loss hardly sees.</summary>
    public bool HasFlatDirection { get; init; }

    public long InnerIterations { get; init; }

    public required TrainingProgress[] History { get; init; }
}
