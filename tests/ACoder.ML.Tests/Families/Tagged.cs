namespace ACoder.ML.Tests.Families;

/// <summary>A row's labels in each of the forms that a trainer takes.</summary>
internal sealed class TaggedRow(bool[] labels, VBuffer<float> features, float weight = 1)
{
    public bool[] Label { get; set; } = labels;

    public float[] Numbers { get; set; } = Array.ConvertAll(labels, label => label ? 1f : 0);

    /// <summary>Out of order, with repeats and missing keys, as tags come.</summary>
    public uint[] Keys { get; set; } =
        [.. Enumerable.Range(0, labels.Length).Reverse().Where(k => labels[k]).SelectMany(k => new[] { (uint)k + 1, 0u, (uint)k + 1 })];

    public VBuffer<float> Features { get; set; } = features;

    public float Weight { get; set; } = weight;
}

/// <summary>Rows with several labels each.</summary>
internal sealed class Tagged(List<TaggedRow> rows)
{
    public List<TaggedRow> Rows => rows;

    /// <summary>Later labels are rarer. In sparse rows the first few columns are common, and they alone matter.</summary>
    public static Tagged Random(int seed, int count, int width, double density, int labels)
    {
        const int Telling = 12;
        var random = new Random(seed);
        double[] truth = [.. Enumerable.Range(0, Telling * labels).Select(_ => 4 * random.NextDouble() - 2)];
        TaggedRow Draw(int row)
        {
            int[] slots = [.. Enumerable.Range(0, width).Where(slot => random.NextDouble() < Math.Max(density, slot < Telling ? 0.4 : 0))];
            float[] values = Array.ConvertAll(slots, _ => 2 * random.NextSingle() - 1);
            double Score(int k) => slots.Zip(values, (slot, value) => slot < Telling ? truth[slot * labels + k] * value : 0).Sum();
            bool Has(int k) => random.NextDouble() * (1 + Math.Exp(1 + 3.0 * k / labels - Score(k))) < 1;
            return new([.. Enumerable.Range(0, labels).Select(Has)], new(width, slots.Length, values, slots), 1 + row % 3);
        }

        return new([.. Enumerable.Range(0, count).Select(Draw)]);
    }

    public IDataView View(Action onRow = null)
    {
        int labels = rows[0].Label.Length;
        var schema = SchemaDefinition.Create(typeof(TaggedRow), SchemaDefinition.Direction.Read);
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, rows[0].Features.Length);
        schema["Label"].ColumnType = new VectorDataViewType(BooleanDataViewType.Instance, labels);
        schema["Numbers"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, labels);
        schema["Keys"].ColumnType = new VectorDataViewType(new KeyDataViewType(typeof(uint), labels));
        return new MLContext().Data.LoadFromEnumerable(onRow is null ? rows : rows.Select(row =>
        {
            onRow();
            return row;
        }), schema);
    }

    public Table Binary(int label) =>
        new([.. rows.Select(row => new Example { Label = row.Label[label], Features = row.Features, Weight = row.Weight })]);

    /// <summary>One label's objective, in plain arithmetic.</summary>
    public double Objective(int label, CoefficientTable table, double l1, double l2)
    {
        double[] weights = [.. table.Features.Select(row => row.Weight)];
        double Score(TaggedRow row) => table.Bias.Weight + row.Features.Items().Sum(item => weights[item.Key] * item.Value);
        double loss = rows.Sum(row => row.Weight * Math.Log(1 + Math.Exp(row.Label[label] ? -Score(row) : Score(row))));
        return loss / rows.Sum(row => (double)row.Weight) + weights.Sum(weight => l1 * Math.Abs(weight) + l2 * weight * weight / 2);
    }
}
