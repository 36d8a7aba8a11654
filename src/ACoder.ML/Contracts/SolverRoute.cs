namespace ACoder.ML;

/// <summary>What the solver is run on. Every route reaches the same optimum; they differ in speed.</summary>
public enum SolverRoute
{
    /// <summary>Chosen at each outer iteration from the shape of the data and of the working set.</summary>
    Automatic,

    /// <summary>In the published forms, the loss itself. In the tuned form, another name for <see cref="Columns"/>.</summary>
    Direct,

    /// <summary>A quadratic model of the loss, held as a Gram matrix of at most 2,048 features. Suits tall data.</summary>
    GramMatrix,

    /// <summary>A quadratic model of the loss, applied through the working set's columns. Suits wide data.</summary>
    Columns,
}
