using ACoder.ML.Benchmarks.Peers;

namespace ACoder.ML.Benchmarks.Scale;

/// <summary>How a ridge fit's time and memory follow the width and the classes of dense rows.</summary>
internal static class DenseBenchmark
{
    public const string ChildCommand = "dense-child";

    private static readonly int[] Widths = [256, 512, 1024, 1536, 2000, 2100, 3072, 4096];
    private static readonly int[] Classes = [2, 3, 10, 30, 100, 300, 1000];

    public static void Run()
    {
        Console.WriteLine($"{Measure.Machine}\n");
        Console.WriteLine("| rows | columns | classes | time, ms | passes | ps for each row and weight | peak, MB | over rows and model |");
        Console.WriteLine("|--:|--:|--:|--:|--:|--:|--:|--:|");
        (int Rows, int Width, int Classes)[] cases =
        [
            .. Widths.Select(width => (20_000, width, 2)),
            .. Classes.Select(classes => (20_000, 384, classes)),
            (100_000, 768, 2),
            (100_000, 768, 100),
        ];
        foreach ((int rows, int width, int classes) in cases)
        {
            double[] result = Array.ConvertAll(Measure.InNewProcess([ChildCommand, rows, width, classes]), double.Parse);
            double weights = (double)width * (classes > 2 ? classes : 1);
            Console.WriteLine(
                $"| {rows:N0} | {width:N0} | {classes:N0} | {Measure.Milliseconds(result[0])} | {result[1]} | " +
                $"{1e12 * result[0] / rows / weights:N0} | {result[2] / 1e6:N0} | " +
                $"{result[2] / (4 * ((double)rows * width + weights)):0.0} |");
        }
    }

    public static void RunChild(Arguments arguments)
    {
        (int rows, int width, int classes) = (int.Parse(arguments[1]), int.Parse(arguments[2]), int.Parse(arguments[3]));
        Kind kind = classes > 2 ? Kind.Multinomial : Kind.Binomial;
        FamilyFits Prepare(int count, int columns) => new(new(kind, DenseData.Classes(count, columns, classes).Rows));
        (Fit Fit, TrainingReport Report) Solve(FamilyFits fits) => fits.Ours(0, 1.0 / rows, Result.Accuracy);

        // A small fit first, so that the compiler's memory is not counted.
        Solve(Prepare(Math.Max(500, classes), 16));
        FamilyFits fits = Prepare(rows, width);
        TrainingReport? report = null;
        long peak = Measure.PeakGrowth(() => report = Solve(fits).Report);
        if (!report!.Converged)
            throw new InvalidOperationException(report.ToString());
        Console.WriteLine($"{Measure.Best(() => Solve(fits).Fit.Seconds, known: report.Elapsed.TotalSeconds)} {report.DataPasses} {peak}");
    }
}
