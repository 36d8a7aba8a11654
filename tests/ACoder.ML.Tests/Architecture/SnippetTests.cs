using System.Globalization;
using System.Reflection;
using System.Text.RegularExpressions;

namespace ACoder.ML.Tests.Architecture;

/// <summary>The docs' C# snippets. They run alone, since they share the process's folder and console.</summary>
[Collection(nameof(SnippetTests))]
[CollectionDefinition(nameof(SnippetTests), DisableParallelization = true)]
public partial class SnippetTests
{
    private static IEnumerable<(string Code, string Shown)> Snippets =>
        from page in Directory.GetFiles(Path.Combine(Checkout.Root, "docs"), "*.md").Concat(["README.md", "src/README.md"])
        from match in Snippet().Matches(File.ReadAllText(Path.Combine(Checkout.Root, page)))
        select (match.Groups[1].Value, match.Groups[2].Value);

    [Fact]
    public void EverySnippetCompilesAsShown()
    {
        Assert.InRange(Snippets.Count(), 10, 99);
        Assert.All(Snippets, snippet => Compiler.Compile(snippet.Code));
    }

    [Fact]
    public void AMissingUsingIsNoticed() =>
        Assert.Throws<InvalidProgramException>(() => Compiler.Compile("_ = new ACoderTrainer.Options();"));

    /// <summary>The text under a snippet, if there is one, is what its output ends with.</summary>
    [Fact]
    public void EverySnippetOnTheSampleDataRunsAndPrintsWhatIsShown()
    {
        using var scratch = new Scratch();
        foreach (string file in Directory.GetFiles(Checkout.SampleData("")))
            File.Copy(file, Path.Combine(Directory.CreateDirectory(scratch.PathOf("samples/data")).FullName, Path.GetFileName(file)));
        Assert.InRange(Snippets.Count(snippet => snippet.Shown.Length > 0), 6, 99);
        Assert.All(
            Snippets.Where(snippet => snippet.Code.Contains("samples/data/")),
            snippet => Assert.EndsWith(snippet.Shown.Trim(), Run(Compiler.Compile(snippet.Code), scratch.Folder).Trim()));
    }

    private static string Run(Assembly program, string folder)
    {
        (TextWriter console, string before) = (Console.Out, Environment.CurrentDirectory);
        using var output = new StringWriter { NewLine = "\n" };
        try
        {
            Console.SetOut(output);
            Environment.CurrentDirectory = folder;
            CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
            program.EntryPoint.Invoke(null, [Array.Empty<string>()]);
            return output.ToString();
        }
        finally
        {
            Console.SetOut(console);
            Environment.CurrentDirectory = before;
        }
    }

    [GeneratedRegex(@"```csharp(.*?)```(?:\s*```text(.*?)```)?", RegexOptions.Singleline)]
    private static partial Regex Snippet();
}
