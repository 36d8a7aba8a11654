namespace ACoder.ML;

/// <summary>Why a fit ended.</summary>
public enum StopReason
{
    /// <summary>The duality gap is within the tolerance, or the objective is zero to rounding.</summary>
    Converged,

    /// <summary>The iterations ran out. The model is the best one found.</summary>
    IterationLimit,

    /// <summary>The time limit passed. The model is the best one found.</summary>
    TimeLimit,

    /// <summary>
    /// Rounding stopped further progress before the tolerance was met, or single-precision weights cannot hold the optimum.
    /// The model is the best one found.
    /// </summary>
    PrecisionLimit,

    /// <summary>
    /// Unpenalised weights separate the classes, in all the rows or some, so no optimum exists. The model separates those rows.
    /// </summary>
    Separable,

    /// <summary>All rows have one label, so the bias has no optimum. The model predicts that label.</summary>
    SingleClass,
}
