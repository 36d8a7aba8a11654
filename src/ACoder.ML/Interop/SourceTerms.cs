using Microsoft.ML;

namespace ACoder.ML.Interop;

/// <summary>A run of the features' slots that came from one of the user's columns.</summary>
internal sealed record Term(string Name, int Start, int Count);

/// <summary>Divides the features into terms, by undoing the user's concatenations.</summary>
internal static class SourceTerms
{
    /// <summary>In the slots' order. A term has the name that was concatenated or, if nothing was, that of its first source.</summary>
    public static Term[] Of(IDataView data, DataViewSchema.Column features)
    {
        ArraySegment<SourceColumn> tree = Lineage.Of(data, features).ToArray();
        Term[] terms = [.. Divide(tree, data.Schema)];
        return terms is [var only] ? [only with { Name = tree[^1].Column.Name }] : terms;
    }

    /// <param name="tree">A column, and then all its sources.</param>
    /// <param name="schema">The columns that the user sees.</param>
    private static IEnumerable<Term> Divide(ArraySegment<SourceColumn> tree, DataViewSchema schema)
    {
        ArraySegment<SourceColumn>[] parts = Sources(tree);
        while (parts is [var only])
            parts = Sources(only);

        // FeaturizeText joins its words and its letters, in columns of its own that it then drops.
        bool isOneSource = parts.All(
            part => part[^1].Column.Name == tree[^1].Column.Name && schema.GetColumnOrNull(part[0].Column.Name) is null);
        return isOneSource ? [new Term(tree[0].Column.Name, tree[0].Start, tree[0].Count)] : parts.SelectMany(part => Divide(part, schema));
    }

    private static ArraySegment<SourceColumn>[] Sources(ArraySegment<SourceColumn> tree)
    {
        int[] starts = [.. Enumerable.Range(1, tree.Count - 1).Where(place => tree[place].Depth == tree[0].Depth + 1), tree.Count];
        return [.. starts.Zip(starts.Skip(1), (start, end) => tree[start..end])];
    }
}
