using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>What a step would take.</summary>
/// <param name="Work">Roughly the processor cycles. It is counted and never timed, so that every run makes the same choices.</param>
/// <param name="Bytes">The memory.</param>
internal readonly record struct RouteCost(double Work, long Bytes);

/// <summary>What the outer loop needs to know of a step.</summary>
/// <param name="Iterations">The cycles of A-CODER, or the epochs of VR-A-CODER.</param>
/// <param name="HasGained">Whether the route saw progress that the objective and the gap may not show.</param>
/// <param name="IsExhausted">Whether no more steps can be taken.</param>
/// <param name="IsVarianceReduced">Whether VR-A-CODER took the step.</param>
internal readonly record struct StepOutcome(long Iterations, bool HasGained, bool IsExhausted = false, bool IsVarianceReduced = false);

/// <summary>One way of taking a step of the outer loop.</summary>
internal abstract class Route(StepTask task) : IDisposable
{
    /// <summary>What the options and the report call it.</summary>
    public abstract SolverRoute Name { get; }

    /// <summary>Any columns that it has done work for already, and would rather keep.</summary>
    public virtual ColumnSet? Prepared => null;

    /// <summary>Memory for what it keeps from one step to the next.</summary>
    public Arena Kept { get; } = new();

    protected StepTask Task => task;

    protected TrainingSet Data => task.Data;

    /// <summary>The cost of the next step, or null if the route does not apply.</summary>
    public abstract RouteCost? Estimate();

    /// <summary>Leaves the best point seen as the current one. Null if the route turns out not to apply after all.</summary>
    public abstract StepOutcome? Step();

    /// <summary>Called before the first step under a penalty.</summary>
    public virtual void Begin()
    {
    }

    /// <summary>Forgets what it keeps, since the fit is over or another route needs the room.</summary>
    public virtual void Release()
    {
    }

    /// <summary>Whether a step that still falls steeply at its end is carried on, given how far it has moved the scores.</summary>
    public virtual bool CarriesOn(double drift) => false;

    /// <summary>Whether a step that has once been carried on goes on while it falls at all.</summary>
    public virtual bool RunsOn => false;

    /// <summary>Evaluates the trial point for a line search.</summary>
    public virtual void EvaluateTrial(bool isFullStep) => task.Points.Trial.Evaluate();

    public void Dispose()
    {
        Release();
        Kept.Dispose();
    }
}
