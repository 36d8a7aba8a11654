using System.Diagnostics;
using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Common;

namespace ACoder.ML.Benchmarks.Scale;

/// <summary>How a multiclass fit's time and memory follow the threads, the rows, the classes and the width.</summary>
internal static class ClassesBenchmark
{
    public const string ChildCommand = "classes-child";

    private const int Vocabulary = 50_000;
    private const int Launches = 3;

    public static void Run()
    {
        Console.WriteLine($"{Measure.Machine}\n\n| rows | classes | slots | threads | time, s | peak, MB |\n|--:|--:|--:|--:|--:|--:|");
        foreach ((int rows, int classes, int width, int threads) in new[]
        {
            (10_000, 100, 1 << 20, 2), (100_000, 100, 1 << 20, 2), (100_000, 100, 1 << 20, 1),
            (50_000, 1000, 1 << 18, 2), (50_000, 1000, 1 << 18, 1),
        })
        {
            double[] result = Enumerable.Range(0, Launches)
                .Select(_ => Array.ConvertAll(Measure.InNewProcess([ChildCommand, rows, classes, width, threads]), double.Parse))
                .MinBy(run => run[0])!;
            Console.WriteLine($"| {rows:N0} | {classes:N0} | {width:N0} | {threads} | {result[0]:0.00} | {result[1] / 1e6:N0} |");
        }
    }

    public static void RunChild(Arguments arguments)
    {
        var ml = new MLContext(seed: 1);
        IDataView data = ShortTexts(int.Parse(arguments[1]), int.Parse(arguments[2]), int.Parse(arguments[3])).View(ml);
        var options = new ACoderMulticlassTrainer.Options { LabelColumnName = "Key", NumberOfThreads = int.Parse(arguments[4]) };
        options.L2Regularization = 1 / double.Parse(arguments[1]);
        TrainingReport? report = null;
        double seconds = Measure.Seconds(() => report = ml.MulticlassClassification.Trainers.ACoder(options).Fit(data).Report);
        if (!report!.Converged)
            throw new InvalidOperationException(report.ToString());
        Console.WriteLine($"{seconds} {Process.GetCurrentProcess().PeakWorkingSet64}");
    }

    /// <summary>Rows of length one, with twelve hashed words that follow Zipf's law. Four are from 40 that go with the class.</summary>
    public static FamilyData ShortTexts(int rows, int classes, int width)
    {
        var random = new SplitMix(1);
        Observation Draw(int row)
        {
            int label = row % classes;
            long Word(int place) => (long)Math.Pow(place < 4 ? 40 : Vocabulary, random.NextDouble()) + (place < 4 ? 100 + 31 * label : 0);
            int[] slots = [.. Enumerable.Range(0, 12).Select(place => new SplitMix(Word(place)).Next(width)).Distinct().Order()];
            float[] values = Array.ConvertAll(slots, _ => 1 / MathF.Sqrt(slots.Length));
            return new Observation { Label = label, Features = new(width, slots.Length, values, slots) };
        }

        return new FamilyData(Kind.Multinomial, [.. Enumerable.Range(0, rows).Select(Draw)]);
    }
}
