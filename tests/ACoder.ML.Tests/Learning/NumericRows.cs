using MathNet.Numerics.Distributions;

namespace ACoder.ML.Tests.Learning;

public enum Trainer
{
    Binary,
    Multiclass,
    MultiLabel,
    LeastSquares,
    Poisson,
    Tweedie,
    Gamma,
}

/// <summary>A row whose one number stands for the label of any trainer.</summary>
public sealed record NumericRow(float Label, float[] Features, float Weight = 1)
{
    public bool Flag => Label > 0;

    [KeyType(3)]
    public uint Key => (uint)Math.Clamp(Label, 0, 2);

    [VectorType(2)]
    public bool[] Flags => [Label > 0, Label > 1];
}

/// <summary>Rows for any trainer, and its fits with no penalty given.</summary>
public sealed record NumericRows(Trainer Trainer, NumericRow[] Rows)
{
    public int Width => Rows[0].Features.Length;

    /// <summary>If there are any, the widths of the source columns T0, T1 and so on, which are concatenated.</summary>
    public int[] Terms { get; init; } = [];

    public static NumericRows Of(Trainer trainer, int seed, int count, Func<Random, (double Score, double[] Features)> draw)
    {
        var random = new Random(seed);
        NumericRow Draw(int row)
        {
            (double score, double[] features) = draw(random);
            double label = trainer switch
            {
                Trainer.Binary => random.NextDouble() * (1 + Math.Exp(-score)) < 1 ? 1 : 0,
                Trainer.Multiclass or Trainer.MultiLabel =>
                    Enumerable.Range(0, 3).MaxBy(k => (k - 1) * score - Math.Log(-Math.Log(random.NextDouble()))),
                Trainer.LeastSquares => Normal.Sample(random, score, 1),
                Trainer.Poisson => Poisson.Sample(random, Math.Exp(score)),
                Trainer.Tweedie => Poisson.Sample(random, Math.Exp(score)) * Gamma.Sample(random, 4, 4),
                _ => Math.Exp(score) * Gamma.Sample(random, 2, 2),
            };
            return new((float)label, Array.ConvertAll(features, value => (float)value));
        }

        return new(trainer, [.. Enumerable.Range(0, count).Select(Draw)]);
    }

    /// <summary>Amounts, indicators and rare counts in turn, on a grid that floats can shift exactly. Half of them matter.</summary>
    public static NumericRows Mixed(Trainer trainer, int seed, int count, int width = 6) => Of(trainer, seed, count, random =>
    {
        double Cell(int j) => (j % 3) switch
        {
            0 => Math.Round(64 * Normal.Sample(random, 0, 1)) / 64,
            1 => random.Next(2),
            _ => random.Next(10) == 0 ? 1 + random.Next(2) : 0,
        };
        double[] cells = [.. Enumerable.Range(0, width).Select(Cell)];
        return (cells.Take(width / 2).Select((cell, j) => j % 2 == 0 ? cell : -cell).Sum() / Math.Sqrt(width), cells);
    });

    public NumericRows Map(Func<NumericRow, int, NumericRow> change) => this with { Rows = [.. Rows.Select(change)] };

    public NumericRows MapCells(Func<float, int, float> change) =>
        Map((row, _) => row with { Features = [.. row.Features.Select(change)] });

    public IDataView View()
    {
        var ml = new MLContext(seed: 1);
        IDataView data = ml.Data.LoadFromEnumerable(Rows, SchemaOf<NumericRow>("Features", Width));
        for (int t = 0; t < Terms.Length; t++)
        {
            Range slots = Terms[..t].Sum()..Terms[..(t + 1)].Sum();
            SchemaDefinition output = SchemaOf<Part>("Features", Terms[t]);
            output["Features"].ColumnName = $"T{t}";
            data = ml.Transforms.CustomMapping((Part all, Part part) => part.Features = all.Features[slots], null, null, output)
                .Fit(data).Transform(data);
        }

        return Terms is [] ? data : ml.Transforms.Concatenate("Features", [.. Terms.Select((_, t) => $"T{t}")]).Fit(data).Transform(data);
    }

    public dynamic Estimator(Action<LinearTrainerOptions> set = null)
    {
        var ml = new MLContext(seed: 1);
        T With<T>(T options, string label = "Label")
            where T : LinearTrainerOptions
        {
            (options.LabelColumnName, options.ExampleWeightColumnName) = (label, "Weight");
            set?.Invoke(options);
            return options;
        }

        return Trainer switch
        {
            Trainer.Binary => ml.BinaryClassification.Trainers.ACoder(With(new Options(), "Flag")),
            Trainer.Multiclass => ml.MulticlassClassification.Trainers.ACoder(With(new ACoderMulticlassTrainer.Options(), "Key")),
            Trainer.MultiLabel =>
                ml.MulticlassClassification.Trainers.ACoderMultiLabel(With(new ACoderMultiLabelTrainer.Options(), "Flags")),
            Trainer.LeastSquares => ml.Regression.Trainers.ACoder(With(new ACoderRegressionTrainer.Options())),
            Trainer.Poisson => ml.Regression.Trainers.ACoderPoisson(With(new ACoderPoissonTrainer.Options())),
            Trainer.Tweedie => ml.Regression.Trainers.ACoderTweedie(With(new ACoderTweedieTrainer.Options())),
            _ => ml.Regression.Trainers.ACoderTweedie(With(new ACoderTweedieTrainer.Options { Power = 2 })),
        };
    }

    public ITransformer Fit(Action<LinearTrainerOptions> set = null) => Estimator(set).Fit(View());

    /// <summary>All the scores of all the rows.</summary>
    public double[] Scores(ITransformer model)
    {
        IDataView scored = model.Transform(View());
        IEnumerable<float> scores = Trainer is Trainer.Multiclass or Trainer.MultiLabel
            ? scored.GetColumn<float[]>("Score").SelectMany(row => row) : scored.GetColumn<float>("Score");
        return [.. scores.Select(score => (double)score)];
    }

    private static SchemaDefinition SchemaOf<T>(string vector, int width)
    {
        var schema = SchemaDefinition.Create(typeof(T), SchemaDefinition.Direction.Read);
        schema[vector].ColumnType = new VectorDataViewType(NumberDataViewType.Single, width);
        return schema;
    }

    private sealed class Part
    {
        public float[] Features { get; set; }
    }
}
