
namespace ACoder.ML.Benchmarks.Scale;

/// <summary>How time and memory follow the threads, the rows and the width.</summary>
internal static class ScaleBenchmark
{
    public const string ChildCommand = "scale-child";

    public static void Run(Arguments arguments)
    {
        Console.WriteLine($"{Measure.Machine}\n");
        if (Dataset.Exists("", "fashion-mnist"))
            CompareThreads(Dataset.Load("", "fashion-mnist"));

        Console.WriteLine(
            "\n| data | rows | penalty | time, s | compact size, MB | peak beyond the data, MB | over compact size " +
            "|\n|---|--:|---|--:|--:|--:|--:|");
        void AddRow(string name, string shape, int rows, double l1)
        {
            double[] result = [.. Measure.InNewProcess([ChildCommand, shape, rows, l1]).Select(double.Parse)];
            Console.WriteLine(
                $"| {name} | {rows:N0} | {(l1 > 0 ? "lasso" : "ridge")} | {result[0]:0.000} | {result[1] / 1e6:0} | " +
                $"{result[2] / 1e6:0} | {result[2] / result[1]:0.00} |");
        }

        if (arguments.Has("text"))
            AddRow("imdb-text", arguments.DataFolder, 25_000, 0);
        foreach ((string shape, double l1) in new[] { ("dense", 0), ("dense", 1e-3), ("hashed", 0), ("hashed", 1e-5) })
        {
            foreach (int rows in new[] { 100_000, 1_000_000 })
                AddRow(shape == "dense" ? "100 dense features" : "2^20 hashed features, 40 a row", shape, rows, l1);
        }
    }

    public static void RunChild(Arguments arguments)
    {
        int rows = int.Parse(arguments[2]);
        double l1 = double.Parse(arguments[3]);
        var ml = new MLContext(seed: 1);
        ACoderTrainer trainer = ml.BinaryClassification.Trainers.ACoder(l1Regularization: l1, l2Regularization: l1 > 0 ? 0 : 1e-5);
        Dataset data = arguments[1] switch
        {
            "dense" => Generated.Keep(Generated.Dense(rows, 100)),
            "hashed" => Generated.Keep(Generated.Hashed(rows, 1 << 20, 40)),
            string folder => Dataset.Load(folder, "imdb-text"),
        };
        double compact = data.Rows.Sum(row => row.Features.GetValues().Length * (row.Features.IsDense ? 4.0 : 8.0));

        // A small fit first, so that the compiler's memory is not counted.
        trainer.Fit(Generated.Keep(Generated.Dense(500, 10)).View(ml));
        TrainingReport? report = null;
        long peak = Measure.PeakGrowth(() => report = trainer.Fit(data.View(ml)).Report);
        if (!report!.Converged)
            throw new InvalidOperationException(report.ToString());
        Console.WriteLine(
            $"{Measure.Best(() => Measure.Seconds(() => trainer.Fit(data.View(ml))), known: report.Elapsed.TotalSeconds)} {compact} " +
            $"{peak}");
    }

    private static void CompareThreads(Dataset data)
    {
        Console.WriteLine("| fashion-mnist | one thread, ms | two threads, ms | ratio |\n|---|--:|--:|--:|");
        foreach ((string name, double l1, double l2) in new[] { ("ridge", 0, 1e-4), ("enet", 1e-4, 1e-4), ("lasso", 1e-4, 0) })
        {
            var ml = new MLContext(seed: 1);
            double Time(int threads) => Measure.Seconds(() => ml.BinaryClassification.Trainers
                .ACoder(new ACoderTrainer.Options { L1Regularization = l1, L2Regularization = l2, NumberOfThreads = threads })
                .Fit(data.View(ml)));
            (double One, double Two)[] runs = [.. Enumerable.Range(0, 20).Select(_ => (Time(1), Time(2)))];
            double one = runs.Min(run => run.One);
            double two = runs.Min(run => run.Two);
            Console.WriteLine($"| {name} | {Measure.Milliseconds(one)} | {Measure.Milliseconds(two)} | {one / two:0.00} |");
        }
    }
}
