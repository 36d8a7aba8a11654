using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>
/// VR-A-CODER with one row a step. Its rate follows the mean of the rows' constants, so it does not mind the correlated common
/// columns of text and categories. A step is a relaxed projection onto its row, so L needs no search.
/// </summary>
internal static class LazySolver
{
    // A step of 1 / L goes this share of the way to its row's own solution. Steps are stable below two, and longer ones gain more
    // than their noise loses.
    private const double Relaxation = 1.7;

    // An epoch gains so much that its first steps would only hold the average back.
    private const double ShareAveraged = 0.6;

    // An epoch has at least this many steps.
    private const int FewestSteps = 16;

    // An epoch has a step for each row. A sample of terms is noisy itself, and is worth fewer.
    private const double StepsPerSampledRow = 0.5;

    // A step on a pair of classes costs the same however many there are, and a pass does not. So each class adds steps, up to a limit.
    private const double StepsPerClass = 0.05;
    private const double MostStepsPerRow = 8;

    // Where classes make a pass dear, a weak ridge gets as many steps as its condition number, up to this many times the usual.
    private const double LongestEpoch = 3;

    // γ over the coefficients' mean ridge. A larger one holds the commonest columns back, and none forgoes the linear rate.
    private const double ShareOfRidge = 0.5;

    // A restart comes once A γ passes this. It grows geometrically, and the cells' sums with it.
    private const double LargestGrowth = 1e6;

    // The steps of an epoch cost this many products, which go in order and on all threads.
    private const double StepsCost = 2.5;

    // A first epoch usually leaves no more than this share of the violation.
    private const double UsualRate = 0.1;

    public static Step Solve(
        RowModel model, Penalty penalty, Accuracy accuracy, RowMetric metric, Sampling sampling, Estimates estimates, Arena arena)
    {
        var sampler = new RowSampler(model.Point, metric.Lengths, sampling.Seed, arena);
        var recurrence = new LazyVrACoderRecurrence(model, penalty, metric, ShareOfRidge * metric.MeanRidge, arena);
        double condition = penalty.IsSmooth && model.Layout.Scores > 1 ? sampler.Lipschitz * metric.MeanRidge : 0;
        NativeArray<Draw> draws = arena.Array<Draw>(sampling.StepsPerEpoch ?? StepsFor(model, condition));
        NativeVector product = arena.Vector(model.Layout.Size);
        int averaged = Math.Max((int)(ShareAveraged * draws.Length), 1);
        double plainWeight = Relaxation * draws.Length / (estimates.Lipschitz * sampler.Lipschitz);
        double cost = EpochCost(model);
        double first = recurrence.SetGradient(default);
        double violation = first;
        double before = estimates.Violation;
        double atRestart = first;
        int epochs = 0;
        bool isLast = !(first > 0 && double.IsFinite(plainWeight));
        while (!isLast)
        {
            // After the epoch that should be the last, the outer loop's own pass will tell what it gained.
            double expected = violation * Math.Min(before > 0 ? violation / before : UsualRate, 1);
            epochs++;
            isLast = !(expected > first * accuracy.ReductionAfter(epochs * cost)) || epochs >= accuracy.MostIterations(cost);

            // A first epoch is a plain one, with steps of 1 / L. No other gives exact zeros, so a lasso's solve also ends with one.
            bool hasGrown = recurrence.TotalWeight * recurrence.StrongConvexity > LargestGrowth;
            if (epochs > 1 && (violation < RestartedSolver.RestartReduction * atRestart || hasGrown || isLast && !penalty.IsSmooth))
            {
                recurrence.Restart();
                atRestart = violation;
            }

            double total = recurrence.TotalWeight;
            double weight = Math.Sqrt(plainWeight * Math.Max(total, plainWeight) * (1 + total * recurrence.StrongConvexity));
            sampler.Draw(draws);
            recurrence.Epoch(draws, sampler.Lipschitz, weight, averaged);
            before = violation;
            if (isLast)
                break;
            model.Multiply(recurrence.Change, product);
            violation = recurrence.SetGradient(product);

            // A first epoch has exact zeros, so it may be the last after all.
            isLast = violation <= first * accuracy.ReductionAfter(epochs * cost) && (total == 0 || penalty.IsSmooth);
        }

        return new Step(recurrence.Change, epochs, epochs * cost, first, Estimates.Decayed(estimates.Lipschitz, before));
    }

    /// <summary>Roughly the processor cycles of an epoch, with its snapshot's gradient.</summary>
    public static double EpochCost(RowModel model) => (1 + StepsCost) * model.ProductCost;

    private static int StepsFor(RowModel model, double condition)
    {
        double perRow = model.Point.IsSample ? StepsPerSampledRow : Math.Clamp(StepsPerClass * model.Layout.Scores, 1, MostStepsPerRow);
        double steps = Math.Max(perRow * model.Rows.Shape.Rows, FewestSteps);
        return (int)(condition > steps ? Math.Min(condition, LongestEpoch * steps) : steps);
    }
}
