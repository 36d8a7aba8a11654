using System.Collections.Concurrent;
using System.Globalization;

namespace ACoder.ML.Tests.Generated;

/// <summary>Every claim of a fit, against plain references. ACODER_PROBLEMS=first..last runs those seeds instead.</summary>
public class GeneratedProblemTests
{
    private const double Tolerance = 1e-6;

    // An objective below this is zero to rounding, whether or not a minimum exists.
    private const double Vanished = 1e-150;

    // These draw what few others do: a huge cell that hides a separation, or passes for one; labels whose objectives are far apart;
    // no varying column under a ridge; a step far up an exponential; groups on an awkward table; and a
    // huge cell that passes for a centre.
    private static readonly int[] HardSeeds =
        [793, 1337, 3900, 4398, 7916, 11001, 12492, 14295, 18654, 20559, 22161, 22672, 23128, 25530, 27090, 36601, 39886, 69967];

    [Fact]
    public void NoClaimIsFalseAndNoFitEndsAtALimit()
    {
        int[] range = Array.ConvertAll(
            (Environment.GetEnvironmentVariable("ACODER_PROBLEMS") ?? "1..500").Split(".."),
            text => int.Parse(text, CultureInfo.InvariantCulture));
        var faults = new ConcurrentDictionary<int, string>();
        IEnumerable<int> seeds = Enumerable.Range(range[0], range[^1] - range[0] + 1).Union(HardSeeds);
        Parallel.ForEach(seeds, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, seed =>
        {
            var generator = new ProblemGenerator(seed);
            SmallProblem problem = generator.Draw();
            try
            {
                if (problem.L2 is null && FaultOfLearning(problem) is { } ofLearning)
                    faults[seed] = $"Seed {seed}, with a learned ridge: {ofLearning}\n{problem}";
                problem = problem with { L2 = problem.L2 ?? 1 / problem.Weights.Sum(weight => (double)weight) };
                IFittedTransformer model = problem.Fit();
                if (FaultOf(problem, model) is { } fault)
                    faults[seed] = $"Seed {seed}: {fault}\n{problem}\n{model.Report}";
                else if (problem.Loss == LossKind.Binary && FaultOfLabels(problem, generator) is { } ofLabels)
                    faults[seed] = $"Seed {seed}, with more labels: {ofLabels}\n{problem}";
            }
            catch (Exception error)
            {
                faults[seed] = $"Seed {seed} threw: {error}\n{problem}";
            }
        });

        Assert.True(faults.IsEmpty, string.Join('\n', faults.OrderBy(fault => fault.Key).Select(fault => fault.Value)));
    }

    internal static string FaultOf(SmallProblem problem, IFittedTransformer model)
    {
        TrainingReport report = model.Report;
        var plain = new PlainSolver(problem);
        Interop.LinearScore[] scores = Training.NamedModel.Of(model).Scores;
        double[] point = [.. Enumerable.Range(0, problem.Width + 1)
            .SelectMany(slot => scores.Select(score => slot < problem.Width ? (double)score.Weights[slot] : score.Bias))];
        double reached = plain.Objective(point);
        (double[] optimum, double minimum) = plain.Minimise();
        double perfect = Math.Max(PerfectLoss(problem), Vanished);
        double rounding = 1e-9 * Math.Max(minimum, perfect);
        double allowed = Tolerance * Math.Max(reached, perfect);

        if (point.Where((weight, a) => weight < plain.Lower(a) || weight > plain.Upper(a)).Any())
            return "a bound is broken";
        // Doubles evaluate an objective less well where it has vanished, or where the terms of the scores dwarf them.
        double misreport = (report.Converged ? 1e-7 : 0.1) * reached + 1e-15 * report.History[0].Objective + 0.1 * perfect;
        if (!(Math.Abs(report.Objective - reached) <= misreport && double.IsFinite(reached)))
            return $"the objective is misreported, and is {reached}";
        if (report.Objective - report.DualityGap > minimum + rounding)
            return $"the gap is false, since {minimum} can be reached";
        if (ExactSeparability.IsSeparable(problem, plain) != (report.StopReason == StopReason.Separable) && reached > Vanished)
            return report.StopReason == StopReason.Separable ? "it is not separable" : "it is separable";

        if (report.StopReason == StopReason.Separable || report.Converged && reached <= Math.Max(minimum + allowed, perfect))
            return null;
        if (report.StopReason != StopReason.PrecisionLimit)
            return $"it has not converged to {minimum}";

        // One limit cannot be avoided: the last bit of a weight can cost more than the tolerance, in floats and even in doubles.
        double least = Tolerance * Math.Min(minimum, reached);
        if (CostOfFloats(plain, point) <= least && CostOfFloats(plain, optimum) <= least)
            return $"it ended at a limit, and floats could hold {minimum}";
        bool isShort = report.History[^1].Objective > Math.Max(minimum * (1 + Tolerance), perfect);
        bool doublesCould = CostOfLastBits(plain, optimum, x => x, Math.BitIncrement) <= Math.Max(Tolerance * minimum, perfect);
        return isShort && doublesCould ? $"it did not reach {minimum}" : null;
    }

