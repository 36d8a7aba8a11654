using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>The Hessian plus a ridge, to be solved by a subproblem solver for other gradients than the loss's.</summary>
/// <param name="Columns">The features whose weights, with the biases, are its variables.</param>
/// <param name="Point">The coefficients where it is taken, and the loss's own gradient there.</param>
/// <param name="Model">The Hessian, with an origin at zero whose gradient is the caller's to write.</param>
/// <param name="Ridge">The ridge.</param>
/// <param name="Solve">Roughly minimises the model plus the ridge.</param>
/// <param name="Arena">The memory that those steps are in.</param>
internal sealed record LinearSystem(ColumnSet Columns, Origin Point, RowModel Model, Penalty Ridge, Func<NativeVector> Solve, Arena Arena);
