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
        Console.WriteLine($"{Measure.Machine}; {Rows:N0} rows by {Width} features\n\n| ranks | time, s | speed-up | passes | rounds | bytes from each rank |\n|--:|--:|--:|--:|--:|--:|");
        double? alone = null;
        foreach (int ranks in new[] { 1, 2 })
        {
            (int exitCode, string output) = job.Run(ranks, ChildCommand);
            double[] result = exitCode == 0 ? [.. output.TrimEnd().Split('\n')[^1].Split(' ').Select(double.Parse)] : throw new InvalidOperationException(output);
            Console.WriteLine($"| {ranks} | {result[0]:0.00} | {(alone ??= result[0]) / result[0]:0.00} | {result[1]} | {result[2]} | {result[3]:N0} |");
        }
    }

    public static void RunChild()
    {
        using var cluster = new MpiCluster();
        var ml = new MLContext(seed: 1);
        IDataView shard = Generated.Keep(Generated.Dense(Rows, Width).Where((_, i) => i % cluster.Size == cluster.Rank)).View(ml);
        ACoderTrainer trainer = ml.BinaryClassification.Trainers.ACoder(new ACoderTrainer.Options { Cluster = cluster, NumberOfThreads = 1 });
        TrainingReport report = trainer.Fit(shard).Report;
        (long rounds, long bytes) = (cluster.Rounds, cluster.Bytes);
        double seconds = Enumerable.Range(0, 6).Min(_ => Measure.Seconds(() => trainer.Fit(shard)));
        if (!report.Converged)
            throw new InvalidOperationException(report.ToString());
        if (cluster.Rank == 0)
            Console.WriteLine($"{seconds} {report.DataPasses} {rounds} {bytes}");
    }
}
