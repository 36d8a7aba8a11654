using System.Numerics;
using System.Runtime.InteropServices;
using ACoder.ML.Common;
using ACoder.ML.Kernels;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>
/// Embeddings, and generated dense rows whose principal variances fall as one over their rank, as those of embeddings do.
/// </summary>
internal static class DenseData
{
    private const int EmbeddingWidth = 384;

    // The standard deviation of a generated row's true score, which leaves about a tenth of binary labels on the wrong side.
    private const double ScoreSpread = 5;

    // A class's mean, as a share of the spread of its rows. About a fifth of 567 classes' rows are then nearer to another.
    private const double ClassSpread = 0.5;

    public static FamilyData Banking(string folder)
    {
        string[] labels = [.. File.ReadLines(Path.Combine(folder, "text", "banking77.tsv")).Skip(1).Select(line => line.Split('\t')[0])];
        List<string> classes = [.. labels.Distinct()];
        Half[] values = MemoryMarshal.Cast<byte, Half>(File.ReadAllBytes(Path.Combine(folder, "embeddings", "banking77.f16"))).ToArray();
        return new(Kind.Multinomial, [.. labels.Zip(values.Chunk(EmbeddingWidth), (label, row) => new Observation
        {
            Label = classes.IndexOf(label),
            Features = new(row.Length, Array.ConvertAll(row, value => (float)value)),
        })]);
    }

    /// <summary>Columns of variance one, with a binary label or a number that follows a linear model.</summary>
    public static FamilyData Correlated(Kind kind, int rows, int width)
    {
        var random = new SplitMix(1);
        double[] truth = [.. Enumerable.Range(0, width).Select(_ => Normal(ref random) * ScoreSpread / Math.Sqrt(width))];
        Observation Draw(int row)
        {
            double[] values = CorrelatedRow(width, ref random);
            double score = Vectors.Dot(values, truth);
            double label = kind == Kind.Gaussian ? score + Normal(ref random) : random.NextDouble() < 1 / (1 + Math.Exp(-score)) ? 1 : 0;
            return new Observation { Label = (float)label, Features = new(width, Array.ConvertAll(values, value => (float)value)) };
        }

        return new(kind, [.. Enumerable.Range(0, rows).Select(Draw)]);
    }

    /// <summary>
    /// Rows of length one around their classes' means. Every class has a row, and beyond that their sizes follow Zipf's law.
    /// </summary>
    public static FamilyData Classes(int rows, int width, int classes)
    {
        var random = new SplitMix(2);
        double[][] means = [.. Enumerable.Range(0, classes).Select(_ => CorrelatedRow(width, ref random))];
        Observation Draw(int row)
        {
            int label = row < classes ? row : (int)Math.Pow(classes + 1, random.NextDouble()) - 1;
            double[] values = CorrelatedRow(width, ref random);
            Vectors.AddScaled(ClassSpread, means[label], values);
            double length = Math.Sqrt(Vectors.Dot(values, values));
            return new Observation { Label = label, Features = new(width, Array.ConvertAll(values, value => (float)(value / length))) };
        }

        return new(Kind.Multinomial, [.. Enumerable.Range(0, rows).Select(Draw)]);
    }

    /// <summary>Independent components, mixed by a Walsh–Hadamard transform.</summary>
    private static double[] CorrelatedRow(int width, ref SplitMix random)
    {
        double[] values = new double[BitOperations.RoundUpToPowerOf2((uint)width)];
        double variance = 0;
        for (int k = 0; k < values.Length; k++)
        {
            values[k] = Normal(ref random) / Math.Sqrt(k + 1);
            variance += 1.0 / (k + 1);
        }

        for (int span = 1; span < values.Length; span *= 2)
        {
            for (int j = 0; j < values.Length; j++)
            {
                if ((j & span) == 0)
                    (values[j], values[j + span]) = (values[j] + values[j + span], values[j] - values[j + span]);
            }
        }

        return Array.ConvertAll(values[..width], value => value / Math.Sqrt(variance));
    }

    private static double Normal(ref SplitMix random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
}
