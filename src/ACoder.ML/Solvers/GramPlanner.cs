using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Decides when the Gram matrix is built again, and from how many rows.</summary>
internal sealed class GramPlanner(TrainingSet data) : IDisposable
{
    private const double MostDrift = 0.3;
    private const double RowsPerColumn = 6;

    private readonly GramCache _cache = new(data);
    private double _drift = double.PositiveInfinity;
    private double _sampleSize;
    private double _sampleGrowth = 1;
    private bool _isNearOptimum;
    private bool _isAhead;

    /// <summary>The columns of the last matrix, if the scores have moved little enough for it to serve again.</summary>
    public ColumnSet? ReusableColumns => _drift < MostDrift ? _cache.Columns : null;

    /// <summary>Whether the matrix was built at the current point from every row.</summary>
    public bool IsExact => _drift == 0 && double.IsInfinity(_sampleSize);

    /// <summary>Roughly the processor cycles that <see cref="CreateModel"/> would spend on rows.</summary>
    public double CostOf(ColumnSet columns) => CanReuse(columns) ? 0 : BuildCost(columns, SampleSize(columns));

    public GramModel CreateModel(StepSetting setting, Arena arena)
    {
        ColumnSet columns = setting.Columns;
        if (!CanReuse(columns) || !_cache.Correct(setting.Origin, arena))
            Build(setting.Origin, null, columns, arena);
        return _cache.CreateModel(setting, arena);
    }

    /// <summary>Evaluates a trial point, and builds the next step's matrix in the same pass.</summary>
    public void EvaluateAhead(Iterate trial, Iterate from, ColumnSet columns, Arena arena)
    {
        Build(trial, from, columns, arena);
        _isAhead = true;
    }

    /// <summary>Gives up a matrix that was built at a point which the line search has left.</summary>
    public void Retreat() => (_drift, _isAhead) = (_isAhead ? double.PositiveInfinity : _drift, false);

    /// <summary>Notes a step of any route, and whether a Gram matrix predicted it badly.</summary>
    public void Review(double drift, bool hasFailed)
    {
        _sampleGrowth *= hasFailed && _drift == 0 ? 3 : 1;
        _drift = hasFailed ? double.PositiveInfinity : _isAhead ? 0 : _drift + drift;
        _isAhead = false;
        _isNearOptimum |= drift < 0.5;
    }

    public void Dispose() => _cache.Dispose();

    private void Build(Iterate at, Iterate? near, ColumnSet columns, Arena arena)
    {
        (_sampleSize, _drift) = (SampleSize(columns), 0);
        _cache.Build(at, near, columns, _sampleSize, BuildCost(columns, _sampleSize) / data.Rows.Shape.Cost, arena);
    }

    private bool CanReuse(ColumnSet columns) => _sampleSize >= 0.7 * SampleSize(columns) && ReusableColumns?.Contains(columns) == true;

    /// <summary>As many rows as about one pass pays for, and more once the steps are small enough for accuracy to tell, or where passes are dear.</summary>
    private double SampleSize(ColumnSet columns)
    {
        RowShape shape = data.Rows.Shape;
        double affordable = 0.75 * shape.Rows * shape.Cost / BuildCost(columns, double.PositiveInfinity);
        double size = Math.Max(affordable, RowsPerColumn * (columns.Count + 64)) * _sampleGrowth * (data.Rows.IsStreamed ? 8 : _isNearOptimum ? 2.5 : 1);
        return size < 0.7 * shape.Rows ? size : double.PositiveInfinity;
    }

    private double BuildCost(ColumnSet columns, double sampleSize)
    {
        RowShape shape = data.Rows.Shape;
        double size = columns.Count, width = data.Width;
        double dense = shape.DenseGramCost * size * (size + 96) / (width * (width + 96));
        double sparse = shape.SparseCost + (shape.SparseGramCost - shape.SparseCost) * size / width;
        return (dense + sparse) * Math.Min(1, sampleSize / shape.Rows) + 10 * size * size + 4 * shape.Rows;
    }
}
