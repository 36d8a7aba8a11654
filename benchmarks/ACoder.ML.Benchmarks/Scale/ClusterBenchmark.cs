using ACoder.ML.Mpi;

namespace ACoder.ML.Benchmarks.Scale;

/// <summary>One single-threaded rank against two, on the same tall dense rows, with the traffic counted.</summary>
internal static class ClusterBenchmark
{
    public const string ChildCommand = "cluster-child";

    private const int Rows = 4_000_000, Width = 100;

    public static void Run()
    {
        if (!MpiJob.IsAvailable)
            throw new ArgumentException("This benchmark needs mpirun (Debian: openmpi-bin).");
        using var job = new MpiJob(typeof(ClusterBenchmark).Assembly.Location);
        Console.WriteLine(
            $"{Measure.Machine}; {Rows:N0} rows by {Width} features\n\n| ranks | time, s | speed-up | passes | rounds | bytes from each " +
            $"rank |\n|--:|--:|--:|--:|--:|--:|");
        double[] Launch(int ranks)
        {
            (int exitCode, string output) = job.Run(ranks, ChildCommand);
            return exitCode == 0 ? [.. output.TrimEnd().Split('\n')[^1].Split(' ').Select(double.Parse)]
                : throw new InvalidOperationException(output);
        }

        // The launches alternate, so that a noisy stretch does not fall on one side alone.
        double[][][] launches = [.. Enumerable.Range(0, 3).Select(_ => new[] { Launch(1), Launch(2) })];
        for (int ranks = 1; ranks <= 2; ranks++)
        {
            double[] best = launches.Select(pair => pair[ranks - 1]).MinBy(result => result[0])!;
            Console.WriteLine(
                $"| {ranks} | {best[0]:0.00} | {launches.Min(pair => pair[0][0]) / best[0]:0.00} | {best[1]} | {best[2]} | {best[3]:N0} |");
        }
    }

    public static void RunChild()
    {
        using var cluster = new MpiCluster();
        var ml = new MLContext(seed: 1);
        IDataView shard = Generated.Keep(Generated.Dense(Rows, Width).Where((_, i) => i % cluster.Size == cluster.Rank)).View(ml);
        var options = new ACoderTrainer.Options { L2Regularization = 1.0 / Rows, Cluster = cluster, NumberOfThreads = 1 };
        ACoderTrainer trainer = ml.BinaryClassification.Trainers.ACoder(options);
        TrainingReport report = trainer.Fit(shard).Report;
        long rounds = cluster.Rounds;
        long bytes = cluster.Bytes;
        double seconds = Enumerable.Range(0, 4).Min(_ => Measure.Seconds(() => trainer.Fit(shard)));
        if (!report.Converged)
            throw new InvalidOperationException(report.ToString());
        if (cluster.Rank == 0)
            Console.WriteLine($"{seconds} {report.DataPasses} {rounds} {bytes}");
    }
}
