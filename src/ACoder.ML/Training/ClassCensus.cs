using ACoder.ML.Input;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>Which of a label's keys have rows. Those are the solver's scores, in the keys' order.</summary>
internal sealed class ClassCensus
{
    // The bias of a class with no rows: so low that no other score comes near it.
    private const float BiasOfAbsentClass = -1e6f;

    private readonly string[] _names;
    private readonly double[] _rowsOfKey;

    /// <summary>Takes one pass over rows whose labels are still keys, counted from 0, or sets of them.</summary>
    public ClassCensus(RowSet rows, InputColumns columns)
    {
        int keys = columns.KeyCount;
        int[][] keysOfLabel = columns.Sets is { } sets ? [.. Enumerable.Range(0, sets.Count).Select(set => sets.KeysOf(set).ToArray())]
            : [.. Enumerable.Range(0, keys).Chunk(1)];
        using var arena = new Arena();
        NativeVector sums = rows.Sum(new KeySum(keys, keysOfLabel), arena);
        _names = LabelClasses.KeyNames(columns.Label);
        _rowsOfKey = sums.Span[keys..].ToArray();
        Keys = [.. Enumerable.Range(0, keys).Where(key => _rowsOfKey[key] > 0).DefaultIfEmpty()];
        Shares = Array.ConvertAll(Keys, key => sums[key] / rows.TotalWeight);
        ClassOfKey = new int[keys];
        Array.Fill(ClassOfKey, -1);
        for (int k = 0; k < Keys.Length; k++)
            ClassOfKey[Keys[k]] = k;
        if (columns.Sets is null)
        {
            ReviewClasses(columns);
            return;
        }

        // A label's bias is then that of its binary fit.
        AbsentBias = -(float)Math.Log(2 * rows.Shape.Rows + 1);
        ScoresOfSet = Array.ConvertAll(keysOfLabel, set => set.Select(key => ClassOfKey[key]).Where(score => score >= 0).ToArray());
        if (NamesWith(0) is { Length: > 0 } never)
            Warnings.Add($"No training row has the label {FitWarnings.Listed(never)}. Its probability is a constant near 0.");
        if (NamesWith(rows.Shape.Rows) is { Length: > 0 } always)
            Warnings.Add($"Every training row has the label {FitWarnings.Listed(always)}. Its probability is a constant near 1.");
    }

    /// <summary>Each score's key, counted from 0.</summary>
    public int[] Keys { get; }

    /// <summary>Each key's score, or −1.</summary>
    public int[] ClassOfKey { get; }

    /// <summary>Each score's share of the weight.</summary>
    public double[] Shares { get; }

    /// <summary>For several labels to a row, the scores of each set.</summary>
    public int[][] ScoresOfSet { get; } = [];

    /// <summary>The bias of a key with no rows.</summary>
    public float AbsentBias { get; } = BiasOfAbsentClass;

    public List<string> Warnings { get; } = [];

    public string NameOf(int score) => _names[Keys[score]];

    /// <summary>The score of a set's rarest label, or −1 for the empty set.</summary>
    public int RarestOf(int set) => ScoresOfSet[set].DefaultIfEmpty(-1).MinBy(score => score < 0 ? 0 : Shares[score]);

    private string[] NamesWith(double count) => [.. _names.Where((_, key) => _rowsOfKey[key] == count)];

    private void ReviewClasses(InputColumns columns)
    {
        if (Keys.Length == 1)
        {
            throw new InvalidOperationException(
                $"Every training row has the class '{PlainText.Of(NameOf(0))}', so there is nothing to tell apart. Check the label " +
                $"column '{columns.Label.Name}' and any filter or split.");
        }

        if (NamesWith(0) is { Length: > 0 } absent)
            Warnings.Add($"No training row has the class {FitWarnings.Listed(absent)}. The model never predicts such a class.");
        if (NamesWith(1) is { Length: > 0 } lone)
            Warnings.Add($"Only one training row has the class {FitWarnings.Listed(lone)}. Add rows, or merge rare classes.");
    }

    /// <summary>The weight of each key, and then its rows.</summary>
    private sealed class KeySum(int keys, int[][] keysOfLabel) : RowSum
    {
        public override int Length => 2 * keys;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector labels = visit.Chunk.Labels;
            for (int i = 0; i < visit.Chunk.Rows; i++)
            {
                foreach (int key in keysOfLabel[(int)labels[i]])
                {
                    sums[key] += visit.Chunk.Weights[i];
                    sums[keys + key]++;
                }
            }
        }
    }
}
