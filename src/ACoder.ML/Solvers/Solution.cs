using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>A fitted model in single precision, with the objective and the gap at those rounded values.</summary>
internal sealed record Solution(float[] Coefficients, double Objective, double? Gap, StopReason StopReason, TrainingProgress[] History)
{
    public Centring? Centring { get; init; }

    /// <summary>What solved the last subproblem, if there has been one.</summary>
    public Method? LastMethod { get; init; }

    /// <summary>The loss and its curvature in a bias, before rounding; and the loss of the best constant model.</summary>
    public (double Loss, double Curvature, double NullLoss) Fit { get; init; }

    /// <summary>The direction in which the coefficients run off, where the data is separable.</summary>
    public double[]? RunningOff { get; init; }

    /// <summary>The solution before rounding, if it was proved and either has no penalty or did not survive the rounding.</summary>
    public Optimum? Optimum { get; init; }

    /// <summary>Why each label's solve ended, if they were solved one by one.</summary>
    public StopReason[] ReasonOfLabels { get; init; } = [];

    public long InnerIterations { get; init; }

    public int VarianceReducedSteps { get; init; }

    public int DirectSteps { get; init; }

    public int NonZeroWeights(RowLayout layout) => layout.WeightCount - Coefficients.AsSpan(0, layout.WeightCount).Count(0f);
}
