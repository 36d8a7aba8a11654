using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

// A subproblem solver is a function from a quadratic model, a penalty and an accuracy to a step. These are its other arguments.

/// <summary>When an iterative solve ends. The two reductions are of the norm of the optimality violation.</summary>
/// <param name="Needed">The reduction to reach whatever it costs.</param>
/// <param name="Wanted">The reduction to go on to while the work stays below <paramref name="Patience"/>.</param>
/// <param name="Patience">The cost of an outer step, in processor cycles.</param>
/// <param name="MostWork">The processor cycles after which to stop in any case.</param>
internal readonly record struct Accuracy(double Needed, double Wanted, double Patience, double MostWork = double.PositiveInfinity)
{
    // A solve hands back to the outer loop after about a tenth of a second's work, within these counts.
    private const double WorkLimit = 3e8;
    private const int FewestIterationsAllowed = 300;
    private const int MostIterationsAllowed = 30_000;

    /// <summary>The reduction at which to stop after so much work.</summary>
    public double ReductionAfter(double work) => work < Patience ? Wanted : Needed;

    /// <summary>The most iterations to take, at a cost for each.</summary>
    public int MostIterations(double cost) =>
        (int)Math.Min(Math.Clamp(WorkLimit / cost, FewestIterationsAllowed, MostIterationsAllowed), Math.Ceiling(MostWork / cost));
}

/// <summary>What one solve has learned that the next of its kind can start from.</summary>
/// <param name="Lipschitz">A-CODER's L, or the factor on VR-A-CODER's first guess at it.</param>
/// <param name="Violation">The norm of the optimality violation before the last epoch, or zero.</param>
internal readonly record struct Estimates(double Lipschitz, double Violation = 0)
{
    // A factor that VR-A-CODER has needed wears off by this much with each solve.
    private const double Decay = 0.7;

    public static Estimates First => new(1);

    public static Estimates Decayed(double factor, double violation = 0) => new(Math.Max(1, Decay * factor), violation);
}

/// <summary>How VR-A-CODER draws its rows. A null leaves the choice to the solver.</summary>
/// <param name="Seed">The seed of the draws.</param>
/// <param name="StepsPerEpoch">K.</param>
/// <param name="BatchSize">The rows that are drawn for each block.</param>
internal readonly record struct Sampling(long Seed, int? StepsPerEpoch = null, int? BatchSize = null);

/// <summary>An iterative solver's answer.</summary>
/// <param name="Change">What to add to each coefficient.</param>
/// <param name="Iterations">The cycles of A-CODER, or the epochs of VR-A-CODER.</param>
/// <param name="Work">Roughly the processor cycles. It is counted and never timed, so that every run makes the same choices.</param>
/// <param name="FirstViolation">The norm of the optimality violation where the solve began.</param>
/// <param name="Estimates">For the next solve.</param>
internal readonly record struct Step(NativeVector Change, int Iterations, double Work, double FirstViolation, Estimates Estimates);
