using System.IO.Compression;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Microsoft.ML.Data;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>The names are glmnet's.</summary>
internal enum Kind
{
    Binomial,
    Multinomial,
    Gaussian,
    Poisson,
    Tweedie,
}

internal sealed class Observation
{
    /// <summary>A number, or a class counted from 0.</summary>
    public float Label { get; set; }

    /// <summary>The class as a key.</summary>
    public uint Key => (uint)Math.Max(Label, 0);

    public bool IsPositive => Label > 0;

    public float Weight { get; set; } = 1;

    public VBuffer<float> Features { get; set; }
}

/// <summary>Raw rows for a loss other than the binary one. Totals are rates weighted by exposure, which every peer can take.</summary>
internal sealed class FamilyData(Kind kind, List<Observation> rows) : IPeerData
{
    public static readonly string[] Names =
    [
        "satimage", "news20-counts", "fashion-mnist", "diamonds", "riboflavin", "beMTPL97", "swmotorcycle",
        "beMTPL97-premium", "beMTPL97-severity", "swmotorcycle-premium", "swmotorcycle-severity",
    ];

    public Kind Kind => kind;

    /// <summary>Tweedie's.</summary>
    public double Power { get; set; } = 1.5;

    public List<Observation> Rows => rows;

    public int Width => rows[0].Features.Length;

    public int Scores { get; } = kind == Kind.Multinomial ? (int)rows.Max(row => row.Label) + 1 : 1;

    public double TotalWeight { get; } = rows.Sum(row => (double)row.Weight);

    public static FamilyData Load(string folder, string name)
    {
        string PathOf(string ending) => Path.Combine(folder, "families", name + ending);
        FamilyData Insurance(string years, string claims, string cost, params string[] unused)
        {
            (string set, string? model) = name.Split('-') is [var first, var second] ? (first, second) : (name, null);
            FamilyData data = FromCsv(
                model is null ? Kind.Poisson : Kind.Tweedie, Path.Combine(folder, "families", set + ".csv.gz"),
                model is null ? claims : cost, model == "severity" ? claims : years, [years, claims, cost, .. unused]);
            data.Power = model == "severity" ? 2 : data.Power;
            return data;
        }

        return name switch
        {
            "satimage" => FromCsv(Kind.Multinomial, PathOf(".csv"), "classes"),
            "news20-counts" => FromLibSvm(Kind.Multinomial, PathOf(".libsvm.gz")),
            "diamonds" => FromCsv(Kind.Gaussian, PathOf(".csv"), "price"),
            "riboflavin" => FromCsv(Kind.Gaussian, PathOf(".csv"), "y"),
            _ when name.StartsWith("beMTPL97", StringComparison.Ordinal) =>
                Insurance("expo", "nclaims", "amount", "id", "claim", "average", "postcode"),
            _ when name.StartsWith("swmotorcycle", StringComparison.Ordinal) => Insurance("Exposure", "ClaimNb", "ClaimAmount"),
            _ => new(Kind.Multinomial, [.. Dataset.Load(folder, name).Rows.Zip(
                Dataset.FashionClasses(), (row, label) => new Observation { Label = label, Features = row.Features })]),
        };
    }

    /// <summary>The rows of a pipeline whose Label is a Boolean or a key.</summary>
    public static FamilyData Of(Kind kind, IDataView data)
    {
        static VBuffer<float> Copy(VBuffer<float> row)
        {
            VBuffer<float> copy = default;
            row.CopyTo(ref copy);
            return copy;
        }

        IEnumerable<float> labels = kind == Kind.Binomial
            ? data.GetColumn<bool>("Label").Select(label => label ? 1f : 0)
            : data.GetColumn<uint>("Label").Select(key => key - 1f);
        IEnumerable<VBuffer<float>> rows = data.GetColumn<VBuffer<float>>("Features");
        return new(kind, [.. labels.Zip(rows, (label, row) => new Observation { Label = label, Features = Copy(row) })]);
    }

