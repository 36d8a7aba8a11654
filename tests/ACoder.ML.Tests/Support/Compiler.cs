using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Emit;

namespace ACoder.ML.Tests.Support;

/// <summary>Compiles code as the whole of a new console project's Program.cs.</summary>
public static class Compiler
{
    private const string ImplicitUsings =
        "global using System; global using System.Collections.Generic; global using System.IO; global using System.Linq;";

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator)
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    /// <summary>Throws with the compiler's errors, if there are any.</summary>
    public static Assembly Compile(string code)
    {
        using var image = new MemoryStream();
        SyntaxTree[] trees = [CSharpSyntaxTree.ParseText(ImplicitUsings), CSharpSyntaxTree.ParseText(code)];
        EmitResult result = CSharpCompilation.Create($"Snippet{Guid.NewGuid():N}", trees, References).Emit(image);
        return result.Success ? Assembly.Load(image.ToArray()) : throw new InvalidProgramException(
            string.Join('\n', result.Diagnostics.Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error)) + $"\nin {code}");
    }
}
