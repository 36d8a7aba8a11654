namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Ridge fits on wide dense rows, beside scikit-learn in single and in double precision and ML.NET's L-BFGS.</summary>
internal static class EmbeddingsBenchmark
{
    private const int GeneratedRows = 6000;

    public static void Run(Arguments arguments)
    {
        using ScriptHost? python = arguments.Has("alone") ? null : ScriptHost.ForPython("python_families.py");
        Console.WriteLine($"{Measure.Machine}; {python?.Versions}; times in ms.\n");
        Console.WriteLine("| case | A-CODER | scikit-learn | L-BFGS | over scikit-learn | over L-BFGS |\n|---|--:|--:|--:|--:|--:|");
        (string Name, Func<FamilyData> Load, double Strength)[] cases =
        [
            ("banking77", () => DenseData.Banking(arguments.DataFolder), 1),
            ("banking77, weak", () => DenseData.Banking(arguments.DataFolder), 0.03),
            ("2,000 columns", () => DenseData.Correlated(Kind.Binomial, GeneratedRows, 2000), 1),
            ("2,100 columns", () => DenseData.Correlated(Kind.Binomial, GeneratedRows, 2100), 1),
            ("3,072 columns", () => DenseData.Correlated(Kind.Binomial, GeneratedRows, 3072), 1),
            ("least squares", () => DenseData.Correlated(Kind.Gaussian, GeneratedRows, 3072), 1),
            ("567 classes", () => DenseData.Classes(20_000, 384, 567), 1),
        ];
        foreach ((string name, Func<FamilyData> load, double strength) in cases.Where(each => arguments.Selects(each.Name)))
        {
            FamilyData data = load();
            var fits = new FamilyFits(data);
            double l2 = strength / data.TotalWeight;
            (Fit first, TrainingReport report) = fits.Ours(0, l2, Result.Accuracy);
            double seconds = Measure.Best(() => fits.Ours(0, l2, Result.Accuracy).Fit.Seconds, known: first.Seconds);
            Console.Error.WriteLine($"{name}: {report}");
            var race = new FamilyRace(data, 0, l2, data.Objective(first.Parameters, 0, l2), arguments.Number("cap", 20));
            Result? theirs = race.ScikitLearn(python, "float32", "float64");
            Result? lbfgs = arguments.Has("alone") || data.Kind == Kind.Gaussian ? null : race.MLNet(fits);
            Console.WriteLine(
                $"| {name} | {Measure.Milliseconds(seconds)}{(report.Converged ? "" : $" ({report.StopReason})")} | " +
                $"{race.Cell(theirs)} | {race.Cell(lbfgs)} | {theirs?.Seconds / seconds:0.0} | {lbfgs?.Seconds / seconds:0.0} |");
        }

        if (arguments.Selects("search"))
            Search(DenseData.Banking(arguments.DataFolder));
    }

    private static void Search(FamilyData data)
    {
        var ml = new MLContext(seed: 1);
        TrainingReport Fit(IEstimator<ITransformer> trainer) => trainer.Fit(data.View(ml)).GetReport();
        IEstimator<ITransformer> searcher = ml.MulticlassClassification.Trainers.ACoder("Key").WithCrossValidation(l1Ratio: 0);
        TrainingReport chosen = Fit(searcher);
        ACoderMulticlassTrainer once = ml.MulticlassClassification.Trainers.ACoder(new ACoderMulticlassTrainer.Options
        {
            LabelColumnName = "Key",
            L2Regularization = chosen.L2Regularization,
            PenaltyFactors = chosen.PenaltyFactors,
        });
        double search = Measure.Best(() => Measure.Seconds(() => Fit(searcher)));
        double single = Measure.Best(() => Measure.Seconds(() => Fit(once)));
        Console.WriteLine(
            $"\nA ridge search on banking77 takes {Measure.Milliseconds(search)} ms, or {search / single:0.0} single fits at its choice.");
    }
}
