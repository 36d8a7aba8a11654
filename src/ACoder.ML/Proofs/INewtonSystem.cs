using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>The loss's second-order model on some columns, with the penalty. Its steps give dual points and directions.</summary>
internal interface INewtonSystem
{
    ColumnSet Columns { get; }

    /// <summary>How far the first-order model fell over the last step: the proximal Newton decrement, squared.</summary>
    double Decrement { get; }

    /// <summary>The step to the minimum from where the last one ended.</summary>
    /// <param name="gradient">The loss's gradient there.</param>
    /// <param name="mostDecrement">The step is of no use if its decrement is above this, and may then be left unfinished.</param>
    double[] Solve(double[] gradient, double mostDecrement);

    /// <summary>False if some rows are so much larger than the others that double precision has lost what those tell apart.</summary>
    /// <param name="curvature">The sum of the rows' curvatures.</param>
    bool SeesEveryRow(double curvature);

    /// <summary>The root of a variable's own curvature.</summary>
    double LengthOf(int variable);
}

/// <summary>Makes the Newton systems of one training set, factorised or not.</summary>
internal interface INewtonSystems
{
    /// <summary>Whether a system on so many columns can be factorised.</summary>
    bool CanFactorise(int columns);

    INewtonSystem At(ModelPoint point, ColumnSet columns, Penalty penalty, Arena arena);
}
