namespace ACoder.ML.Benchmarks.Peers;

/// <summary>
/// Times the multiclass and regression trainers at their default tolerance, beside peers that are each given the
/// loosest tolerance that comes within 1e-6 of our certified objective.
/// </summary>
internal static class FamilyBenchmark
{
    // L1 is this share of the one that selects nothing, and L2 is the default.
    private const double TallL1Share = 1e-3;
    private const double WideL1Share = 1e-2;

    // A peer always gets at least this many times our own time.
    private const double LeastCapRatio = 3;

    public static readonly string[] Penalties = ["ridge", "enet", "lasso"];

    public static double L1For(FamilyData data) =>
        new FamilyFits(data).LargestL1() * (data.Rows.Count < data.Width ? WideL1Share : TallL1Share);

    /// <summary>The strengths that one of <see cref="Penalties"/> stands for.</summary>
    public static (double L1, double L2) Strengths(string penalty, double someL1, FamilyData data) =>
        (penalty == "ridge" ? 0 : someL1, penalty == "lasso" ? 0 : 1 / data.TotalWeight);

    public static void Run(Arguments arguments)
    {
        // The peers are set up for the plain lasso, so a joint one has no race.
        bool isAlone = arguments.Has("alone") || arguments.Has("joint");
        using ScriptHost? python = isAlone ? null : ScriptHost.ForPython("python_families.py");
        using ScriptHost? r = isAlone ? null : ScriptHost.ForGlmnet("glmnet_families.R");
        Console.WriteLine($"{Measure.Machine}; {python?.Versions}, {r?.Versions}; times in ms.\n");
        Console.WriteLine("| case | A-CODER | ML.NET | scikit-learn | glum | glmnet |\n|---|--:|--:|--:|--:|--:|");
        List<(Kind Kind, double OverOthers)> ratios = [];
        foreach (string name in FamilyData.Names.Where(name => Penalties.Any(penalty => arguments.Selects($"{name}/{penalty}"))))
        {
            var data = FamilyData.Load(arguments.DataFolder, name);
            var fits = new FamilyFits(data, arguments.Has("joint"));
            double someL1 = arguments.Number("l1", L1For(data));

            // Of the peers, only glum has Tweedie under L1.
            foreach (string penalty in Penalties.Take(data.Kind == Kind.Tweedie ? 1 : 3).Where(each => arguments.Selects($"{name}/{each}")))
            {
                (double l1, double l2) = Strengths(penalty, someL1, data);
                (Fit first, TrainingReport report) = fits.Ours(l1, l2, Result.Accuracy);
                double seconds = first.Seconds > 3 ? first.Seconds : Measure.Best(() => fits.Ours(l1, l2, Result.Accuracy).Fit.Seconds);
                Console.Error.WriteLine($"{name}/{penalty}: {report}");
                var race = new FamilyRace(
                    data, l1, l2, data.Objective(first.Parameters, l1, l2), Math.Max(arguments.Number("cap", 10), LeastCapRatio * seconds));
                Result?[] peers = isAlone ? new Result?[4]
                    : [race.MLNet(fits), race.ScikitLearn(python), race.Glum(python), race.Glmnet(r)];
                string ours = Measure.Milliseconds(seconds) + (report.Converged ? "" : $" ({report.StopReason})");
                Console.WriteLine($"| {name}/{penalty} | {ours} | {string.Join(" | ", peers.Select(peer => race.Cell(peer)))} |");
                double others = peers[1..].Min(peer => peer is { Arrived: true } ? peer.Seconds : race.Cap);
                ratios.Add((data.Kind, others / seconds));
            }
        }

        foreach (var loss in ratios.Where(_ => !isAlone).GroupBy(ratio => ratio.Kind))
        {
            Console.WriteLine(
                $"\n{loss.Key}: {Measure.GeometricMean(loss.Select(ratio => ratio.OverOthers)):0.0} " +
                $"times the fastest of scikit-learn, glum and glmnet, counting the cap where none arrives. The narrowest lead is " +
                $"{loss.Min(ratio => ratio.OverOthers):0.0}.");
        }
    }
}