    /// <summary>A learned ridge's claims are about the penalty that its report gives.</summary>
    private static string FaultOfLearning(SmallProblem problem)
    {
        IFittedTransformer model = problem.Fit(options => options.StandardizePenalty = problem.IsStandardised ? true : null);
        TrainingReport report = model.Report;
        SmallProblem stated = problem with { L2 = report.L2Regularization, Factors = [.. report.PenaltyFactors], IsStandardised = false };
        return FaultOf(stated, model) is { } fault ? $"{fault}\n{report}" : null;
    }

    private static double CostOfFloats(PlainSolver plain, double[] near) =>
        CostOfLastBits(plain, near, x => (float)x, x => MathF.BitIncrement((float)x));

    private static double CostOfLastBits(PlainSolver plain, double[] near, Func<double, double> round, Func<double, double> up)
    {
        double With(int moved, Func<double, double> next) => plain.Objective(near.Select((x, a) => a == moved ? next(x) : round(x)));
        return Enumerable.Range(0, near.Length).Sum(a => Math.Abs(Math.Max(With(a, up), With(a, x => -up(-x))) - With(a, round)));
    }

    [Fact]
    public void EpochsThatOverflowOnSeparableClassesAreNotKept()
    {
        float[][] features =
        [
            [0, -3, -3, 202402, 0, 0, 1, 0], [2, -6, -4, 202400, 1, 0, 0, 0], [0, 5, 5, 202402, 0, 0, 1, 0], [2, 0, 2, 202403, 0, 0, 0, 1],
        ];
        var problem = new SmallProblem(LossKind.Multiclass, features, [0, 1, 2, 1])
        {
            Weights = [2.3377914f, 1.5774308f, 0.4208849f, 0.47036186f],
            IsVarianceReduced = true,
        };
        Assert.Equal(StopReason.Separable, problem.Fit().Report.StopReason);
    }

    /// <summary>A multi-label fit's claims are the sums of its labels'.</summary>
    private static string FaultOfLabels(SmallProblem first, ProblemGenerator generator)
    {
        SmallProblem[] labels = [first, first with { Labels = generator.DrawLabels(LossKind.Binary) }];
        var rows = new Families.Tagged([.. first.Features.Select((row, i) =>
            new Families.TaggedRow([.. labels.Select(label => label.Labels[i] > 0)], new(row.Length, row), first.Weights[i]))]);
        var options = first.Configure(new ACoderMultiLabelTrainer.Options());
        var trainers = new MLContext(seed: 1).MulticlassClassification.Trainers;
        var model = (first.IsVarianceReduced ? trainers.VrACoderMultiLabel(options) : trainers.ACoderMultiLabel(options)).Fit(rows.View());

        TrainingReport report = model.Report;
        PlainSolver[] plains = [.. labels.Select(label => new PlainSolver(label))];
        double[] minima = [.. plains.Select(plain => plain.Minimise().Objective)];
        double[][] points =
            [.. Training.NamedModel.Of(model).Scores.Select(score => score.Weights.Select(x => (double)x).Append(score.Bias).ToArray())];
        double[] reached = [.. plains.Zip(points, (plain, point) => plain.Objective(point))];
        bool isSeparable = labels.Zip(plains, ExactSeparability.IsSeparable).Any(each => each);
        if (report.Objective - report.DualityGap > minima.Sum() * (1 + 1e-9) + Vanished)
            return $"the gap is false, since {minima.Sum()} can be reached";
        if (isSeparable != (report.StopReason == StopReason.Separable) && reached.Min() > Vanished)
            return isSeparable ? "it is separable" : "it is not separable";
        if (report.Converged)
        {
            return reached.Zip(minima).Any(each => each.First - each.Second > Tolerance * each.First + Vanished) ? "a label is short"
                : Math.Abs(report.Objective - reached.Sum()) > 1e-7 * reached.Sum() + Vanished ? "the objective is misreported" : null;
        }

        bool DefeatsFloats(PlainSolver plain, double[] point) => !(CostOfFloats(plain, point) <= Tolerance * plain.Objective(point));
        bool isCoarse = plains.Zip(points, DefeatsFloats).Contains(true)
            || plains.Any(plain => DefeatsFloats(plain, plain.Minimise().Point));
        return isSeparable || report.StopReason == StopReason.PrecisionLimit && isCoarse ? null : $"it ended at {report.StopReason}";
    }

    /// <summary>The loss of a fit whose every score is off by the spacing of floats.</summary>
    private static double PerfectLoss(SmallProblem problem)
    {
        double Mean(Func<double, double> of) =>
            problem.Labels.Zip(problem.Weights, (label, weight) => weight * of(label)).Sum()
            / problem.Weights.Sum(weight => (double)weight);
        double exposure = problem.Weights.Select((weight, i) => (double)weight * problem.ExposureOf(i)).Sum()
            / problem.Weights.Sum(weight => (double)weight);
        double rate = Mean(label => label) / exposure;
        return Math.ScaleB(0.5, -46) * problem.Loss switch
        {
            LossKind.Squared => Mean(label => label * label),
            LossKind.Poisson => exposure * rate * (1 + Math.Pow(Math.Log(rate), 2)),
            LossKind.Tweedie => exposure * Math.Pow(rate, 2 - problem.Power) * (1 + Math.Pow(Math.Log(rate), 2)),
            _ => 0,
        };
    }
}
