using ACoder.ML.Input;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>Which of a label's keys have rows. Those are the solver's classes, in the keys' order.</summary>
internal sealed class ClassCensus
{
    /// <summary>Takes one pass over rows whose labels are still keys, counted from 0. It refuses a constant label.</summary>
    public ClassCensus(RowSet rows, InputColumns columns)
    {
        int keys = columns.KeyCount;
        using var arena = new Arena();
        NativeVector sums = rows.Sum(new KeySum(keys), arena);
        Keys = [.. Enumerable.Range(0, keys).Where(key => sums[keys + key] > 0)];
        Shares = Array.ConvertAll(Keys, key => sums[key] / rows.TotalWeight);
        ClassOfKey = new int[keys];
        Array.Fill(ClassOfKey, -1);
        for (int k = 0; k < Keys.Length; k++)
            ClassOfKey[Keys[k]] = k;

        string[] names = LabelClasses.KeyNames(columns.Label);
        if (Keys is [int only])
        {
            throw new InvalidOperationException(
                $"Every training row has the class '{names[only]}', so there is nothing to tell apart. Check the label column " +
                $"'{columns.Label.Name}' and any filter or split.");
        }

        string[] NamesWith(int count) => [.. names.Where((_, key) => sums[keys + key] == count)];
        if (NamesWith(0) is { Length: > 0 } absent)
            Warnings.Add($"No training row has the class {FitWarnings.Listed(absent)}. The model never predicts such a class.");
        if (NamesWith(1) is { Length: > 0 } lone)
            Warnings.Add($"Only one training row has the class {FitWarnings.Listed(lone)}. Add rows, or merge rare classes.");
    }

    /// <summary>Each class's key, counted from 0.</summary>
    public int[] Keys { get; }

    /// <summary>Each key's class, or −1.</summary>
    public int[] ClassOfKey { get; }

    /// <summary>Each class's share of the weight.</summary>
    public double[] Shares { get; }

    public List<string> Warnings { get; } = [];

    /// <summary>The weight of each key, and then its rows.</summary>
    private sealed class KeySum(int keys) : RowSum
    {
        public override int Length => 2 * keys;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector labels = visit.Chunk.Labels;
            for (int i = 0; i < visit.Chunk.Rows; i++)
            {
                sums[(int)labels[i]] += visit.Chunk.Weights[i];
                sums[keys + (int)labels[i]]++;
            }
        }
    }
}
