using ACoder.ML.Execution;
using ACoder.ML.Storage;

namespace ACoder.ML.Training.Search;

/// <summary>
/// Fits the points of a search that are asked for after it has ended, on a copy of its rows. The data view may be gone by then.
/// Each starts cold, so that none depends on which were asked for before it.
/// </summary>
internal sealed class LateFits(RowSet rows, FitResults results)
{
    private readonly KeptRows _rows = new(rows);
    private readonly MemoryPlan _memory = rows.Workspace.Memory;
    private readonly int _threads = rows.Workspace.Team.Size;

    public Lazy<FittedPoint> Promise(Recipe recipe, double strength) =>
        new(() => Fit(recipe with { Settings = recipe.Settings with { Progress = null } }, strength), LazyThreadSafetyMode.PublicationOnly);

    private FittedPoint Fit(Recipe recipe, double strength)
    {
        var claim = new MemoryClaim(isGuaranteed: true);
        var workspace = new Workspace(_threads, claim.Open(() => _memory, _threads), claim, null, default);
        using var branch = new Branch(recipe, workspace, _rows.Open);
        return results.Point(branch.Solver, strength, branch.Solver.Solve(strength, []));
    }
}
