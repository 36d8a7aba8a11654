using System.Diagnostics;
using Microsoft.ML.Data;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>One job in a process of its own, as a user would run it: from the file, through the transforms, to the model.</summary>
/// <param name="Seconds">The whole pipeline's Fit.</param>
/// <param name="TrainerSeconds">The trainer's part of that, which includes reading the transformed rows.</param>
/// <param name="PeakBytes">The process's largest resident size.</param>
/// <param name="TestLoss">The log-loss on the test file, or NaN if there is none.</param>
/// <param name="IsShort">Whether one of our fits did not converge.</param>
internal sealed record TextJob(double Seconds, double TrainerSeconds, double PeakBytes, double TestLoss, bool IsShort)
{
    public const string ChildCommand = "text-child";

    private static readonly Dictionary<string, (string File, int Rows)> Sets = new()
    {
        ["banking77"] = ("text/banking77.tsv", 10_003),
        ["clinc150"] = ("text/clinc150.tsv", 15_000),
        ["news20-counts"] = ("families/news20-counts.libsvm.gz", 11_314),
    };

    public static IEnumerable<string> Names => Sets.Keys;

    /// <summary>The quickest of as many processes as fit in the budget, in seconds, and of one at least.</summary>
    public static TextJob Run(string folder, string set, string trainer, double budget = 6)
    {
        List<TextJob> runs = [];
        while (runs.Sum(run => run.Seconds) < budget)
        {
            double[] words = [.. Measure.InNewProcess([ChildCommand, folder, set, trainer]).Select(double.Parse)];
            runs.Add(new TextJob(words[0], words[1], words[2], words[3], words[4] > 0));
        }

        return runs.MinBy(run => run.Seconds)!;
    }

    public static void RunChild(Arguments arguments)
    {
        var ml = new MLContext(seed: 1);
        (string file, int rows) = Sets[arguments[2]];
        string path = Path.Combine(arguments.DataFolder, file);
        bool isText = path.EndsWith(".tsv", StringComparison.Ordinal);
        IDataView Load(string from) => !isText ? ml.Data.LoadFromLibSvmFile(from)
            : ml.Data.LoadFromTextFile(from, [new("Label", DataKind.String, 0), new("Text", DataKind.String, 1)], hasHeader: true);

        var clock = Stopwatch.StartNew();
        IEstimator<ITransformer> keys = ml.Transforms.Conversion.MapValueToKey("Label");
        IDataView data = Load(path);
        ITransformer transforms = (isText ? keys.Append(ml.Transforms.Text.FeaturizeText("Features", "Text")) : keys).Fit(data);
        double before = clock.Elapsed.TotalSeconds;
        ITransformer model = Create(ml, arguments[3], rows).Fit(transforms.Transform(data));
        double seconds = clock.Elapsed.TotalSeconds;
        long peak = Process.GetCurrentProcess().PeakWorkingSet64;

        double loss = !isText ? double.NaN
            : ml.MulticlassClassification.Evaluate(model.Transform(transforms.Transform(Load(path[..^3] + "t.tsv")))).LogLoss;
        bool isShort = model is IFittedTransformer { Report.Converged: false };
        Console.WriteLine($"{seconds} {seconds - before} {peak} {loss} {(isShort ? 1 : 0)}");
    }

    public override string ToString() => $"{Seconds:0.00}{(IsShort ? " (short)" : "")} / {PeakBytes / 1e6:N0}";

    private static IEstimator<ITransformer> Create(MLContext ml, string trainer, int rows)
    {
        MulticlassClassificationCatalog.MulticlassClassificationTrainers trainers = ml.MulticlassClassification.Trainers;
        return trainer switch
        {
            "ridge" => trainers.ACoder(),
            "weak-ridge" => trainers.ACoder(l2Regularization: 0.01 / rows),
            "enet" => trainers.ACoder(l1Regularization: 1.0 / rows),
            "weak-lasso" => trainers.ACoder(l1Regularization: 0.1 / rows, l2Regularization: 0),
            "L-BFGS" => trainers.LbfgsMaximumEntropy(l1Regularization: 0),
            _ => trainers.SdcaMaximumEntropy(),
        };
    }
}
