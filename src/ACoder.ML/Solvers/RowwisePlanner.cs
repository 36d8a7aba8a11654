using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Prepares subproblems for the <see cref="RowwiseSolver"/>. Their metric is the ridge plus a small share of each column's
/// curvature: rare columns can stand in for a common one, which leaves it far less stiff than its diagonal says.
/// </summary>
internal sealed class RowwisePlanner(TrainingSet data, SolverSettings settings)
{
    // That share: under a ridge, and under L1, whose working set has fewer stand-ins.
    private const double RidgeShare = 0.005;
    private const double L1Share = 0.01;

    // Several scores go by a bound on each row's curvature. On wide rows, most of their directions are far below it.
    private const double WideClassShare = 0.002;

    // The bias adds a share to the rows' mean constant. Less slows it down, and more slows the rest, though not while it
    // stays well below the number of steps.
    private const double LeastBiasShare = 0.02;
    private const double MostBiasShare = 0.3;
    private const double BiasShareOfRows = 0.05;

    // A metric from the data's own variances serves until the mean curvature has changed by this factor.
    private const double MostCurvatureChange = 2;

    // It does not serve where a column's variance is this many times its ridge, and comes from fewer than this share of the rows.
    private const double WildVarianceOverRidge = 1e5;
    private const double WildFrequency = 0.05;

    // The steps are in single precision, which limits a column's scale, and its mean as a multiple of its spread.
    private const double SmallestMetric = 1e-24;
    private const double MostOffCentre = 1e4;

    // A solve goes about as far as the last step moved the scores, within these. A restart costs little at that pace.
    private const double CoarsestReduction = 0.5;
    private const double FinestReduction = 0.25;

    private readonly EpochRate _rate = new();
    private NativeVector _keptLengths;
    private Penalty? _keptPenalty;
    private double _keptCurvature;
    private Penalty? _inspectedPenalty;
    private bool _isWild;

    private double Share => data.Scores > 1 && data.Rows.Width > data.Rows.Shape.Rows ? WideClassShare : L1Share;

    public static double ReductionAfter(double drift) => Math.Clamp(drift, FinestReduction, CoarsestReduction);

    public static bool SuitsRows(TrainingSet data, SolverSettings settings) =>
        settings is { SamplesRows: true, Route: SolverRoute.Automatic or SolverRoute.Columns } && data.Rows.IsAtHand
        && (data.Rows.Shape.SparseCost > data.Rows.Shape.DenseCost || data.Scores > 1) && !data.HasExtremeColumn;

    public bool Suits(Penalty penalty) =>
        settings is { Blocks: null or 1, BatchSize: null or 1 } && penalty.Groups is null && SuitsRows(data, settings);

    /// <summary>Null if single precision cannot serve these columns.</summary>
    public RowwiseSolver? CreateSolver(StepSetting setting, ModelPoint origin, long seed, double caution, Arena arena)
    {
        // The moments and the rows' lengths cost more than an epoch. Where the ridge is most of the metric, they are seldom renewed.
        bool isRidge = data.Scores == 1 && setting.Columns.IsIdentity && setting.Penalty.IsRidgeOnAll && !HasWildColumn(setting.Penalty);
        setting = setting with { DampsByCurvature = false, Damping = _isWild ? 0 : setting.Damping };
        bool isKept = isRidge && KeepsMetric(setting);
        _keptPenalty = null;
        ColumnMoments? metric = isRidge
            ? Metric(setting, new ColumnMoments(1, data.Means, data.Variances), _keptCurvature, setting.Damping, arena)
            : Metric(setting, ColumnMoments.OfCurvature(origin, data, arena), Share, 0, arena);
        if (metric is null)
            return null;

        var variables = new WorkingVariables(setting, metric.Value, keepBias: true, arena);
        if (_keptLengths.Length == 0)
            _keptLengths = data.Rows.Workspace.Arena.Vector(checked((int)data.Rows.Shape.Rows));
        if (!isKept)
            RowLengths.Write(variables, origin.Rows, _keptLengths, arena);
        _keptPenalty = isRidge ? setting.Penalty : null;

        var deck = new RowDeck(origin, _keptLengths, seed, arena);
        return deck.MeanLipschitz > 0 ? new RowwiseSolver(new ColumnModel(variables, origin, arena), deck, _rate, settings, caution, arena)
            : null;
    }

    /// <summary>Whether a few huge values make some column's variance the main part of its metric.</summary>
    [MethodImpl(Compile.Hot)]
    private bool HasWildColumn(Penalty penalty)
    {
        if (_inspectedPenalty == penalty)
            return _isWild;
        _inspectedPenalty = penalty;
        _isWild = false;
        for (int j = 0; j < data.Width && !_isWild; j++)
            _isWild = data.Variances[j] > WildVarianceOverRidge * penalty.L2[j] && data.Frequency(j) < WildFrequency;
        return _isWild;
    }

    private bool KeepsMetric(StepSetting setting)
    {
        double curvature = RidgeShare * setting.Origin.Curvature + setting.Damping;
        if (_keptPenalty == setting.Penalty && Math.Max(curvature / _keptCurvature, _keptCurvature / curvature) < MostCurvatureChange)
            return true;
        _keptCurvature = curvature;
        return false;
    }

    /// <summary>
    /// Moments that give the metric. Every step pays for each centred column, so only those that most rows have are centred.
    /// <paramref name="damping"/> is the part of the factor that the working variables will add themselves.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private ColumnMoments? Metric(StepSetting setting, ColumnMoments moments, double factor, double damping, Arena arena)
    {
        int count = moments.Means.Length;
        NativeVector means = arena.Vector(count);
        NativeVector squares = arena.Vector(count);
        double length = 0;
        for (int a = 0; a < count - data.BiasColumns; a++)
        {
            int j = setting.Columns.Indices[a];
            double offCentre = moments.Mass * moments.Means[a] * moments.Means[a];
            bool isCentred = offCentre > moments.Squares[a];
            double whole = moments.Squares[a] + (isCentred ? 0 : offCentre);
            double metric = factor * whole + setting.Penalty.L2[j];
            means[a] = isCentred && data.FeatureVariances[j / data.Scores] > 0 ? moments.Means[a] : 0;
            squares[a] = factor * whole - damping * data.Variances[j];
            if (data.Variances[j] == 0)
                continue;
            if (metric is not (> SmallestMetric and < 1 / SmallestMetric) || offCentre > MostOffCentre * MostOffCentre * whole)
                return null;
            length += whole / metric / data.Scores;
        }

        double affordable = BiasShareOfRows * data.Rows.Shape.Rows * moments.Mass / setting.Origin.Curvature;
        double biasLength = Math.Clamp(affordable, LeastBiasShare * length, MostBiasShare * length);
        double biasMetric = moments.Mass / Math.Max(1, biasLength);
        means.Slice(count - data.BiasColumns, data.BiasColumns).Span.Clear();
        squares.Slice(count - data.BiasColumns, data.BiasColumns).Span.Fill(biasMetric);
        return new ColumnMoments(biasMetric, means, squares);
    }
}
