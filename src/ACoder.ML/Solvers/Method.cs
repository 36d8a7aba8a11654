namespace ACoder.ML.Solvers;

/// <summary>The ways to solve a subproblem.</summary>
internal enum Method
{
    /// <summary>A-CODER, at a pass over the working set's columns for each block. It takes any problem, however it is stored.</summary>
    Products,

    /// <summary>A-CODER on a Gram matrix.</summary>
    Gram,

    /// <summary>VR-A-CODER, one row a step.</summary>
    Lazy,

    /// <summary>VR-A-CODER on mini-batches.</summary>
    MiniBatch,

    /// <summary>An active-set method on a Cholesky factor.</summary>
    Direct,
}

internal static class MethodExtensions
{
    public static bool IsVarianceReduced(this Method method) => method is Method.Lazy or Method.MiniBatch;
}
