using ACoder.ML.Interop;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Input;

/// <summary>
/// Counts the tags that the label's mapping has no key for. They are named by the text that the keys were made from, if the view
/// still has it. That also tells them from empty tags, which get the same missing key.
/// </summary>
internal sealed class UnseenLabels(IDataView data, DataViewSchema.Column label)
{
    private const string Nameless = "(unseen)";

    private readonly DataViewSchema.Column? _text = FindText(data, label);

    /// <summary>The rows that have each.</summary>
    public SortedDictionary<string, long> Rows { get; } = new(StringComparer.Ordinal);

    /// <summary>What a cursor needs besides the label.</summary>
    public DataViewSchema.Column[] Columns => _text is { } text ? [text] : [];

    /// <summary>The action that counts those of the cursor's current row.</summary>
    public Action Counter(DataViewRow row)
    {
        if (!HasKeys(label))
            return () => { };

        ValueGetter<VBuffer<uint>> getKeys = row.GetGetter<VBuffer<uint>>(label);
        ValueGetter<VBuffer<ReadOnlyMemory<char>>>? getTexts =
            _text is { } text ? row.GetGetter<VBuffer<ReadOnlyMemory<char>>>(text) : null;
        VBuffer<uint> keys = default;
        VBuffer<ReadOnlyMemory<char>> texts = default;
        return () =>
        {
            getKeys(ref keys);
            getTexts?.Invoke(ref texts);
            IEnumerable<int> missing = keys.Items().Where(key => key.Value == 0).Select(key => key.Key);
            IEnumerable<string> names = getTexts is null ? missing.Select(_ => Nameless)
                : missing.Select(place => texts.GetItemOrDefault(place).ToString()).Where(name => name.Length > 0).Distinct();
            foreach (string name in names)
                Rows[name] = Rows.GetValueOrDefault(name) + 1;
        };
    }

    private static bool HasKeys(DataViewSchema.Column label) =>
        label.Type is VectorDataViewType { ItemType: KeyDataViewType key } && key.RawType == typeof(uint);

    /// <summary>Later steps hide a column, but leave it in its place.</summary>
    private static DataViewSchema.Column? FindText(IDataView data, DataViewSchema.Column label)
    {
        DataViewSchema.Column source = Lineage.Of(data, label).Find(each => !HasKeys(each.Column))?.Column ?? label;
        bool isKept = source.Index < data.Schema.Count && data.Schema[source.Index].Name == source.Name
            && data.Schema[source.Index].Type.Equals(source.Type);
        return isKept && source.Type is VectorDataViewType { ItemType: TextDataViewType } ? data.Schema[source.Index] : null;
    }
}
