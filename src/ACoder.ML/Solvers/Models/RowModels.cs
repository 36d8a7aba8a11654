using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Supplies each step's <see cref="RowModel"/>, and the metric of lazy steps on it. Moments and a metric cost more than an epoch.
/// Under a ridge they hardly matter, so they are kept for as long as the solves are short.
/// </summary>
internal sealed class RowModels(TrainingSet data, WorkingSet set) : IDisposable
{
    // After a solve of more epochs than this, new ones are cheap beside it, and may be what it lacked. Dense columns have
    // the same rows, so their curvatures change alike, and a metric lasts longer.
    private const int MostSparseEpochs = 2;
    private const int MostDenseEpochs = 20;

    private readonly Arena _arena = new();
    private ColumnMoments _moments;
    private RowMetric? _metric;
    private NativeVector _lastSteps;

    private int MostEpochs => data.Rows.Shape.SparseCost > 0 ? MostSparseEpochs : MostDenseEpochs;

    /// <param name="at">The point.</param>
    /// <param name="origin">The model's origin and gradient, on the working set.</param>
    /// <param name="penalty">The penalty on the working set.</param>
    /// <param name="mustBeAtHand">Whether the working set's columns must be copied to memory, whatever the budget.</param>
    /// <param name="scratch">Memory that lasts for the step.</param>
    public RowModel At(Iterate at, Origin origin, Penalty penalty, bool mustBeAtHand, Arena scratch)
    {
        ColumnSet columns = set.Columns;
        if (penalty.Selects && _lastSteps.Length > 0)
            origin = origin with { LastStep = columns.PartOf(_lastSteps, scratch) };

        ModelPoint point = at.Point.On(columns, mustBeAtHand, scratch);
        if (_metric is null || !columns.IsIdentity)
        {
            _metric = null;
            _arena.Reset();
            _moments = ColumnMoments.OfCurvature(point, _arena);
        }

        return new RowModel(origin, point, _moments, penalty, scratch) { IsSingle = data.Features.SuitSingleProducts };
    }

    /// <summary>The work after which a solve should hand back, because its metric is an old one.</summary>
    public double WorkLeft(RowModel model) => _metric is null ? double.PositiveInfinity : (MostEpochs + 1) * LazySolver.EpochCost(model);

    public RowMetric MetricOf(RowModel model, Penalty penalty) => _metric ??= new RowMetric(model, penalty, _arena);

    /// <summary>Takes note of a step under a penalty.</summary>
    public void Review(Method method, Step step, Penalty penalty)
    {
        if (method != Method.Lazy || step.Iterations > MostEpochs || !penalty.IsSmooth || !penalty.HasRidge || !set.Columns.IsIdentity)
            Forget();
        if (method.IsVarianceReduced() && penalty.Selects && _lastSteps.Length == 0)
            _lastSteps = data.Rows.Workspace.Arena.Zeros(data.Layout.Size);
        if (_lastSteps.Length > 0)
            set.Columns.Scatter(step.Change, _lastSteps);
    }

    /// <summary>Has the next model take its own moments.</summary>
    public void Forget() => _metric = null;

    public void Dispose() => _arena.Dispose();
}
