using ACoder.ML.Execution;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Chooses each subproblem's solver, under one penalty. The data's shape decides how the rows are solved on. From there the rule for
/// moving on is to pay for a matrix, and then for a factor, once the steps so far have cost as much as that would, or have stalled.
/// </summary>
internal sealed class SolverChoice(TrainingSet data, Penalty penalty, SolverSettings settings)
{
    /// <summary>The processor cycles that are too few to matter, which is also about what a direct solve takes to get going.</summary>
    public const double CheapCost = 1e7;

    /// <summary>A pass over streamed rows costs this many in memory.</summary>
    public const double StreamedCost = 5;

    // The work for each row of a product.
    private const double RowCost = 10;

    // A first solve on the rows takes about this many products: by A-CODER, and at least by VR-A-CODER, whose
    // steps on dense rows are dear beside a product, and dearer under L1 or bounds.
    private const double FirstProducts = 21;
    private const double FirstLazyProducts = 8;
    private const double FirstDenseLazyProducts = 40;
    private const double FirstDenseLimitedProducts = 100;

    // The solves to come are taken to need this share of the work so far, beyond that.
    private const double ShareOfPast = 0.25;

    // A solve on a Gram matrix takes about this many products with it, laying it out included.
    private const double GramProducts = 50;

    // Direct solves take over once the others have cost as much as this many of them. VrACoder waits that many times longer.
    private const double StepsOfPatience = 4;
    private const double VarianceReducedPatience = 10;

    // Each step counts as at least this much, which on a small table gives 25. They end in any case after half the default limit.
    private const double LeastStepCost = CheapCost / 25;
    private const int MostIterativeSteps = SolverSettings.UsualIterations / 2;

    // Where weights can meet zero or a bound, a direct solve factorises about this many free sets.
    private const int FactorisationsPerSolve = 10;

    // Several classes have no Gram matrix. Where their proof needs a factor anyway, it is worth this many passes from the start.
    private const double PassesForUnpenalisedClasses = 100;

    // What VR-A-CODER keeps for each row: its place, its length and its draws.
    private const long BytesPerSampledRow = 64;

    private double _spentOnRows;
    private int _steps;

    /// <summary>Roughly the processor cycles that the iterative steps have taken.</summary>
    public double Spent { get; private set; }

    /// <summary>Whether the options and the rows allow VR-A-CODER.</summary>
    public static bool MaySampleRows(TrainingSet data, SolverSettings settings) => settings.IsVarianceReduced
        || settings is { SamplesRows: true, Route: SolverRoute.Automatic or SolverRoute.Columns } && data.Rows.IsAtHand
        && data.Features.SuitSingles;

    /// <param name="set">The working set.</param>
    /// <param name="gramCost">What a Gram matrix of it would take to build.</param>
    /// <param name="progress">How the fit is going.</param>
    /// <param name="direct">Whether direct solves are in use already, or have been found too large.</param>
    public Method Choose(WorkingSet set, double gramCost, Assessment progress, DirectSteps direct)
    {
        bool mustBeDirect = direct.IsActive || progress.IsStalled || _steps >= MostIterativeSteps || StartsDirect(progress);
        if (!direct.IsTooWide && (mustBeDirect && MayBeDirect(set) || UntilDirect(set) <= 0))
            return Method.Direct;
        if (UntilGram(set, gramCost) <= 0)
            return Method.Gram;
        return settings.Route is SolverRoute.GramMatrix or SolverRoute.Direct ? throw TooWide(set) : OnRows(set);
    }

    /// <summary>The same among the iterative solvers.</summary>
    public Method ChooseIterative(WorkingSet set, double gramCost) => UntilGram(set, gramCost) <= 0 ? Method.Gram : OnRows(set);

    /// <summary>The work after which a solve should hand back, so that the next can move on.</summary>
    public double WorkLeft(Method method, WorkingSet set, double gramCost) =>
        Math.Min(UntilDirect(set), method == Method.Gram ? double.PositiveInfinity : UntilGram(set, gramCost) + FirstWork(set));

