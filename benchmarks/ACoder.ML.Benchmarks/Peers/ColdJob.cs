using System.Diagnostics;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>One job in a process of its own, as a user would run it: from the file, through the transforms, to the model.</summary>
/// <param name="Seconds">The whole pipeline's Fit.</param>
/// <param name="PeakBytes">The process's largest resident size.</param>
/// <param name="TestLoss">The loss on the test rows, or NaN if all the rows were trained on.</param>
/// <param name="IsShort">Whether one of our fits did not converge.</param>
/// <param name="Best">A search's best point.</param>
/// <param name="WithinOneError">Its point within one standard error.</param>
/// <param name="Points">The strengths that it tried.</param>
internal sealed record ColdJob(
    double Seconds, double PeakBytes, double TestLoss, bool IsShort, (double Strength, double Mean) Best,
    (double Strength, double Mean) WithinOneError, int Points)
{
    public const string ChildCommand = "cold-child";

    // A proof to this share is far finer than the percent that a grid is to tell.
    private const double GridTolerance = 1e-4;

    /// <summary>The quickest of as many processes as fit in the budget, in seconds, and of one at least.</summary>
    public static ColdJob Run(string folder, string set, string trainer, double budget = 4, bool isTested = false)
    {
        List<ColdJob> runs = [];
        while (runs.Sum(run => run.Seconds) < budget)
        {
            double[] words = [.. Measure.InNewProcess([ChildCommand, folder, set, trainer, isTested]).Select(double.Parse)];
            runs.Add(new ColdJob(words[0], words[1], words[2], words[3] > 0, (words[4], words[5]), (words[6], words[7]), (int)words[8]));
        }

        return runs.MinBy(run => run.Seconds)!;
    }

    public static void RunChild(Arguments arguments)
    {
        var ml = new MLContext(seed: 1);
        ColdData set = ColdData.Sets[arguments[2]];
        (string path, string? test) =
            bool.Parse(arguments[4]) ? set.Split(arguments.DataFolder) : (set.PathIn(arguments.DataFolder), null);
        int CountRows() => set.Load(new MLContext(), path) is var all ? (int)(all.GetRowCount() ?? File.ReadLines(path).Count() - 1) : 0;
        IEstimator<ITransformer> trainer =
            arguments[3].Contains(':') ? Grid(ml, set, path, arguments[3]) : Create(ml, set, arguments[3], CountRows);

        var clock = Stopwatch.StartNew();
        IDataView data = set.Load(ml, path);
        ITransformer transforms = set.Transforms(ml).Fit(data);
        double before = clock.Elapsed.TotalSeconds;
        ITransformer model = trainer.Fit(transforms.Transform(data));
        double seconds = clock.Elapsed.TotalSeconds;
        long peak = Process.GetCurrentProcess().PeakWorkingSet64;

        double loss = test is null ? double.NaN : set.LossOf(ml, model.Transform(transforms.Transform(set.Load(ml, test, data))));
        TrainingReport? report = (model as IFittedTransformer)?.Report;
        CrossValidationCurve? curve = report is null ? null : ((dynamic)model).CrossValidation;
        Console.WriteLine($"The transforms took {before:0.00} s to fit.\n{report}");
        foreach (CrossValidationPoint point in curve?.Points ?? [])
            Console.WriteLine($"{point.Fit.Strength:G3}: {point.Mean:G6}");
        Console.WriteLine(
            $"{seconds} {peak} {loss} {(report is { Converged: false } ? 1 : 0)} {Show(curve?.Best)} " +
            $"{Show(curve?.OneStandardError)} {curve?.Points.Count ?? 0}");
    }

    /// <summary>Our trainer for a set's loss.</summary>
    public static dynamic Ours(MLContext ml, ColdData set, Action<LinearTrainerOptions>? change = null)
    {
        T With<T>(T options)
            where T : LinearTrainerOptions
        {
            change?.Invoke(options);
            return options;
        }

        return set.Family switch
        {
            "binomial" => ml.BinaryClassification.Trainers.ACoder(With(new ACoderTrainer.Options())),
            "multinomial" => ml.MulticlassClassification.Trainers.ACoder(With(new ACoderMulticlassTrainer.Options())),
            ColdData.MultiLabel => ml.MulticlassClassification.Trainers.ACoderMultiLabel(With(new ACoderMultiLabelTrainer.Options())),
            "gaussian" => ml.Regression.Trainers.ACoder(With(new ACoderRegressionTrainer.Options())),
            _ => ml.Regression.Trainers.ACoderPoisson(With(new ACoderPoissonTrainer.Options { ExposureColumnName = "Exposure" })),
        };
    }

    public override string ToString() => $"{Seconds:0.00}{(IsShort ? " (short)" : "")} / {PeakBytes / 1e6:N0}";

    private static string Show(CrossValidationPoint? point) => $"{point?.Fit.Strength ?? 0} {point?.Mean ?? 0}";

    private static IEstimator<ITransformer> Create(MLContext ml, ColdData set, string trainer, Func<int> countRows)
    {
        MulticlassClassificationCatalog.MulticlassClassificationTrainers classes = ml.MulticlassClassification.Trainers;
        return trainer switch
        {
            "default" => Ours(ml, set),
            "ridge" => Ours(ml, set, options => options.L2Regularization = 1.0 / countRows()),
            "ridge-search" => Ours(ml, set).WithCrossValidation(l1Ratio: 0.0),
            "lasso-search" => Ours(ml, set).WithCrossValidation(),
            "weak-ridge" => classes.ACoder(l2Regularization: 0.01 / countRows()),
            "enet" => classes.ACoder(l1Regularization: 1.0 / countRows()),
            "weak-lasso" => classes.ACoder(l1Regularization: 0.1 / countRows(), l2Regularization: 0),
            "joint-lasso" => classes.ACoder(new ACoderMulticlassTrainer.Options
            {
                L1Regularization = 0.1 / countRows(),
                L2Regularization = 0,
                SelectFeaturesJointly = true,
            }),
            "joint-search" => classes.ACoder(new ACoderMulticlassTrainer.Options { SelectFeaturesJointly = true }).WithCrossValidation(),
            "L-BFGS" when set.Family == "binomial" => ml.BinaryClassification.Trainers.LbfgsLogisticRegression(l1Regularization: 0),
            "L-BFGS" => classes.LbfgsMaximumEntropy(l1Regularization: 0),
            "default-L-BFGS" when set.Family == "binomial" => ml.BinaryClassification.Trainers.LbfgsLogisticRegression(),
            "default-L-BFGS" => classes.LbfgsMaximumEntropy(),
            "SDCA" when set.Family == "binomial" => ml.BinaryClassification.Trainers.SdcaLogisticRegression(),
            "SDCA" => classes.SdcaMaximumEntropy(),

            _ => throw new ArgumentException($"There is no job '{trainer}'."),
        };
    }

    /// <summary>A full grid on the search's own scale, given as "ratio:strength,strength,...".</summary>
    private static IEstimator<ITransformer> Grid(MLContext ml, ColdData set, string path, string grid)
    {
        IDataView data = Pipelines.Apply(set.Transforms(ml), set.Load(ml, path));
        var first = new PathOptions { L1Ratio = double.Parse(grid[..1]), NumberOfPoints = 1 };
        IReadOnlyList<PathPoint> points = Ours(ml, set).FitPath(data, first);
        var strengths = new PathOptions { L1Ratio = first.L1Ratio, Strengths = [.. grid[2..].Split(',').Select(double.Parse)] };
        IReadOnlyList<double>? factors = points[0].Report.PenaltyFactors;
        return Ours(ml, set, options => (options.ConvergenceTolerance, options.PenaltyFactors) = (GridTolerance, factors))
            .WithCrossValidation(new CrossValidationOptions { Path = strengths });
    }
}
