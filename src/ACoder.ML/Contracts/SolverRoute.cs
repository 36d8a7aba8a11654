namespace ACoder.ML;

/// <summary>How the quadratic model of the loss is held while a step is solved. Every route reaches the same optimum.</summary>
public enum SolverRoute
{
    /// <summary>Chosen at each outer iteration from the shape of the data and of the working set.</summary>
    Automatic,

    /// <summary>As a Cholesky factor of at most 2,048 weights, which an active-set method solves directly. Suits awkward tables.</summary>
    Direct,

    /// <summary>As a Gram matrix of at most 2,048 features, for A-CODER. Suits tall data.</summary>
    GramMatrix,

    /// <summary>As the data's own columns, with no matrix, for A-CODER or VR-A-CODER. Suits wide data.</summary>
    Columns,
}
