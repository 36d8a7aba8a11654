using System.Text.RegularExpressions;

namespace ACoder.ML.Tests.Architecture;

/// <summary>Keeps the source as docs/architecture.md describes it.</summary>
public class LayerTests
{
    private static readonly string Source = Path.Combine(Checkout.Root, "src", "ACoder.ML");

    // The page lists the folders from the bottom up. The public types' folders are one layer with the last of them.
    private static readonly string[] Layers = [.. Regex
        .Matches(File.ReadAllText(Path.Combine(Checkout.Root, "docs", "architecture.md")), @"^\| `(\w+)`", RegexOptions.Multiline)
        .Select(row => row.Groups[1].Value)];

    private static readonly (string Name, string Folder, string Code)[] Files =
    [
        .. from path in Directory.GetFiles(Source, "*.cs", SearchOption.AllDirectories)
           let parts = Path.GetRelativePath(Source, path).Split(Path.DirectorySeparatorChar)
           where parts[0] is not ("bin" or "obj" or "GlobalUsings.cs")
           let code = Regex.Replace(File.ReadAllText(path), @"//.*|""(?:[^""\\\n]|\\.)*""", "")
           select (parts[^1], parts[0] is "Trainers" or "Results" ? Layers[^1] : parts[0], code),
    ];

    [Fact]
    public void AFolderUsesOnlyThoseBelowIt()
    {
        Assert.Equal(Layers.Order(), Files.Select(file => file.Folder).Distinct().Order());
        const string Declaration = @"^(?:public|internal) (?:\w+ )*(?:class|struct|interface|enum|record) (\w+)";
        var homes = Files
            .SelectMany(
                file => Regex.Matches(file.Code, Declaration, RegexOptions.Multiline).Select(type => (type.Groups[1].Value, file.Folder)))
            .Distinct().ToDictionary(type => type.Value, type => Array.IndexOf(Layers, type.Folder));

        // Types in the root namespace need no using directive, so they are looked for by name.
        string[] unimported = [.. typeof(ACoderTrainer).Assembly.GetTypes()
            .Where(type => type.Namespace is "ACoder.ML" or "Microsoft.ML" && !type.IsNested).Select(type => type.Name.Split('`')[0])];
        foreach ((string name, string folder, string code) in Files)
        {
            IEnumerable<int> used = Regex.Matches(code, @"ACoder\.ML\.(\w+)").Select(use => Array.IndexOf(Layers, use.Groups[1].Value))
                .Concat(Layers.Where(layer => Regex.IsMatch(code, $@"(?<![\w.]){layer}\.({string.Join('|', homes.Keys)})\b"))
                    .Select(layer => Array.IndexOf(Layers, layer)))
                .Concat(unimported.Where(type => Regex.IsMatch(code, $@"(?<![\w.]){type}\b")).Select(type => homes[type]));
            int highest = used.Append(0).Max();
            Assert.True(highest <= Array.IndexOf(Layers, folder), $"{folder}/{name} uses {Layers[highest]}.");
        }
    }

    [Fact]
    public void PointersStayInThreeFolders() =>
        Assert.Equal(["Kernels", "Memory", "Storage"], FoldersWith(@"\bunsafe\b"));

    [Fact]
    public void OnlyTheTopFoldersKnowMLNetOrAParticularLoss()
    {
        Assert.All(FoldersWith(@"Microsoft\.ML"), folder => Assert.True(Array.IndexOf(Layers, folder) >= Array.IndexOf(Layers, "Interop")));
        Assert.Equal(["Losses", "Training"], FoldersWith(@"\bLogisticLoss\b"));
    }

    [Fact]
    public void NoLineIsOver140Columns() => Assert.Empty(
        from path in Directory.GetFiles(Checkout.Root, "*.cs", SearchOption.AllDirectories)
        where !Regex.IsMatch(Path.GetRelativePath(Checkout.Root, path), @"\b(bin|obj|artifacts)\b")
        where File.ReadLines(path).Any(line => line.Length > 140)
        select path);

    private static IEnumerable<string> FoldersWith(string pattern) =>
        Files.Where(file => Regex.IsMatch(file.Code, pattern)).Select(file => file.Folder).Distinct().Order();
}
