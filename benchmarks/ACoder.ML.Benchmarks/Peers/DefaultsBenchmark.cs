namespace ACoder.ML.Benchmarks.Peers;

/// <summary>
/// Test log-loss and time with no settings. ML.NET's trainers and ours run from the file in a new process. scikit-learn's
/// LogisticRegressionCV and cv.glmnet get the featurised rows, off the clock.
/// </summary>
internal static class DefaultsBenchmark
{
    private static readonly string[] Sets =
    [
        "bank", "a9a", "satimage", "amazon-access", "rt-polarity", "rt-embeddings", "imdb", "banking77", "banking77-embeddings", "clinc150",
    ];

    private static readonly string[] Trainers = ["default", "default-L-BFGS", "SDCA"];

    public static void Run(Arguments arguments)
    {
        using ScriptHost? python = arguments.Has("alone") ? null : ScriptHost.ForPython("python_families.py");
        using ScriptHost? r = arguments.Has("alone") ? null : ScriptHost.ForGlmnet("glmnet_families.R");
        double cap = arguments.Number("cap", 60);
        Console.WriteLine($"{Measure.Machine}; {python?.Versions}, {r?.Versions}; test log-loss / seconds.\n");
        Console.WriteLine("| data | A-CODER | L-BFGS | SDCA | LogisticRegressionCV | cv.glmnet |\n|---|--:|--:|--:|--:|--:|");
        foreach (string name in Sets.Where(name => arguments.Selects(name)))
        {
            string[] cold = [.. Trainers.Select(trainer => ColdJob.Run(arguments.DataFolder, name, trainer, isTested: true))
                .Select(job => Cell(job.TestLoss, job.Seconds))];
            var rows = new Lazy<(FamilyData Train, FamilyData Test)>(() => Featurise(ColdData.Sets[name], arguments.DataFolder));
            string Ask(ScriptHost? host, string request) => host is null ? ""
                : host.Ask(rows.Value.Train, $"{rows.Value.Train.Kind} {request}", cap) is not { } fit ? $"*over {cap} s*"
                : Cell(rows.Value.Test.Objective(fit.Parameters, 0, 0), fit.Seconds);
            Console.WriteLine($"| {name} | {string.Join(" | ", cold)} | {Ask(python, "cv float64 0 0 0 0")} | {Ask(r, "cv")} |");
        }
    }

    private static string Cell(double loss, double seconds) => $"{loss:0.000} / {seconds.ToString(seconds < 10 ? "0.00" : "0.0")}";

    private static (FamilyData Train, FamilyData Test) Featurise(ColdData set, string folder)
    {
        var ml = new MLContext(seed: 1);
        (string train, string test) = set.Split(folder);
        IDataView raw = set.Load(ml, train);
        ITransformer transforms = set.Transforms(ml).Fit(raw);
        Kind kind = Enum.Parse<Kind>(set.Family, ignoreCase: true);
        return (FamilyData.Of(kind, transforms.Transform(raw)), FamilyData.Of(kind, transforms.Transform(set.Load(ml, test, raw))));
    }
}
