namespace ACoder.ML.Benchmarks.Peers;

/// <summary>The learned ridge beside a five-fold ridge search in test loss, and beside one fit at its own strengths in warm time.</summary>
internal static class LearningBenchmark
{
    public static void Run(Arguments arguments)
    {
        Console.WriteLine($"{Measure.Machine}; times in ms.\n");
        Console.WriteLine("| data | terms | degrees of freedom | test loss | over a search's | over that of 1/n | time | over one fit's |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|--:|--:|");
        foreach ((string name, ColdData set) in ColdData.Sets.Where(each => arguments.Selects(each.Key)).OrderBy(each => each.Key))
        {
            var ml = new MLContext(seed: 1);
            (string trainFile, string testFile) = set.Split(arguments.DataFolder);
            IDataView raw = set.Load(ml, trainFile);
            ITransformer transforms = set.Transforms(ml).Fit(raw);
            IDataView train = ml.Data.Cache(transforms.Transform(raw));
            IDataView test = ml.Data.Cache(transforms.Transform(set.Load(ml, testFile, raw)));
            IFittedTransformer Fit(Action<LinearTrainerOptions>? change = null) => ColdJob.Ours(ml, set, change).Fit(train);
            double LossOf(ITransformer model) => set.LossOf(ml, model.Transform(test));

            IFittedTransformer learned = Fit();
            TrainingReport report = learned.Report;
            IReadOnlyList<double>? factors = report.PenaltyFactors;
            Console.Error.WriteLine($"{name}: {report}");
            void AsLearned(LinearTrainerOptions options) =>
                (options.L2Regularization, options.PenaltyFactors) = (report.L2Regularization, factors);
            double Time(Action<LinearTrainerOptions>? change) => Fit(change).Report.Elapsed.TotalSeconds;
            double seconds = Measure.Best(() => Time(null), known: Time(null));
            double once = Measure.Best(() => Time(AsLearned), known: Time(AsLearned));
            double loss = LossOf(learned);
            double ofSearch = LossOf(ColdJob.Ours(ml, set).WithCrossValidation(l1Ratio: 0.0).Fit(train));
            double ofFixed = LossOf(Fit(options => options.L2Regularization = 1.0 / report.RowCount));
            Console.WriteLine(
                $"| {name} | {report.Terms.Count} | {report.Terms.Sum(term => term.EffectiveDegreesOfFreedom):N0} | {loss:G4} | " +
                $"{loss / ofSearch:0.000} | {loss / ofFixed:0.00} | {Measure.Milliseconds(seconds)} | {seconds / once:0.0} |");
        }
    }
}
