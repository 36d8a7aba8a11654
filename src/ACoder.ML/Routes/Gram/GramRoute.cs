using ACoder.ML.Execution;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// A-CODER on a Gram matrix of the working set, for one score. A cycle then does not touch the rows. The matrix is built from
/// a sample of them, and serves for as long as the scores stay near where they were.
/// </summary>
internal class GramRoute(StepTask task) : ScaledRoute(task)
{
    // More blocks than these take as many cycles, and each costs more.
    private const int BlockCount = 2;

    // Once steps move the scores by less than one, a matrix serves for about this many. Laying it out takes this many products.
    private const double StepsPerMatrix = 3;
    private const double SetUpProducts = 30;

    // A stale or sampled matrix has failed if its step gains less than this share of the prediction.
    private const double PoorQuality = 0.3;

    // A quadratic loss's whole matrix is the loss itself, as far as single precision goes.
    private const double ExactModelReduction = 1e-5;

    // Curvature changes by about the change in a row's score, so a matrix serves until the scores have moved this far.
    private const double MostDrift = 0.3;

    // After a step shorter than this, the matrix's accuracy sets the rate, and the sample grows by this factor.
    private const double NearOptimumDrift = 0.5;
    private const double NearOptimumGrowth = 2.5;

    // A sample also grows where passes are dear, and each time that a fresh matrix mispredicts a step.
    private const double StreamedGrowth = 8;
    private const double FailureGrowth = 3;

    // A sample has at least this many rows for each column, and for some columns more, or its matrix is too noisy.
    private const double RowsPerColumn = 6;
    private const int ExtraColumns = 64;

    // Beyond that, it has as many rows as this share of a pass pays for.
    private const double ShareOfPass = 0.75;

    // A quadratic loss's matrix never goes stale, and one from all the rows saves most of the outer steps.
    private const double PassesForLastingMatrix = 4;

    // A sample of this share of what is wanted, or of all the rows, is as good as the whole.
    private const double NearlyAll = 0.7;

    // Processor cycles for centring an entry of the matrix, and for drawing a row. Sparse sums lie on both sides of the
    // diagonal and in each worker's copy, all of which have to be cleared and added.
    private const double EntryCost = 10;
    private const double SparseEntryCost = 40;
    private const double DrawCost = 4;

    private GramCache? _cache;
    private double _driftAtBuild = double.NegativeInfinity;
    private double _sampleSize;
    private double _sampleGrowth = 1;
    private bool _isNearOptimum;
    private bool _isAhead;

    public override SolverRoute Name => SolverRoute.GramMatrix;

    public override ColumnSet? Prepared => Staleness < MostDrift ? _cache?.Columns : null;

    protected override double SetUpCost => CanReuse ? 0 : BuildCost(SampleSize());

    /// <summary>How far the scores have moved since the matrix was built.</summary>
    private double Staleness => Task.TotalDrift - _driftAtBuild;

    /// <summary>Whether the matrix was built at the current point from every row.</summary>
    private bool IsExact => Staleness == 0 && double.IsInfinity(_sampleSize);

    private bool CanReuse => _sampleSize >= NearlyAll * SampleSize() && Prepared?.Contains(Task.Columns) == true;

    public override RouteCost? Estimate()
    {
        bool isForced = Task.Settings.Route == Name;
        if (!Task.Allows(Name) || Data.Scores > 1 || Task.Settings.IsVarianceReduced || Data.Features.HasExtreme && !isForced)
            return null;
        _isNearOptimum |= Task.Drift < NearOptimumDrift;
        int size = Task.Columns.Count;
        double work = SetUpCost / (Task.Drift < 1 ? StepsPerMatrix : 1) + (Task.ExpectedCycles + SetUpProducts) * GramModel.CostOf(size);
        return new RouteCost(Data.Rows.IsStreamed ? 0 : work, MemoryPlan.MatrixBytes(size));
    }

    public override void Release() => (_cache, _driftAtBuild) = (null, double.NegativeInfinity);

    /// <summary>A pass over streamed rows also gathers the next step's matrix, which is given up if the search goes elsewhere.</summary>
    public override void EvaluateTrial(bool isFullStep)
    {
        _driftAtBuild = _isAhead ? double.NegativeInfinity : _driftAtBuild;
        _isAhead = isFullStep && Data.Rows.IsStreamed && Task.Columns.IsIdentity;
        if (_isAhead)
            Build(Task.Points.Trial, near: Task.Current);
        else
            base.EvaluateTrial(isFullStep);
    }

    protected override InnerSolver CreateSolver()
    {
        if (!CanReuse || !_cache!.Correct(Task.Current, Task.Arena))
            Build(Task.Current, near: null);
        GramModel model = _cache!.CreateModel(Task);
        return new ACoderSolver(model, Blocks(model.Variables, BlockCount), Stiffness, Task.Arena);
    }

    protected override InnerGoal GoalFor(double enough, double outerCost) => Data.Loss.IsQuadratic && IsExact && Task.Columns.IsIdentity
        ? base.GoalFor(enough, outerCost) with { Wanted = Math.Max(enough, ExactModelReduction) }
        : base.GoalFor(enough, outerCost);

    protected override void Review(Move move)
    {
        bool hasFailed = !IsExact && move.Quality < PoorQuality;
        _sampleGrowth *= hasFailed && Staleness == 0 ? FailureGrowth : 1;
        base.Review(move);
        _driftAtBuild = hasFailed ? double.NegativeInfinity : _isAhead ? Task.TotalDrift : _driftAtBuild;
        _isAhead = false;
    }

    private void Build(Iterate at, Iterate? near)
    {
        _sampleSize = SampleSize();
        _driftAtBuild = Task.TotalDrift;
        _cache ??= new GramCache(Data, Kept);
        _cache.Build(at, near, Task.Columns, _sampleSize, BuildCost(_sampleSize) / Data.Rows.Shape.Cost, Task.Arena);
    }

    /// <summary>
    /// As many rows as about one pass pays for, and more once the steps are small enough for accuracy to tell, or where passes are dear.
    /// </summary>
    private double SampleSize()
    {
        RowShape shape = Data.Rows.Shape;
        double passes = Data.Loss.IsQuadratic ? PassesForLastingMatrix : ShareOfPass;
        double affordable = passes * shape.Rows * shape.Cost / BuildCost(double.PositiveInfinity);
        double growth = Data.Rows.IsStreamed ? StreamedGrowth : _isNearOptimum ? NearOptimumGrowth : 1;
        double size = Math.Max(affordable, RowsPerColumn * (Task.Columns.Count + ExtraColumns)) * _sampleGrowth * growth;
        return size < NearlyAll * shape.Rows ? size : double.PositiveInfinity;
    }

    private double BuildCost(double sampleSize)
    {
        RowShape shape = Data.Rows.Shape;
        double size = Task.Columns.Count;
        double width = Data.Width;
        double dense = shape.DenseGramCost * DenseChunk.GramCostPerRow(size) / DenseChunk.GramCostPerRow(width);
        double sparse = shape.SparseCost + (shape.SparseGramCost - shape.SparseCost) * Math.Pow(Task.ShareOfEntries, 2);
        return (dense + sparse) * Math.Min(1, sampleSize / shape.Rows) + (shape.SparseCost > 0 ? SparseEntryCost : EntryCost) * size * size
            + DrawCost * shape.Rows;
    }
}
