using Microsoft.ML.Data;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>A file with the pipeline that a user would write for it, which makes the columns Label and Features.</summary>
/// <param name="File">Its place in the data folder.</param>
/// <param name="Family">glmnet's name for its loss.</param>
/// <param name="Label">The label's place in a table.</param>
/// <param name="Categories">The places of the columns to encode.</param>
/// <param name="Numbers">The places of the numeric ones.</param>
/// <param name="Text">The place of the text.</param>
internal sealed record ColdData(
    string File, string Family, int Label = 0, int[]? Categories = null, int[]? Numbers = null, int? Text = null)
{
    public static IReadOnlyDictionary<string, ColdData> Sets { get; } = new Dictionary<string, ColdData>
    {
        ["rt-polarity"] = new("rt-polarity.tsv", "binomial", Text: 1),
        ["imdb"] = new("imdb.tsv.gz", "binomial", Text: 2),
        ["banking77"] = new("text/banking77.tsv", "multinomial", Text: 1),
        ["clinc150"] = new("text/clinc150.tsv", "multinomial", Text: 1),
        ["news20-counts"] = new("families/news20-counts.libsvm.gz", "multinomial"),
        ["a9a"] = new("a9a", "binomial"),
        ["amazon-access"] = new("amazon-access.csv", "binomial", 0, [.. Enumerable.Range(1, 9)]),
        ["diamonds"] = new("families/diamonds.csv", "gaussian", 0, [2, 3, 4], [1, 5, 6, 7, 8, 9]),
        ["beMTPL97"] = new("families/beMTPL97.csv.gz", "poisson", 3, [6, 8, 12, 13], [7, 9, 10, 11, 14, 16, 17]) { Exposure = 1 },
        ["satimage"] = new("families/satimage.csv", "multinomial", 0, null, [.. Enumerable.Range(1, 36)]),
    };

    /// <summary>The place of a count's exposure.</summary>
    public int? Exposure { get; init; }

    public bool IsTable => Categories is not null || Numbers is not null;

    private bool IsLibSvm => !IsTable && Text is null;

    /// <summary>A path that ML.NET's loader can read.</summary>
    public string PathIn(string folder) => IsLibSvm ? Path.Combine(folder, File) : Pipelines.Unpacked(Path.Combine(folder, File));

    public IDataView Load(MLContext ml, string path)
    {
        if (IsLibSvm)
            return ml.Data.LoadFromLibSvmFile(path);
        DataKind label = Family switch { "binomial" => DataKind.Boolean, "multinomial" => DataKind.String, _ => DataKind.Single };
        List<TextLoader.Column> columns = [new("Label", label, Label)];
        columns.AddRange((Categories ?? []).Select(place => new TextLoader.Column($"C{place}", DataKind.String, place)));
        columns.AddRange((Numbers ?? []).Select(place => new TextLoader.Column($"N{place}", DataKind.Single, place)));
        if (Text is { } text)
            columns.Add(new("Text", DataKind.String, text));
        if (Exposure is { } exposure)
            columns.Add(new("Exposure", DataKind.Single, exposure));
        return ml.Data.LoadFromTextFile(path, [.. columns], IsTable ? ',' : '\t', hasHeader: true, allowQuoting: IsTable);
    }

    public IEstimator<ITransformer> Transforms(MLContext ml)
    {
        string[] numbers = [.. (Numbers ?? []).Select(place => $"N{place}")];
        IEstimator<ITransformer> features = Text is not null ? ml.Transforms.Text.FeaturizeText("Features", "Text")
            : Categories is not null ? Pipelines.OneHot(ml, [.. Categories.Select(place => $"C{place}")], numbers)
            : IsTable ? ml.Transforms.Concatenate("Features", numbers) : new EstimatorChain<ITransformer>();
        return Family == "multinomial" ? ml.Transforms.Conversion.MapValueToKey("Label").Append(features) : features;
    }
}
