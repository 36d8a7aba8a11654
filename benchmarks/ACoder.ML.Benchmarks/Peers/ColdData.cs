using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Microsoft.ML.Data;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>A file with the pipeline that a user would write for it, which makes the columns Label and Features.</summary>
/// <param name="FileName">Its place in the data folder.</param>
/// <param name="Family">glmnet's name for its loss.</param>
/// <param name="Label">The label's place in a table.</param>
/// <param name="Categories">The places of the columns to encode.</param>
/// <param name="Numbers">The places of the numeric ones.</param>
/// <param name="Text">The place of the text.</param>
internal sealed record ColdData(
    string FileName, string Family, int Label = 0, int[]? Categories = null, int[]? Numbers = null, int? Text = null)
{
    public const string MultiLabel = "multilabel";

    private const int EmbeddingWidth = 384;

    // A set with no test file holds out one row in this many.
    private const int HeldOutEvery = 4;

    public static IReadOnlyDictionary<string, ColdData> Sets { get; } = new Dictionary<string, ColdData>
    {
        ["rt-polarity"] = new("rt-polarity.tsv", "binomial", Text: 1),
        ["imdb"] = new("imdb.tsv.gz", "binomial", Text: 2),
        ["banking77"] = new("text/banking77.tsv", "multinomial", Text: 1),
        ["clinc150"] = new("text/clinc150.tsv", "multinomial", Text: 1),
        ["news20-counts"] = new("families/news20-counts.libsvm.gz", "multinomial"),
        ["a9a"] = new("a9a", "binomial"),
        ["sonar_scale"] = new("sonar_scale", "binomial"),
        ["a1a"] = new("a1a", "binomial"),
        ["phishing"] = new("phishing", "binomial"),
        ["w8a"] = new("w8a", "binomial"),
        ["german.numer"] = new("german.numer", "binomial"),
        ["madelon"] = new("madelon", "binomial"),
        ["colon-cancer"] = new("colon-cancer", "binomial"),
        ["news20-tfidf"] = new("news20-tfidf", "binomial"),
        ["sms"] = new("SMSSpamCollection", "binomial", Text: 1) { HasHeader = false, Positive = "spam" },
        ["goemotions"] = new("text/goemotions.tsv", MultiLabel, Text: 1),
        ["enron"] = new("text/enron.libsvm", MultiLabel),
        ["rt-embeddings"] = new("rt-polarity.tsv", "binomial") { Embeddings = "embeddings/rt-polarity.f16" },
        ["banking77-embeddings"] = new("text/banking77.tsv", "multinomial") { Embeddings = "embeddings/banking77.f16" },
        ["bank"] = new("bank.csv", "binomial", 16, [1, 2, 3, 4, 6, 7, 8, 10, 15], [0, 5, 9, 12, 13, 14]) { Separator = ';' },
        ["riboflavin"] = new("families/riboflavin.csv", "gaussian") { Vector = new(1, 4088) },
        ["swmotorcycle"] = new("families/swmotorcycle.csv.gz", "poisson", 7, [1, 2, 3, 5], [0, 4]) { Exposure = 6 },
        ["amazon-access"] = new("amazon-access.csv", "binomial", 0, [.. Enumerable.Range(1, 9)]),
        ["diamonds"] = new("families/diamonds.csv", "gaussian", 0, [2, 3, 4], [1, 5, 6, 7, 8, 9]),
        ["beMTPL97"] = new("families/beMTPL97.csv.gz", "poisson", 3, [6, 8, 12, 13], [7, 9, 10, 11, 14, 16, 17]) { Exposure = 1 },
        ["satimage"] = new("families/satimage.csv", "multinomial", 0, null, [.. Enumerable.Range(1, 36)]),
    };

    /// <summary>The place of a count's exposure.</summary>
    public int? Exposure { get; init; }

    /// <summary>The places of a table that is read as one vector.</summary>
    public TextLoader.Range? Vector { get; init; }

    /// <summary>The file of the texts' embeddings, which are then the features.</summary>
    public string? Embeddings { get; init; }

    /// <summary>The positive class, where the label is not a Boolean.</summary>
    public string? Positive { get; init; }

    public char Separator { get; init; } = ',';

    public bool HasHeader { get; init; } = true;

    public bool IsTable => Categories is not null || Numbers is not null || Vector is not null;

    private bool IsLibSvm => !IsTable && Text is null && Embeddings is null;

    /// <summary>A path that ML.NET's loader can read.</summary>
    public string PathIn(string folder) =>
        IsLibSvm ? Path.Combine(folder, FileName) : Pipelines.Unpacked(Path.Combine(folder, FileName));

    /// <summary>Temporary files of the training rows and of the test rows. Any embeddings lie beside them.</summary>
    public (string Train, string Test) Split(string folder)
    {
        DirectoryInfo files = Directory.CreateTempSubdirectory("acoder-split");
        AppDomain.CurrentDomain.ProcessExit += (_, _) => files.Delete(recursive: true);
        string whole = Path.Combine(folder, FileName);
        bool hasTest = File.Exists(TestFileOf(whole));
        string Write(bool isTest)
        {
            string path = Path.Combine(files.FullName, isTest ? "test" : "train");
            string Source(string file) => hasTest && isTest ? TestFileOf(file) : file;
            IEnumerable<T> Part<T>(IEnumerable<T> rows) => rows.Where((_, row) => hasTest || row % HeldOutEvery == 0 == isTest);
            string[] lines = File.ReadAllLines(Pipelines.Unpacked(Source(whole)));
            int header = HasHeader && !IsLibSvm ? 1 : 0;
            File.WriteAllLines(path, [.. lines[..header], .. Part(lines[header..])]);
            if (Embeddings is null)
                return path;
            byte[] values = File.ReadAllBytes(Source(Path.Combine(folder, Embeddings)));
            File.WriteAllBytes(path + ".f16", [.. Part(values.Chunk(2 * EmbeddingWidth)).SelectMany(row => row)]);
            return path;
        }

        return (Write(isTest: false), Write(isTest: true));
    }

    /// <param name="ml">The context.</param>
    /// <param name="path">The file.</param>
    /// <param name="like">For test rows, the training rows.</param>
    public IDataView Load(MLContext ml, string path, IDataView? like = null)
    {
        if (IsLibSvm)
            return like is null ? ml.Data.LoadFromLibSvmFile(path) : ml.Data.LoadFromLibSvmFileLike(path, like);
        if (Embeddings is not null)
            return ml.Data.LoadFromEnumerable(ReadEmbedded(path));
        DataKind label = Family is "gaussian" or "poisson" ? DataKind.Single
            : Family == "binomial" && Positive is null ? DataKind.Boolean : DataKind.String;
        List<TextLoader.Column> columns = [new("Label", label, Label)];
        columns.AddRange((Categories ?? []).Select(place => new TextLoader.Column($"C{place}", DataKind.String, place)));
        columns.AddRange((Numbers ?? []).Select(place => new TextLoader.Column($"N{place}", DataKind.Single, place)));
        if (Vector is not null)
            columns.Add(new("Features", DataKind.Single, [Vector]));
        if (Text is { } text)
            columns.Add(new("Text", DataKind.String, text));
        if (Exposure is { } exposure)
            columns.Add(new("Exposure", DataKind.Single, exposure));
        return ml.Data.LoadFromTextFile(path, [.. columns], IsTable ? Separator : '\t', HasHeader, allowQuoting: IsTable);
    }

    public IEstimator<ITransformer> Transforms(MLContext ml)
    {
        string[] numbers = [.. (Numbers ?? []).Select(place => $"N{place}")];
        IEstimator<ITransformer> features = Text is not null ? ml.Transforms.Text.FeaturizeText("Features", "Text")
            : Categories is not null ? Pipelines.OneHot(ml, [.. Categories.Select(place => $"C{place}")], numbers)
            : Numbers is not null ? ml.Transforms.Concatenate("Features", numbers) : new EstimatorChain<ITransformer>();
        IEstimator<ITransformer>? label = Family switch
        {
            "multinomial" => ml.Transforms.Conversion.MapValueToKey("Label"),
            MultiLabel when Text is not null =>
                ml.Transforms.Text.TokenizeIntoWords("Label").Append(ml.Transforms.Conversion.MapValueToKey("Label")),
            _ when Positive is not null => ml.Transforms.Conversion.MapValue("Label", new Dictionary<string, bool> { [Positive] = true }),
            _ when Embeddings is not null => ml.Transforms.Conversion.ConvertType("Label", outputKind: DataKind.Boolean),
            _ => null,
        };
        return label?.Append(features) ?? features;
    }

    /// <summary>The log-loss of scored rows, or their mean deviance.</summary>
    public double LossOf(MLContext ml, IDataView scored)
    {
        if (Family == MultiLabel)
            return ml.MulticlassClassification.EvaluateMultiLabel(scored).LogLoss;
        if (Family == "multinomial")
            return ml.MulticlassClassification.Evaluate(scored).LogLoss;
        IEnumerable<double> Column(string name) => scored.GetColumn<float>(name).Select(value => (double)value);
        if (Family == "binomial")
        {
            return scored.GetColumn<bool>("Label").Zip(Column("Score"), (label, score) => label ? -score : score)
                .Average(excess => Math.Max(excess, 0) + Math.Log(1 + Math.Exp(-Math.Abs(excess))));
        }

        if (Family == "gaussian")
            return Column("Label").Zip(Column("Score"), (label, score) => Math.Pow(label - score, 2)).Average();
        return Column("Label").Zip(Column("Score").Zip(Column("Exposure"), (rate, exposure) => rate * exposure))
            .Where(row => row.Second > 0)
            .Average(row => 2 * (row.Second - row.First + (row.First > 0 ? row.First * Math.Log(row.First / row.Second) : 0)));
    }

    /// <summary>a9a.t goes with a9a, and banking77.t.tsv with banking77.tsv.</summary>
    private static string TestFileOf(string path) => path.Insert(Regex.Match(path, @"(\.(tsv|f16|libsvm)(\.gz)?)?$").Index, ".t");

    private static Embedded[] ReadEmbedded(string path)
    {
        Half[] values = MemoryMarshal.Cast<byte, Half>(File.ReadAllBytes(path + ".f16")).ToArray();
        return [.. File.ReadLines(path).Skip(1).Zip(
            values.Chunk(EmbeddingWidth), (line, row) => new Embedded(line.Split('\t')[0], Array.ConvertAll(row, value => (float)value)))];
    }

    private sealed record Embedded(string Label, [property: VectorType(EmbeddingWidth)] float[] Features);
}
