using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>What the outer loop needs to know of the last step.</summary>
/// <param name="HasGained">Whether the stepper saw progress that the objective and the certificate may not show.</param>
/// <param name="IsExhausted">Whether no more steps can be taken.</param>
internal readonly record struct StepOutcome(bool HasGained, bool IsExhausted = false);

/// <summary>One outer iteration's work, which leaves the best point seen as the current one.</summary>
internal interface IStepper : IDisposable
{
    /// <summary>The cycles or epochs run so far.</summary>
    long InnerIterations { get; }

    /// <param name="penalty">The penalty on all weights.</param>
    /// <param name="reduction">About the factor by which the gradient has yet to fall.</param>
    StepOutcome Step(Penalty penalty, double reduction);
}
