namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Many classes on text, in time and peak memory, beside ML.NET's two trainers.</summary>
internal static class TextBenchmark
{
    private static readonly string[] Sets = ["banking77", "clinc150", "news20-counts"];
    private static readonly string[] Trainers = ["ridge", "weak-ridge", "enet", "weak-lasso", "joint-lasso", "L-BFGS", "SDCA"];

    public static void Run(Arguments arguments)
    {
        Console.WriteLine($"{Measure.Machine}; seconds / peak MB.\n");
        Console.WriteLine($"| data | {string.Join(" | ", Trainers)} | ridge over L-BFGS | over SDCA | its memory over SDCA's |");
        Console.WriteLine($"|---|{string.Concat(Enumerable.Repeat("--:|", Trainers.Length + 3))}");
        foreach (string set in Sets.Where(set => Trainers.Any(trainer => arguments.Selects($"{set}/{trainer}"))))
        {
            Dictionary<string, ColdJob?> jobs = Trainers.ToDictionary(
                trainer => trainer,
                trainer => arguments.Selects($"{set}/{trainer}") ? ColdJob.Run(arguments.DataFolder, set, trainer) : null);
            (ColdJob? ours, ColdJob? lbfgs, ColdJob? sdca) = (jobs["ridge"], jobs["L-BFGS"], jobs["SDCA"]);
            Console.WriteLine(
                $"| {set} | {string.Join(" | ", jobs.Values)} | {lbfgs?.Seconds / ours?.Seconds:0.0} | " +
                $"{sdca?.Seconds / ours?.Seconds:0.0} | {ours?.PeakBytes / sdca?.PeakBytes:0.0} |");
        }
    }
}
