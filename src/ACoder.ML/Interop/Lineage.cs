using System.Reflection;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Transforms;

namespace ACoder.ML.Interop;

/// <summary>A column that some slots of a later column came from.</summary>
/// <param name="Column">The source, in the schema that it was made in.</param>
/// <param name="Start">The first of those slots.</param>
/// <param name="Count">How many they are.</param>
/// <param name="Maker">The transformer that made the source, if one is seen.</param>
/// <param name="KeepsValues">Whether the slots are the source's values, at most converted, filled in or each put through a formula.</param>
internal sealed record SourceColumn(DataViewSchema.Column Column, int Start, int Count, ITransformer? Maker, bool KeepsValues)
{
    /// <summary>How many transforms lie between it and the later column.</summary>
    public int Depth { get; init; }

    public bool IsNormalised => KeepsValues && Maker is NormalizingTransformer or LpNormNormalizingTransformer;

    public bool Covers(int slot) => slot >= Start && slot < Start + Count;
}

/// <summary>Follows a column back through concatenations, and through any transform that has one input.</summary>
internal static class Lineage
{
    /// <summary>The column itself, and then each source before its own sources.</summary>
    public static List<SourceColumn> Of(IDataView data, DataViewSchema.Column column)
    {
        List<SourceColumn> sources = [];
        Follow([.. Upstream.Views(data).OfType<IRowToRowMapper>()], new(column, 0, SizeOf(column), null, KeepsValues: true), sources);
        return sources;
    }

    private static void Follow(IRowToRowMapper[] mappers, SourceColumn source, List<SourceColumn> sources)
    {
        string name = source.Column.Name;
        int place = Array.FindIndex(mappers, each => Upstream.CountOf(each.OutputSchema, name) > Upstream.CountOf(each.InputSchema, name));
        ITransformer? maker = place < 0 ? null : Upstream.TransformerOf((IDataView)mappers[place]);
        sources.Add(source with { Maker = maker });
        if (place < 0)
            return;

        IRowToRowMapper mapper = mappers[place];
        bool isJoined = maker is ColumnConcatenatingTransformer;
        DataViewSchema.Column[] inputs = isJoined ? [.. JoinedColumns(maker!, name).Select(input => mapper.InputSchema[input])]
            : [.. mapper.GetDependencies([mapper.OutputSchema[name]])];
        bool keepsValues = source.KeepsValues && maker is ColumnConcatenatingTransformer or ColumnCopyingTransformer
            or TypeConvertingTransformer or MissingValueReplacingTransformer or ExpressionTransformer;
        bool keepsSlots = isJoined && inputs.Sum(SizeOf) == source.Count;
        if (!keepsSlots && inputs.Length > 1)
            return;

        int start = source.Start;
        foreach (DataViewSchema.Column input in inputs)
        {
            int count = keepsSlots ? SizeOf(input) : source.Count;
            Follow(mappers[(place + 1)..], new(input, start, count, null, keepsValues) { Depth = source.Depth + 1 }, sources);
            start += count;
        }
    }

    private static int SizeOf(DataViewSchema.Column column) => (column.Type as VectorDataViewType)?.Size ?? 1;

    private static string[] JoinedColumns(ITransformer concatenation, string output) =>
        (concatenation.GetType().GetProperty("Columns", BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            ?.GetValue(concatenation) as IEnumerable<(string Output, string[] Inputs)>)
        ?.LastOrDefault(made => made.Output == output).Inputs ?? [];
}
