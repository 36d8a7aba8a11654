using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Routes;

/// <summary>
/// VR-A-CODER with one row a step, on rows in memory. Its metric is the ridge plus a small share of each column's curvature:
/// rare columns can stand in for a common one, which leaves it far less stiff than its diagonal says.
/// </summary>
internal sealed class RowwiseRoute(StepTask task) : ScaledRoute(task)
{
    // In products: the moments and lengths that a solve needs, and an epoch with its full gradient.
    private const double SetUpProducts = 2;
    private const double ProductsPerEpoch = 4;

    // An epoch is worth this many cycles where there are as many columns as rows, and more by the root of any more rows.
    private const double FewestCyclesPerEpoch = 3;

    // A row's place in the deck, its constants and its draws.
    private const long BytesPerRow = 88;

    // That share: under a ridge, and under L1, whose working set has fewer stand-ins.
    private const double RidgeShare = 0.005;
    private const double L1Share = 0.01;

    // The bias adds a share to the rows' mean constant. Less slows it down, and more slows the rest, though not while it
    // stays well below the number of steps.
    private const double LeastBiasShare = 0.02;
    private const double MostBiasShare = 0.3;
    private const double BiasShareOfRows = 0.05;

    // A metric from the data's own variances serves until the mean curvature has changed by this factor.
    private const double MostCurvatureChange = 2;

    // It is far too stiff where a column's variance comes from a few huge rows that are already fitted. So after a solve of more
    // epochs than this, which is about what the true moments cost, those take over.
    private const int MostEpochsOnVariances = 2;

    // The steps are in single precision, which limits a column's scale, and its mean as a multiple of its spread.
    private const double SmallestMetric = 1e-24;
    private const double MostOffCentre = 1e4;

    // A solve goes about as far as the last step moved the scores, within these. A restart costs little at that pace.
    private const double CoarsestEpochs = 0.5;
    private const double FinestEpochs = 0.25;

    private readonly EpochRate _rate = new();
    private NativeVector _lengths;
    private double _keptCurvature;
    private bool _needsTrueMoments;

    public override SolverRoute Name => SolverRoute.Columns;

    protected override double CyclesPerIteration =>
        FewestCyclesPerEpoch * Math.Sqrt(Math.Max(Data.Rows.Shape.Rows / Math.Max(Task.Columns.Size, 1), 1));

    public override RouteCost? Estimate()
    {
        if (Data.Scores > 1 || !Task.MaySampleRows)
            return null;
        double products = SetUpProducts + Math.Max(1, Task.ExpectedCycles / CyclesPerIteration) * ProductsPerEpoch;
        RouteCost cost = CostOfProducts(Math.Min(products, Task.ExpectedCycles + 1));
        return cost with { Bytes = cost.Bytes + (long)Data.Rows.Shape.Rows * BytesPerRow };
    }

    public override void Begin() => (_keptCurvature, _needsTrueMoments) = (0, false);

    public override void Release() => (_lengths, _keptCurvature) = (default, 0);

    /// <summary>These solves are rough, so most steps end steep, and the next epoch gains more than a longer step would.</summary>
    public override bool CarriesOn(double drift) => false;

    protected override InnerGoal GoalFor(double enough, double outerCost)
    {
        double reduction = Math.Max(enough, Math.Clamp(Task.Drift, FinestEpochs, CoarsestEpochs));
        return new InnerGoal(reduction, reduction, outerCost);
    }

    protected override InnerSolver? CreateSolver()
    {
        Arena arena = Task.Arena;
        ModelPoint origin = Task.Current.Point.On(Task.Columns, Task.Settings.IsVarianceReduced, arena);
        if (!origin.Rows.IsAtHand)
            return null;

        // The moments and the rows' lengths cost more than an epoch. Where the ridge is most of the metric, they are seldom renewed.
        Penalty penalty = Task.Penalty;
        bool isRidge = Task.Columns.IsIdentity && !penalty.HasL1 && !penalty.L2.Span.Contains(0) && !_needsTrueMoments;
        double damping = _needsTrueMoments ? 0 : Task.Damping.Value;
        double curvature = RidgeShare * Task.Current.Curvature + damping;
        bool isKept = isRidge && Math.Max(curvature / _keptCurvature, _keptCurvature / curvature) < MostCurvatureChange;
        _keptCurvature = isKept ? _keptCurvature : isRidge ? curvature : 0;
        ColumnMoments? metric = isRidge
            ? Metric(new ColumnMoments(1, Data.Features.Means, Data.Features.Variances), _keptCurvature, damping)
            : Metric(ColumnMoments.OfCurvature(origin, arena), L1Share, 0);
        if (metric is null)
        {
            _keptCurvature = 0;
            return null;
        }

        var variables = new WorkingVariables(Task, metric.Value, damping, isTrueCurvature: false);
        if (_lengths.Length == 0)
            _lengths = Kept.Vector(checked((int)Data.Rows.Shape.Rows));
        if (!isKept)
            RowLengths.Write(variables, origin.Rows, _lengths, arena);
        var deck = new RowDeck(origin, _lengths, Task.Seed, arena);
        return deck.MeanLipschitz > 0 ? new RowwiseSolver(new ColumnModel(variables, origin, arena), deck, _rate, Task, Stiffness) : null;
    }

    protected override bool Learn(InnerSolver solver, double outerCost)
    {
        _needsTrueMoments |= _keptCurvature > 0 && solver.Iterations > MostEpochsOnVariances;
        return base.Learn(solver, outerCost);
    }

    /// <summary>
    /// Moments that give the metric, or null if single precision cannot serve them. Every step pays for each centred column, so
    /// only those that most rows have are centred. The working variables will add <paramref name="damping"/> of the factor.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private ColumnMoments? Metric(ColumnMoments moments, double factor, double damping)
    {
        NativeVector variances = Data.Features.Variances;
        NativeVector means = Task.Arena.Vector(Task.Columns.Count);
        NativeVector squares = Task.Arena.Vector(Task.Columns.Count);
        double length = 0;
        for (int a = 0; a < means.Length; a++)
        {
            int j = Task.Columns.Indices[a];
            double offCentre = moments.Mass * moments.Means[a] * moments.Means[a];
            bool isCentred = offCentre > moments.Squares[a];
            double whole = moments.Squares[a] + (isCentred ? 0 : offCentre);
            double metric = factor * whole + Task.Penalty.L2[j];
            means[a] = isCentred && variances[j] > 0 ? moments.Means[a] : 0;
            squares[a] = factor * whole - damping * variances[j];
            if (variances[j] == 0)
                continue;
            if (metric is not (> SmallestMetric and < 1 / SmallestMetric) || offCentre > MostOffCentre * MostOffCentre * whole)
                return null;
            length += whole / metric;
        }

        double affordable = BiasShareOfRows * Data.Rows.Shape.Rows * moments.Mass / Task.Current.Curvature;
        double biasLength = Math.Clamp(affordable, LeastBiasShare * length, MostBiasShare * length);
        return new ColumnMoments(moments.Mass / Math.Max(1, biasLength), means, squares);
    }
}
