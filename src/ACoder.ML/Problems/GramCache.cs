using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>The last Gram matrix built, kept for as long as the scores stay near those it was built at.</summary>
internal sealed unsafe class GramCache(TrainingSet data) : IDisposable
{
    /// <summary>The widest working set that gets a Gram matrix.</summary>
    public const int MaximumSize = 2048;

    private const double SampledFloor = 0.1;

    private readonly Arena _arena = new();
    private ColumnSet? _columns;
    private NativeVector _matrix;
    private NativeVector _lastVariances;
    private ColumnMoments _moments;

    /// <summary>How far the rows' scores have moved since the matrix was built, as a weighted root mean square.</summary>
    public double Drift { get; set; } = double.PositiveInfinity;

    /// <summary>About how many rows the matrix was built from.</summary>
    public double SampleSize { get; private set; }

    public bool Covers(ColumnSet columns) => _columns?.Contains(columns) ?? false;

    public void Build(Iterate at, ColumnSet columns, double sampleSize, double relativeCost, Arena scratch)
    {
        if (_columns is null)
        {
            _columns = new ColumnSet(data.Width, data.Rows.Workspace.Arena);
            _lastVariances = data.Rows.Workspace.Arena.Copy(data.Variances);
        }

        _arena.Reset();
        _columns.CopyFrom(columns);
        _matrix = _arena.Vector(columns.Count * columns.Count);
        var sum = new GramSum(data, at, columns, sampleSize, relativeCost, scratch);
        NativeVector sums = scratch.Vector(sum.Length);
        data.Rows.Sum(sum, sums);
        _moments = sum.Finish(sums, data.FitIntercept, _matrix, _arena);
        (Drift, SampleSize) = (0, sampleSize);
        RepairDiagonal(columns, double.IsFinite(sampleSize) ? SampledFloor : 0);
    }

    /// <summary>The model around <paramref name="at"/>, on columns that the matrix covers.</summary>
    [MethodImpl(Compile.Hot)]
    public GramModel CreateModel(Penalty penalty, Iterate at, ColumnSet columns, Arena arena)
    {
        var positions = (int*)arena.Allocate(columns.Count * sizeof(int));
        var moments = new ColumnMoments(_moments.Mass, arena.Vector(columns.Count), arena.Vector(columns.Count));
        for (int a = 0; a < columns.Count; a++)
        {
            int position = positions[a] = _columns!.Positions[columns.Indices[a]];
            moments.Means[a] = _moments.Means[position];
            moments.Squares[a] = _moments.Squares[position];
        }

        var variables = new WorkingVariables(data, penalty, at, columns, moments, keepBias: false, arena);
        return new GramModel(variables, _matrix, _columns!.Count, positions, data.Rows.Workspace.Team, arena);
    }

    public void Dispose() => _arena.Dispose();

    // A sample can miss every row of a rare feature, whose weight would then look free to move.
    [MethodImpl(Compile.Hot)]
    private void RepairDiagonal(ColumnSet columns, double floor)
    {
        for (int a = 0; a < columns.Count; a++)
        {
            ref double last = ref _lastVariances[columns.Indices[a]];
            double squares = Math.Max(_moments.Squares[a], floor * last * _moments.Mass);
            _matrix[a * (columns.Count + 1)] = _moments.Squares[a] = squares;
            last = squares / _moments.Mass;
        }
    }
}
