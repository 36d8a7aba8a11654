using System.Text.RegularExpressions;

namespace ACoder.ML.Benchmarks.Support;

/// <summary>A command line: the command, its positional values, then <c>--name value</c> pairs and flags.</summary>
internal sealed class Arguments(string[] words)
{
    public string DataFolder =>
        words.Length > 1 && Directory.Exists(words[1]) ? words[1] : throw new ArgumentException("Give the data folder after the command.");

    public string OutputFolder => Directory.CreateDirectory(Option("out") ?? Path.Combine("artifacts", "benchmarks")).FullName;

    public string this[int position] => words[position];

    public bool Has(string flag) => words.Contains("--" + flag);

    public bool Selects(string name, string option = "filter") => Regex.IsMatch(name, Option(option) ?? "");

    public double Number(string name, double otherwise) => Option(name) is { } text ? double.Parse(text) : otherwise;

    public string[] Values(string name) => Option(name)?.Split(',') ?? [];

    private string? Option(string name) => words.SkipWhile(word => word != "--" + name).Skip(1).FirstOrDefault();
}
