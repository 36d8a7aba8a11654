using System.Net;

namespace ACoder.ML.Interop;

/// <summary>.NET Interactive finds this attribute by its name, so the package needs no reference to it.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class TypeFormatterSourceAttribute(Type formatterSourceType) : Attribute
{
    public Type FormatterSourceType => formatterSourceType;

    public string[] PreferredMimeTypes { get; } = ["text/html"];
}

/// <summary>Shows an object in a notebook cell as its own summary. The members are found by their names too.</summary>
internal sealed class NotebookFormatter
{
    public string MimeType { get; private init; } = "text/html";

    public IEnumerable<object> CreateTypeFormatters() => [this, new NotebookFormatter { MimeType = "text/plain" }];

    public bool Format(object instance, TextWriter writer)
    {
        writer.Write(MimeType == "text/html" ? $"<pre>{WebUtility.HtmlEncode(instance.ToString())}</pre>" : instance.ToString());
        return true;
    }
}