    public void Charge(Method method, double work)
    {
        Spent += work + Math.Max(data.Rows.Shape.Cost, LeastStepCost);
        _spentOnRows += method == Method.Gram ? 0 : work;
        _steps++;
    }

    private Method OnRows(WorkingSet set)
    {
        bool isBatched = settings is { Blocks: > 1 } or { BatchSize: > 1 };
        long bytes = BytesPerSampledRow * (long)data.Rows.Shape.Rows + MemoryPlan.LazyBytes(set.Columns.Size);
        if (!settings.IsVarianceReduced && (!MaySampleRows(data, settings) || isBatched || bytes > data.Rows.SolverBudget))
            return Method.Products;
        bool suitsLazySteps = data.Features.SuitSingles && (penalty.Groups is null || penalty.SelectsJointly);
        return suitsLazySteps && !isBatched ? Method.Lazy : Method.MiniBatch;
    }

    private bool StartsDirect(Assessment progress)
    {
        if (settings.Route == SolverRoute.Direct || settings.Route == SolverRoute.GramMatrix && data.Scores > 1)
            return true;
        double affordable = Math.Max(progress.Unpenalised?.Count > 0 ? PassesForUnpenalisedClasses * data.Rows.Shape.Cost : 0, CheapCost);
        return settings is { Route: SolverRoute.Automatic, IsVarianceReduced: false } && data.Scores > 1
            && ExactModel.CostOf(data, data.Width) < affordable;
    }

    private bool MayBeDirect(WorkingSet set) => double.IsFinite(ExactModel.CostOf(data, set.Columns.Count));

    private double UntilDirect(WorkingSet set)
    {
        if (settings.Route != SolverRoute.Automatic)
            return double.PositiveInfinity;
        double cost = ExactModel.CostOf(data, set.Columns.Count, penalty.IsSmooth ? 1 : FactorisationsPerSolve);
        double patience = StepsOfPatience * (settings.IsVarianceReduced ? VarianceReducedPatience : 1);
        return Math.Max(patience * cost, CheapCost) - Spent;
    }

    private double UntilGram(WorkingSet set, double gramCost)
    {
        bool isForced = settings.Route == SolverRoute.GramMatrix;
        bool isOpen = isForced || settings is { Route: SolverRoute.Automatic, IsVarianceReduced: false } && !data.Features.HasExtreme;
        if (!isOpen || data.Scores > 1 || MemoryPlan.MatrixBytes(set.Columns.Count) > data.Rows.SolverBudget)
            return double.PositiveInfinity;
        return isForced || data.Rows.IsStreamed ? 0
            : gramCost + GramProducts * GramModel.ProductCost(set.Columns.Count) - FirstWork(set) - ShareOfPast * _spentOnRows;
    }

    /// <summary>What a solve on the rows is taken to cost before any has run, with the copy of its columns.</summary>
    private double FirstWork(WorkingSet set)
    {
        RowShape shape = data.Rows.Shape;
        double ofDenseSteps = penalty.IsSmooth ? FirstDenseLazyProducts : FirstDenseLimitedProducts;
        double ofSteps = shape.DenseCost > shape.SparseCost ? ofDenseSteps : FirstLazyProducts;
        double products = OnRows(set) == Method.Products ? FirstProducts : ofSteps;
        return (set.Columns.IsIdentity ? 0 : shape.Cost) + products * (shape.Cost * set.ShareOfEntries + RowCost * shape.Rows);
    }

    private InvalidOperationException TooWide(WorkingSet set) => new(
        $"The option Route is {settings.Route}, but the working set has {set.Columns.Layout.WeightCount} weights, which is too many for "
        + $"a matrix: it holds at most {MemoryPlan.LargestGram}, within the memory budget. Use Automatic or Columns.");
}