    public IDataView View(MLContext ml)
    {
        var schema = SchemaDefinition.Create(typeof(Observation), SchemaDefinition.Direction.Read);
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, Width);
        schema["Key"].ColumnType = new KeyDataViewType(typeof(uint), Scores);
        return ml.Data.LoadFromEnumerable(rows, schema);
    }

    /// <summary>The objective in plain double-precision arithmetic. Each score has its weights and then its bias.</summary>
    public double Objective(double[] parameters, double l1, double l2)
    {
        int stride = Width + 1;
        double loss = rows.AsParallel().Sum(row =>
        {
            double[] scores = new double[Scores];
            double[] values = Array.ConvertAll(row.Features.GetValues().ToArray(), value => (double)value);
            ReadOnlySpan<int> indices = row.Features.GetIndices();
            for (int k = 0; k < Scores; k++)
            {
                scores[k] = parameters[k * stride + Width];
                if (indices.IsEmpty)
                    scores[k] += TensorPrimitives.Dot<double>(values, parameters.AsSpan(k * stride, values.Length));
                for (int p = 0; p < indices.Length; p++)
                    scores[k] += values[p] * parameters[k * stride + indices[p]];
            }

            return row.Weight * Loss(scores, row.Label);
        });
        return loss / TotalWeight
            + parameters.Where((_, j) => j % stride < Width).Sum(weight => l1 * Math.Abs(weight) + l2 * weight * weight / 2);
    }

    /// <summary>The sizes, the labels, the weights, and the compressed sparse rows.</summary>
    public void Save(string path)
    {
        List<int> starts = [0];
        List<int> indices = [];
        List<float> values = [];
        foreach (Observation row in rows)
        {
            foreach ((int index, float value) in row.Features.Items().Where(entry => entry.Value != 0))
            {
                indices.Add(index);
                values.Add(value);
            }

            starts.Add(indices.Count);
        }

        using FileStream file = File.Create(path);
        file.Write(MemoryMarshal.AsBytes<int>([rows.Count, Width, indices.Count]));
        file.Write(MemoryMarshal.AsBytes<float>([.. rows.Select(row => row.Label), .. rows.Select(row => row.Weight)]));
        file.Write(MemoryMarshal.AsBytes<int>([.. starts, .. indices]));
        file.Write(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(values)));
    }

    private static IEnumerable<string> Lines(string path)
    {
        using Stream file = File.OpenRead(path);
        using var reader =
            new StreamReader(path.EndsWith(".gz", StringComparison.Ordinal) ? new GZipStream(file, CompressionMode.Decompress) : file);
        while (reader.ReadLine() is { } line)
            yield return line;
    }

    public static FamilyData FromLibSvm(Kind kind, string path)
    {
        string[][] lines = [.. Lines(path).Select(line => line.Split([' ', ':'], StringSplitOptions.RemoveEmptyEntries))];
        int width = lines.Where(words => words.Length > 1).Max(words => int.Parse(words[^2]));
        float first = kind == Kind.Multinomial ? lines.Min(words => float.Parse(words[0])) : 0;
        return new(kind, [.. lines.Select(words => new Observation
        {
            Label = float.Parse(words[0]) - first,
            Features = new(width, words.Length / 2, [.. words[1..].Chunk(2).Select(pair => float.Parse(pair[1]))],
                [.. words[1..].Chunk(2).Select(pair => int.Parse(pair[0]) - 1)]),
        })]);
    }

    /// <summary>Columns of text are one-hot encoded, with every level. Rows with no exposure are left out.</summary>
    private static FamilyData FromCsv(Kind kind, string path, string label, string? exposure = null, params string[] unused)
    {
        using var parser =
            new Microsoft.VisualBasic.FileIO.TextFieldParser(new StringReader(string.Join('\n', Lines(path)))) { Delimiters = [","] };
        List<string> header = [.. parser.ReadFields()!];
        List<string[]> lines = [];
        while (parser.ReadFields() is { } cells)
            lines.Add(cells);
        List<string>?[] levels = [.. header.Select(
            (_, c) => lines.Take(100).All(cells => float.TryParse(cells[c], out float _)) ? null
            : lines.Select(cells => cells[c]).Distinct().ToList())];
        int[] features =
            [.. Enumerable.Range(0, header.Count).Where(c => header[c] != label && header[c] != exposure && !unused.Contains(header[c]))];
        int labelColumn = header.IndexOf(label);

        Observation Read(string[] cells)
        {
            float weight = exposure is null ? 1 : float.Parse(cells[header.IndexOf(exposure)]);
            float[] values =
                [.. features.SelectMany(c => levels[c]?.Select(level => level == cells[c] ? 1f : 0) ?? [float.Parse(cells[c])])];
            float value = levels[labelColumn]?.IndexOf(cells[labelColumn]) ?? float.Parse(cells[labelColumn]);
            return new Observation { Label = value / weight, Weight = weight, Features = new(values.Length, values) };
        }

        return new(kind, [.. lines.Select(Read).Where(row => row.Weight > 0)]);
    }

    private double Loss(double[] scores, double label)
    {
        if (kind == Kind.Binomial)
            return Math.Max(label > 0 ? -scores[0] : scores[0], 0) + Math.Log(1 + Math.Exp(-Math.Abs(scores[0])));
        if (kind == Kind.Gaussian)
            return (label - scores[0]) * (label - scores[0]) / 2;
        if (kind == Kind.Poisson)
            return Math.Exp(scores[0]) + (label > 0 ? label * (Math.Log(label) - scores[0] - 1) : 0);
        if (kind == Kind.Tweedie)
        {
            (double low, double high) = (1 - Power, 2 - Power);
            return high == 0 ? label * Math.Exp(-scores[0]) + scores[0] - Math.Log(label) - 1
                : Math.Pow(label, high) / (low * high) - label * Math.Exp(low * scores[0]) / low + Math.Exp(high * scores[0]) / high;
        }

        double largest = scores.Max();
        return Math.Log(scores.Sum(score => Math.Exp(score - largest))) + largest - scores[(int)label];
    }
}
