using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Interop;

/// <summary>Makes the annotations that name a column's keys or slots.</summary>
internal static class Annotations
{
    public static DataViewSchema.Annotations OfNames(string kind, IReadOnlyList<string> names)
    {
        var values = new VBuffer<ReadOnlyMemory<char>>(names.Count, [.. names.Select(name => name.AsMemory())]);
        var annotations = new DataViewSchema.Annotations.Builder();
        annotations.Add(
            kind,
            new VectorDataViewType(TextDataViewType.Instance, names.Count),
            (ref VBuffer<ReadOnlyMemory<char>> copy) => values.CopyTo(ref copy));
        return annotations.ToAnnotations();
    }
}
