using ACoder.ML.Execution;
using ACoder.ML.Losses;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Storage;

namespace ACoder.ML.Training.Search;

/// <summary>What every solve of one search has in common, apart from its rows.</summary>
internal sealed record Recipe(Loss Loss, FeaturePlan Plan, SolverSettings Settings, double L1Ratio);

/// <summary>A path's solver in a workspace of its own, so that several can run at once and each can give its memory back.</summary>
internal sealed class Branch : IDisposable
{
    /// <summary>Takes the workspace over.</summary>
    public Branch(Recipe recipe, Workspace workspace, Func<Workspace, RowSet> openRows)
    {
        Workspace = workspace;
        try
        {
            var data = new TrainingSet(openRows(workspace), recipe.Loss);
            Solver = new PathSolver(data, recipe.Plan.Shape(data), recipe.Settings, recipe.L1Ratio);
        }
        catch
        {
            workspace.Dispose();
            throw;
        }
    }

    public Workspace Workspace { get; }

    public PathSolver Solver { get; }

    /// <summary>One on all the rows, with all the threads.</summary>
    public static Branch Whole(Recipe recipe, RowSet rows) =>
        new(recipe, rows.Workspace.Branch(rows.Workspace.Team.Size), own => rows.With(rows.Chunks, rows.Width, own));

    public void Dispose()
    {
        Solver.Dispose();
        Workspace.Dispose();
    }
}
