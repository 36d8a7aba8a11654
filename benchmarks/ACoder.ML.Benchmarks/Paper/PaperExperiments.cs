using System.Text;
using ACoder.ML.Optimization;

namespace ACoder.ML.Benchmarks.Paper;

/// <summary>The paper's experiments: seven methods on nine problems, Table 1, and L against M on synthetic data.</summary>
internal static class PaperExperiments
{
    private static readonly (string File, double Strength, int Passes)[] Sets =
        [("sonar_scale", 1e-5, 10_000), ("a1a", 1e-4, 4000), ("a9a", 1e-4, 2000)];
    private static readonly (string Name, int L1, int L2)[] Penalties = [("ridge", 0, 1), ("elastic net", 1, 1), ("lasso", 1, 0)];

    public static void Run(Arguments arguments)
    {
        // Quick mode proves the machinery on any LIBSVM files in the folder whose names start with "sonar".
        bool isQuick = arguments.Has("quick");
        string folder = arguments.DataFolder;
        (string File, double Strength, int Passes)[] sets = isQuick
            ? [.. Directory.GetFiles(folder, "sonar*").Select(path => (Path.GetFileName(path), 1e-5, 200))] : Sets;
        if (sets.Length == 0)
            throw new ArgumentException("Quick mode needs a file whose name starts with 'sonar' in the data folder.");
        int[] exponents = [.. Enumerable.Range(-8, 11).Where(exponent => !isQuick || exponent % 4 == 0)];

        // The last and largest set gets two thirds of the budget, and each of the others a quarter of that.
        double runSeconds = 40 * arguments.Number("minutes", 30) / (Penalties.Length * Method.All.Count * exponents.Length);

        var text =
            new StringBuilder(
                $"{Measure.Machine}\n\n| problem | {string.Join(" | ", Method.All.Keys)} " +
                $"|\n|---|{string.Concat(Method.All.Keys.Select(_ => "---|"))}\n");
        List<(string Title, Run[] Runs)> panels = [];
        foreach ((string file, double strength, int passes) in sets)
        {
            Dataset data = Dataset.Load(folder, file);
            var loss = new LinearLoss(MatrixOf(data), [.. data.Rows.Select(row => row.Label ? 1.0 : -1.0)], isLogistic: true);
            foreach ((string name, int l1, int l2) in Penalties)
            {
                var problem = new Problem(loss, l1 * strength, l2 * strength);
                double optimum = Optimum(data, problem);
                Run[] runs =
                    [.. Method.All.Keys.Select(method =>
                        Paper.Run.Best(method, problem, optimum, exponents, passes, file == sets[^1].File ? runSeconds : runSeconds / 4))];
                panels.Add(($"{file}, {name}", runs));
                text.AppendLine($"| {panels[^1].Title} | {string.Join(" | ", runs.Select(Cell))} |");
                Console.Error.WriteLine($"Done: {panels[^1].Title}");
            }
        }

        text.AppendLine("\n| data | features | M | L | L / M |\n|---|--:|--:|--:|--:|");
        foreach (string file in isQuick ? [sets[0].File] : new[] { "sonar_scale", "colon-cancer", "a9a", "phishing", "madelon" })
        {
            Dataset data = Dataset.Load(folder, file);
            (double m, double l) = LipschitzConstants.Of(MatrixOf(data));
            text.AppendLine($"| {file} | {data.Width} | {m:G6} | {l:G6} | {l / m:0.000} |");
        }

        Figures.Convergence(panels, "data passes", sample => sample.Passes, Path.Combine(arguments.OutputFolder, "paper-passes.png"));
        Figures.Convergence(panels, "seconds", sample => sample.Seconds, Path.Combine(arguments.OutputFolder, "paper-time.png"));
        Figures.Constants(isQuick ? [10, 20] : [10, 25, 50, 100, 200, 400, 600, 800, 1000], Gaussian,
            Path.Combine(arguments.OutputFolder, "paper-constants.png"));
        File.WriteAllText(Path.Combine(arguments.OutputFolder, "paper.md"), text.ToString());
        Console.WriteLine(text);
    }

    private static string Cell(Run run) => $"2^{run.Exponent}: " + (run.Reaching(1e-6) is { } sample
        ? $"{sample.Passes:N0} in {Measure.Milliseconds(sample.Seconds)} ms"
        : $"*{run.Last.Gap:0e0} after {run.Last.Passes:N0}*");

    private static double Optimum(Dataset data, Problem problem)
    {
        var ml = new MLContext(seed: 1);
        var options = new ACoderTrainer.Options
        {
            L1Regularization = problem.L1,
            L2Regularization = problem.L2,
            FitIntercept = false,
            ConvergenceTolerance = 1e-10
        };
        return ml.BinaryClassification.Trainers.ACoder(options).Fit(data.View(ml)).Report.Objective;
    }

    private static DesignMatrix MatrixOf(Dataset data) =>
        new(data.Rows.Count, data.Width,
            data.Rows.SelectMany((row, i) => row.Features.Items().Select(entry => (i, entry.Key, (double)entry.Value))));

    private static LipschitzConstants Gaussian(int rows, int columns)
    {
        double[] values = new double[rows * columns];
        MathNet.Numerics.Distributions.Normal.Samples(new Random(rows + columns), values, 0, 1);
        return LipschitzConstants.Of(values, columns);
    }
}
