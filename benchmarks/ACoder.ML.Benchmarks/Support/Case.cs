namespace ACoder.ML.Benchmarks.Support;

/// <summary>A row of a table of optima: a data set, a penalty, and the certified minimum.</summary>
internal sealed record Case(string Data, double L1, double L2, bool Intercept, double Optimum)
{
    public const string Tall = "optima.tsv", Wide = "wide-optima.tsv";

    public string Penalty => L1 == 0 ? "ridge" : L2 == 0 ? "lasso" : "enet";

    public string Name => $"{Data}/{Penalty}";

    public static IEnumerable<Case> ReadAll(string folder) => Read(folder, Tall).Concat(Read(folder, Wide));

    public static IEnumerable<Case> Read(string folder, string table) =>
        from line in File.Exists(Path.Combine(folder, table)) ? File.ReadLines(Path.Combine(folder, table)).Skip(1) : []
        let fields = line.Split('\t')
        select new Case(fields[0], double.Parse(fields[1]), double.Parse(fields[2]), fields[3] == "1", double.Parse(fields[4]));
}
