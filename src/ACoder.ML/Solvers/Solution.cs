using ACoder.ML.Certificates;

namespace ACoder.ML.Solvers;

/// <summary>A fitted model in single precision, with the objective and the gap at those rounded values.</summary>
internal sealed record Solution(RoundedModel Model, double? Gap, StopReason StopReason)
{
    public float[] Weights { get; init; } = Model.Weights;

    public float Bias => Model.Bias;

    public double Objective => Model.Objective;

    public int NonZeroCount { get; init; } = Model.NonZeroCount;

    public SolverRoute Route { get; init; }

    /// <summary>The loss and its curvature in a bias, before rounding; and the loss of the best constant model.</summary>
    public (double Loss, double Curvature, double NullLoss) Fit { get; init; }

    /// <summary>The direction in which the weights run off, where the data is separable.</summary>
    public double[]? RunningOff { get; init; }

    /// <summary>The solution before rounding, if it was proved and either has no penalty or did not survive the rounding.</summary>
    public Optimum? Optimum { get; init; }

    public long InnerIterations { get; init; }

    public int VarianceReducedSteps { get; init; }

    public required TrainingProgress[] History { get; init; }
}
