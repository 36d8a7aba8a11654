using ACoder.ML.Execution;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using ACoder.ML.Storage;

namespace ACoder.ML.Training.Search;

/// <summary>One fold's fit at one strength.</summary>
internal sealed record FoldResult(double Weight, double Loss, double Metric, Solution Solution, int NonZeroWeights, double UntappedShare);

/// <summary>One fold's fits. It is left out by giving it no weight, so no features are copied.</summary>
internal sealed class Fold(TrainingSet whole, Recipe recipe, Folds folds, int index, PathHistory history) : IDisposable
{
    // The best of many columns of pure noise gains about the logarithm of their number, in units of likelihood. This is a margin.
    private const double ChanceMargin = 1.5;

    private Branch? _branch;
    private HeldOutRows? _heldOut;

    public PathHistory PathHistory => history;

    public FoldResult Fit(double strength, SolverSettings settings, CrossValidationMetric metric, int threads)
    {
        Branch branch = _branch ??= Open(threads);
        PathSolver solver = branch.Solver;
        Solution solution = solver.Solve(strength, [history], settings);
        history.Add(strength, solver.Current.Coefficients);
        _heldOut ??= new HeldOutRows(whole, solver.Data.Rows, (chunk, row) => folds.HeldOut(index, chunk, row), branch.Workspace.Arena);
        (double loss, double value) = _heldOut.Measure(solver.Current.Coefficients, metric);
        double untapped = index == 0 ? UntappedGain(solver.Data, solver.Points) / solver.Current.Loss : 0;
        int nonzeros = whole.Layout.WeightCount - solver.Current.Coefficients.Span[..whole.Layout.WeightCount].Count(0);
        return new FoldResult(_heldOut.Weight, loss, value, solution with { Coefficients = [] }, nonzeros, untapped);
    }

    /// <summary>The held-out rows under the last fit.</summary>
    public IEnumerable<ScoredRow> Scored() => _heldOut!.Score(_branch!.Solver.Current.Coefficients);

    /// <summary>The training loss at a strength, by a solve that leaves no trace.</summary>
    public double Probe(double from, double strength, SolverSettings settings)
    {
        var start = new PathHistory(1);
        if (history.Count > 0)
            start.Add(from, history.Around(from).Nearest);
        using Branch branch = Open(whole.Rows.Workspace.Team.Size);
        return branch.Solver.Solve(strength, [start], settings).Fit.Loss;
    }

    /// <summary>Gives its solver's memory back. It can still fit again.</summary>
    public void Dispose()
    {
        _branch?.Dispose();
        (_branch, _heldOut) = (null, null);
    }

    private static double UntappedGain(TrainingSet data, SearchPoints points)
    {
        Iterate at = points.Current;
        double unit = (data.Loss.IsQuadratic ? 2 * at.Loss : data.Loss.IsOfClasses ? 1 : at.Totals.ResidualSquares / at.Curvature)
            / data.Rows.Shape.Rows;
        return Optimality.GainBeyond(ChanceMargin * Math.Log(1 + data.Layout.WeightCount) * unit, data, at, points.Trial);
    }

    private Branch Open(int threads) => new(recipe, whole.Rows.Workspace.Branch(threads), KeptRows);

    private RowSet KeptRows(Workspace workspace)
    {
        float[] scratch = new float[RowChunk.MaximumRows];
        RowChunk[] chunks = [.. whole.Rows.Chunks.Select((chunk, c) => chunk.Reweight(folds.Kept(index, c, scratch), workspace.Arena))];
        return whole.Rows.With(chunks, whole.Width, workspace);
    }
}
