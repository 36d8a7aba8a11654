using MathNet.Numerics.Distributions;

namespace ACoder.ML.Tests.Learning;

/// <summary>Tables on which units or one row could decide a search, or the learned ridge.</summary>
public class RobustSearchTests
{
    [Theory]
    [InlineData(null, 0.89)]
    [InlineData(0.0, 0.89)]
    [InlineData(1.0, 0.91)]
    public void OneUsefulColumnInThousandthsIsFoundAmongNoise(double? l1Ratio, double leastArea)
    {
        static NumericRows Draw(int seed) => NumericRows.Of(Trainer.Binary, seed, 2000, random =>
        {
            double[] cells = [.. Enumerable.Range(0, 100).Select(j => Normal.Sample(random, 0, j == 0 ? 1e-3 : 1))];
            return (3200 * cells[0], cells);
        });
        IDataView scored = Fit(Draw(1), l1Ratio).Transform(Draw(2).View());
        Assert.InRange(new MLContext().BinaryClassification.Evaluate(scored, "Flag").AreaUnderRocCurve, leastArea, 1);
    }

    [Theory]
    [InlineData(Trainer.Poisson, null, 999)]
    [InlineData(Trainer.Poisson, 0.0, 999)]
    [InlineData(Trainer.Poisson, 1.0, 999)]
    [InlineData(Trainer.Gamma, 1.0, 9999)]
    [InlineData(Trainer.LeastSquares, 0.0, 99_999)]
    [InlineData(Trainer.Binary, 1.0, 9_999_999)]
    public void OneWildAgeLeavesTheOtherColumnsTheirWeights(Trainer trainer, double? l1Ratio, float age)
    {
        NumericRows rows = NumericRows.Of(trainer, 1, 2000, random =>
        {
            double[] cells = [random.Next(18, 80), random.Next(2), random.NextDouble()];
            return (0.02 * cells[0] + 0.7 * cells[1] - 2.5, cells);
        });
        rows = rows.Map((row, i) => i == 7 ? new NumericRow(rows.Rows.Min(each => each.Label), [age, .. row.Features[1..]]) : row);
        Assert.Equal(0.7, Fit(rows, l1Ratio).GetCoefficients().Features[1].Weight, 0.25);
    }

    [RealDataTheory]
    [InlineData(null)]
    [InlineData(0.0)]
    public void RawAmountsDoNotDrownAText(double? l1Ratio)
    {
        var ml = new MLContext(seed: 1);
        var random = new Random(1);
        Review[] reviews = [.. File.ReadLines(RealData.PathOf("rt-polarity.tsv")).Skip(1).Select(line => line.Split('\t'))
            .OrderBy(_ => random.Next()).Take(4000)
            .Select(cells => new Review(cells[0] == "1", cells[1], [.. Enumerable.Range(0, 60).Select(_ => 1000 * random.NextSingle())]))];
        double AreaWith(params string[] columns)
        {
            ACoderTrainer trainer = ml.BinaryClassification.Trainers.ACoder();
            var model = ml.Transforms.Text.FeaturizeText("Text").Append(ml.Transforms.Concatenate("Features", columns))
                .Append(l1Ratio is null ? trainer : trainer.WithCrossValidation(l1Ratio.Value))
                .Fit(ml.Data.LoadFromEnumerable(reviews[..2000]));
            return ml.BinaryClassification.Evaluate(model.Transform(ml.Data.LoadFromEnumerable(reviews[2000..]))).AreaUnderRocCurve;
        }

        double alone = AreaWith("Text");
        Assert.InRange(alone, 0.71, 1);
        Assert.InRange(AreaWith("Text", "Amounts"), alone - 0.025, 1);
    }

    private static ITransformer Fit(NumericRows rows, double? l1Ratio) =>
        l1Ratio is null ? rows.Fit() : rows.Estimator().WithCrossValidation(l1Ratio.Value).Fit(rows.View());

    private sealed record Review(bool Label, string Text, [property: VectorType(60)] float[] Amounts);
}
