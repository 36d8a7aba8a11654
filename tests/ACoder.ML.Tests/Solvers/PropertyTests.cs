using System.Globalization;
using CsCheck;

namespace ACoder.ML.Tests.Solvers;

public class PropertyTests
{
    private static readonly Gen<(Table Table, double L1, double L2, bool Intercept)> Problems =
        from seed in Gen.Int[0, 1_000_000]
        from rows in Gen.Int[2, 70]
        from width in Gen.Int[1, 14]
        from density in Gen.OneOfConst(0.15, 0.6, 1)
        from flags in Gen.Bool.Array[3]
        from strength in Gen.Double[-3.5, -0.5]
        from mix in Gen.OneOfConst(0, 0.5, 1)
        select (Table.Random(seed, rows, width, density, flags[0], flags[1]), mix * Math.Pow(10, strength),
            (1 - mix) * Math.Pow(10, strength), flags[2]);

    [Fact]
    public void TheGapBoundsTheErrorAtEveryIteration() => ForAll(Problems.Select(Gen.Bool), sample =>
    {
        ((Table table, double l1, double l2, bool intercept), bool vr) = sample;
        double optimum = Reference.Optimum(table, l1, l2, intercept);
        ACoderTransformer model = table.Fit(new() { L1Regularization = l1, L2Regularization = l2, FitIntercept = intercept }, vr);
        Assert.All(model.Report.History, entry => Assert.True(entry.DualityGap >= entry.Objective - optimum - 1e-14));
        Assert.True(model.Report.DualityGap >= Reference.Objective(table, model) - optimum - 1e-14);
        Assert.True(model.Report.Converged, model.Report.ToString());
    });

    [Fact]
    public void RowOrderAndColumnOrderLeaveTheOptimumAlone() => ForAll(Problems.Select(Gen.Int[0, 1000]), sample =>
    {
        ((Table table, double l1, double l2, bool intercept), int seed) = sample;
        var random = new Random(seed);
        int[] order = [.. Enumerable.Range(0, table.Width).OrderBy(_ => random.Next())];
        Table shuffled = new Table([.. table.Rows.OrderBy(_ => random.Next())]).Map((row, _) => [.. order.Select(j => row[j])]);
        ACoderTransformer Fit(Table rows) => rows.Fit(new() { L1Regularization = l1, L2Regularization = l2, FitIntercept = intercept });
        ACoderTransformer first = Fit(table);
        ACoderTransformer second = Fit(shuffled);

        double[] restored = [.. Enumerable.Range(0, table.Width).Select(j => (double)second.Weights()[Array.IndexOf(order, j)])];
        Assert.Equal(first.Report.Objective, Reference.Objective(table, restored, second.Bias(), l1, l2), 1e-6 * first.Report.Objective);
    });

    [Fact]
    public void TheLoaderReadsBackWhateverWasWritten()
    {
        using var scratch = new Scratch();
        Gen<float> value = Gen.Frequency((2, Gen.Const(0f)), (3, Gen.Float.Where(float.IsFinite)));
        ForAll(value.Array[6].Array[2, 12].Select(Gen.OneOfConst("\n", "\r\n", " # 1:1\n\n"), Gen.OneOfConst(" ", "\t", "  "),
            Gen.OneOfConst(("+1", "-1"), ("2", "1"), ("1", "0")), Gen.Int[0, 1000]), sample =>
        {
            (float[][] rows, string newline, string space, (string positive, string negative), int seed) = sample;
            var random = new Random(seed);
            IEnumerable<string> Entries(float[] row) =>
                Enumerable.Range(0, 6).Where(j => row[j] != 0).OrderBy(_ => random.Next())
                    .Select(j => string.Create(CultureInfo.InvariantCulture, $"{j + 1}:{row[j]:R}"));
            string text =
                string.Join(newline, rows.Select((row, i) => string.Join(space, Entries(row).Prepend(i % 2 == 0 ? positive : negative))));
            var format = new LibSvmFormat { FeatureCount = 6, ZeroBased = false };
            Table read = Table.Read(new MLContext().Data.LoadFromLibSvmFileAs(scratch.Write(text), format));
            Assert.Equal(rows.SelectMany(row => row), read.Rows.SelectMany(row => row.Features.DenseValues()));
            Assert.Equal(rows.Select((_, i) => i % 2 == 0), read.Rows.Select(row => row.Label));
        });
    }

    [Fact]
    public void TheLoaderAnswersAnyTextWithRowsOrAFormatException()
    {
        using var scratch = new Scratch();
        ForAll(Gen.OneOfConst("1", "-1", "0", ":", " ", "\n", "\r", "#", ".", "e", "qid:", "\0", "2:1", "99999999999").Array[0, 14],
            pieces =>
        {
            Exception error =
                Record.Exception(() => Table.Read(new MLContext().Data.LoadFromLibSvmFile(scratch.Write(string.Concat(pieces)))));
            Assert.True(error is null or FormatException, error?.ToString());
        });
    }

    /// <summary>CsCheck seeds only the first case of a run, so each case here is a run with a seed of its own.</summary>
    internal static void ForAll<T>(Gen<T> generator, Action<T> property)
    {
        for (uint i = 0; i < 150; i++)
            generator.Sample(property, seed: new PCG(i, 0x9E3779B97F4A7C15 * (i + 1)).ToString(), iter: 1, threads: 1);
    }
}
