namespace ACoder.ML.Tests.Support;

public sealed class Example
{
    public bool Label { get; set; }

    public VBuffer<float> Features { get; set; }

    public float Weight { get; set; } = 1;
}

/// <summary>Rows that tests can both train on and do their own arithmetic with.</summary>
public sealed record Table(Example[] Rows)
{
    public int Width => Rows[0].Features.Length;

    /// <summary>L-BFGS's default L2.</summary>
    public double UsualL2 => 1 / Rows.Sum(row => (double)row.Weight);

    public static Table Of(float[][] features, bool[] labels) =>
        new([.. features.Select((row, i) => new Example { Label = labels[i], Features = new VBuffer<float>(row.Length, row) })]);

    public static Table Read(IDataView data) => new([
        .. data.GetColumn<bool>("Label").Zip(
            data.GetColumn<VBuffer<float>>("Features"), (label, features) => new Example { Label = label, Features = Duplicate(features) }),
    ]);

    /// <summary>Correlated features with labels from a logistic model. Unscaled columns differ in size and are off centre.</summary>
    public static Table Random(
        int seed, int rows, int width, double density = 1, bool unscaled = false, bool weighted = false, bool binary = false)
    {
        var random = new Random(seed);
        double Normal() => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
        double[] truth = [.. Enumerable.Range(0, width).Select(j => j % 3 == 0 ? 2.5 * Normal() / Math.Sqrt(width * density) : 0)];
        double[] scales = [.. truth.Select(_ => unscaled ? Math.Pow(10, 5 * random.NextDouble() - 2) : 1)];
        var examples = new Example[rows];
        for (int i = 0; i < rows; i++)
        {
            double shared = Normal(), score = -0.4;
            float[] features = new float[width];
            for (int j = 0; j < width; j++)
            {
                if (random.NextDouble() >= density)
                    continue;
                double value = binary ? 1 : Normal() + 0.7 * shared;
                score += truth[j] * value;
                features[j] = (float)(scales[j] * (value + (unscaled && density == 1 ? j % 4 * 3 : 0)));
            }

            bool label = i < 2 ? i == 0 : random.NextDouble() < 1 / (1 + Math.Exp(-score));
            examples[i] = new Example
            {
                Label = label,
                Features = new VBuffer<float>(width, features),
                Weight = weighted ? (float)(0.1 + 3 * random.NextDouble()) : 1
            };
        }

        return density < 0.5 ? new Table(examples).AsSparse() : new Table(examples);
    }

    public Table Map(Func<float[], int, float[]> change) => new([
        .. Rows.Select((row, i) => (row, features: change([.. row.Features.DenseValues()], i)))
            .Select(pair => new Example { Label = pair.row.Label, Weight = pair.row.Weight,
                Features = new VBuffer<float>(pair.features.Length, pair.features) }),
    ]);

    public Table AsDense() => Map((features, _) => features);

    public Table AsSparse() => new([.. Rows.Select(row =>
    {
        KeyValuePair<int, float>[] entries = [.. row.Features.Items().Where(entry => entry.Value != 0)];
        var features =
            new VBuffer<float>(Width, entries.Length, [.. entries.Select(entry => entry.Value)], [.. entries.Select(entry => entry.Key)]);
        return new Example { Label = row.Label, Weight = row.Weight, Features = features };
    })]);

    public IDataView View(MLContext ml = null, Func<IEnumerable<Example>, IEnumerable<Example>> wrap = null)
    {
        var schema = SchemaDefinition.Create(typeof(Example));
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, Width);
        return (ml ?? new MLContext(0)).Data.LoadFromEnumerable(wrap?.Invoke(Rows) ?? Rows, schema);
    }

    public ACoderTransformer Fit(Options options = null, bool vr = false, int seed = 0)
    {
        var ml = new MLContext(seed);
        options ??= new Options();
        options.ExampleWeightColumnName = "Weight";
        return (vr ? ml.BinaryClassification.Trainers.VrACoder(options) : ml.BinaryClassification.Trainers.ACoder(options)).Fit(View(ml));
    }

    private static VBuffer<float> Duplicate(VBuffer<float> source)
    {
        VBuffer<float> copy = default;
        source.CopyTo(ref copy);
        return copy;
    }
}
