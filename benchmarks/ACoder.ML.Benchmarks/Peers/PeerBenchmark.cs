namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Everything measured on one case. A solver that cannot express the penalty has no entry. Leads are at our defaults.</summary>
internal sealed record CaseResults(Case Case, Result Ours, Result? Sampled, Dictionary<string, Result> Peers, double DefaultSeconds,
    double? FirstSeconds, double? LbfgsFirstSeconds)
{
    public KeyValuePair<string, Result>? FastestPeer =>
        Peers.Where(peer => peer.Value.Arrived).OrderBy(peer => peer.Value.Seconds).Cast<KeyValuePair<string, Result>?>().FirstOrDefault();

    public double OverLbfgs => Peers["L-BFGS"].Seconds / DefaultSeconds;

    public double? OverFastest => FastestPeer?.Value.Seconds / DefaultSeconds;
}

/// <summary>Times every solver on every case of one table of optima that has an intercept.</summary>
internal static class PeerBenchmark
{
    public static void Run(Arguments arguments, string table)
    {
        string folder = arguments.DataFolder;
        double cap = arguments.Number("cap", 20);
        using ScriptHost? python = ScriptHost.ForPython(), r = ScriptHost.ForGlmnet();
        using ScriptHost? liblinear = ScriptHost.ForLiblinear();
        Solver ours = new ACoderSolver(isVarianceReduced: false);
        Solver sampled = new ACoderSolver(isVarianceReduced: true);
        Solver lbfgs = new LbfgsSolver();
        List<Solver> peers = [lbfgs, new SdcaSolver()];
        if (python is not null)
        {
            peers.AddRange(
                [new PythonSolver(python, "liblinear"), new PythonSolver(python, "lbfgs"),
                new PythonSolver(python, "newton-cholesky"), new PythonSolver(python, "glum")]);
        }

        if (liblinear is not null)
            peers.AddRange([new LiblinearSolver(liblinear, isDual: true), new LiblinearSolver(liblinear, isDual: false)]);
        if (r is not null)
            peers.AddRange([new GlmnetSolver(r, pathLength: 1), new GlmnetSolver(r, pathLength: 10)]);

        peers.RemoveAll(peer => peer != lbfgs && !arguments.Selects(peer.Name, "peers"));

        // On wide rows both trainers take the same steps, and the file benchmark has the first fits.
        bool isTall = table == Case.Tall;
        List<CaseResults> results = [];
        foreach (IGrouping<string, Case> group in Case.Read(folder, table)
            .Where(problem => problem.Intercept && arguments.Selects(problem.Name))
            .GroupBy(problem => problem.Data))
        {
            if (!Dataset.Exists(folder, group.Key))
            {
                Console.Error.WriteLine($"Skipping {group.Key}: the data is not there.");
                continue;
            }

            Dataset data = Dataset.Load(folder, group.Key);
            foreach (Case problem in group)
            {
                Result Race(Solver solver)
                {
                    Result result = solver.Race(data, problem, cap);
                    Console.Error.WriteLine(
                        $"{problem.Name,-20} {solver.Name,-16} {Measure.Milliseconds(result.Seconds),8} ms, excess {result.Excess:0e0} " +
                        $"at tolerance {result.Tolerance:0e0}");
                    return result;
                }

                double atDefaults = Measure.Best(() => ours.Run(data, problem, double.NaN, cap)!.Seconds);
                results.Add(new CaseResults(
                    problem, Race(ours), isTall ? Race(sampled) : null,
                    peers.Where(peer => peer.Supports(problem)).ToDictionary(peer => peer.Name, Race),
                    atDefaults,
                    isTall ? FirstFit.Seconds(folder, problem, ours) : null,
                    isTall && data.Rows.Count * (long)data.Width < 10_000_000 ? FirstFit.Seconds(folder, problem, lbfgs) : null));
            }
        }

        if (results.Count == 0)
            throw new ArgumentException("The filter matches no case. Cases are named like a9a/lasso.");
        string tables = $"{python?.Versions}, {r?.Versions}; {PeerReport.Tables(results, [.. peers.Select(peer => peer.Name)], cap)}";
        Console.WriteLine(tables);
        File.WriteAllText(Path.Combine(arguments.OutputFolder, $"{arguments[0]}.md"), tables);
        PeerReport.Chart(results, Path.Combine(arguments.OutputFolder, $"{arguments[0]}.png"));
    }
}
