namespace ACoder.ML.Benchmarks.Peers;

/// <summary>A lasso path of 100 points beside glmnet's at the same strengths, each with every point within 1e-6 of its optimum.</summary>
internal static class PathBenchmark
{
    private static readonly string[] Sets = ["a9a", "colon-cancer", "news20-tfidf"];

    public static void Run(Arguments arguments)
    {
        using ScriptHost r = ScriptHost.ForGlmnet() ?? throw new ArgumentException("This benchmark needs R with glmnet.");
        double cap = arguments.Number("cap", 120);
        Console.WriteLine(
            $"{Measure.Machine}\n\n| data | A-CODER, ms | at defaults, ms | glmnet, ms | glmnet's worst point | ours over glmnet's time " +
            $"| at defaults |\n|---|--:|--:|--:|--:|--:|--:|");
        foreach (string name in Sets.Where(name => arguments.Selects(name)))
        {
            Dataset data = Dataset.Load(arguments.DataFolder, name);
            IReadOnlyList<PathPoint> exact = OurPath(data, 1e-8);
            Fit Ours(double tolerance)
            {
                IReadOnlyList<PathPoint> path = [];
                double seconds = Measure.Seconds(() => path = OurPath(data, tolerance));
                return new Fit(
                    seconds, [.. path.SelectMany(point => point.GetWeights().Append(point.Bias)).Select(value => (double)value)]);
            }

            double WorstExcess(Fit fit) => fit.Parameters.Length < exact.Count * (data.Width + 1) ? double.PositiveInfinity
                : fit.Parameters.Chunk(data.Width + 1).Zip(exact,
                    (answer, point) => data.Objective(answer[..^1], answer[^1], point.Strength, 0) / point.Report.Objective - 1).Max();

            Result ours = Solver.Race(Ours, WorstExcess, 1, 12, cap);
            Result theirs = Solver.Race(tolerance =>
                r.Ask(data, $"1 {tolerance} {string.Join(' ', exact.Select(point => point.Strength))}", cap), WorstExcess, 7, 16, cap);
            double atDefaults = Measure.Best(() => Ours(1e-6).Seconds);
            Console.WriteLine(
                $"| {name} | {Measure.Milliseconds(ours.Seconds)}{(ours.Arrived ? "" : " (short)")} | " +
                $"{Measure.Milliseconds(atDefaults)} | " +
                $"{Measure.Milliseconds(theirs.Seconds)} | {theirs.Excess:0e0} | {ours.Seconds / theirs.Seconds:0.00} | " +
                $"{atDefaults / theirs.Seconds:0.00} |");
        }
    }

    private static IReadOnlyList<PathPoint> OurPath(Dataset data, double tolerance)
    {
        var ml = new MLContext(seed: 1);
        var options = new ACoderTrainer.Options { ConvergenceTolerance = tolerance, StandardizePenalty = false };
        return ml.BinaryClassification.Trainers.ACoder(options).FitPath(data.View(ml));
    }
}
