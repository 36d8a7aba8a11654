namespace ACoder.ML.Input;

/// <summary>The rows that were left out, by cause, with the first case of each.</summary>
internal sealed class SkippedRows(InputColumns columns)
{
    private readonly Cause _features = new(), _labels = new(), _weights = new(), _exposures = new();

    // Rows with no exposure but a label above zero are more likely a fault in the data.
    private readonly Cause _unexposedEvents = new();

    // How often each slot was at fault: the first one seen may not be the one that empties the data.
    private readonly Dictionary<int, long> _slots = [];
    private long _elsewhere;

    public long Count => _features.Count + _labels.Count + _weights.Count + _exposures.Count + _elsewhere;

    public void AddOtherProcesses(IAllReduce? cluster)
    {
        double total = Count;
        cluster?.Sum(new Span<double>(ref total));
        _elsewhere = (long)total - Count;
    }

    public void AddMissingLabel(long row) => _labels.Add(row, float.NaN);

    public void AddBadWeight(long row, float weight) => _weights.Add(row, weight);

    public void AddBadExposure(long row, double label)
    {
        _exposures.Add(row, float.NaN);
        if (label > 0)
            _unexposedEvents.Add(row, float.NaN);
    }

    public void AddBadFeatures(long row, ReadOnlySpan<float> values, ReadOnlySpan<int> indices)
    {
        float fault = 0;
        lock (_slots)
        {
            for (int p = values.Length - 1; p >= 0; p--)
            {
                if (!float.IsInfinity(values[p]))
                    continue;
                int slot = indices.IsEmpty ? p : indices[p];
                _slots[slot] = _slots.GetValueOrDefault(slot) + 1;
                fault = values[p];

            }
        }

        _features.Add(row, fault);
    }

    public string[] Warnings => Count == 0 ? [] : [Invariant($"Skipped {Count} {(Count == 1 ? "row" : "rows")}: {Causes()}")];

    public InvalidOperationException NothingLeft() => new(Count == 0
        ? "The training data has no rows. Check the file, and any filter or split before the trainer."
        : Invariant($"No rows are left to train on, because all {Count} were skipped: {PlainText.Of(Causes())}"));

    private string Causes()
    {
        List<string> causes = [];
        if (_features.Count > 0)
        {
            int slot = _slots.OrderByDescending(fault => fault.Value).ThenBy(fault => fault.Key).First().Key;
            string name = InputColumns.SlotNames(columns.Features)[slot] is { Length: > 0 } known ? $" ('{known}')" : "";
            causes.Add(Invariant(
                $"{_features.Count} with infinite values in column '{columns.Features.Name}', most often in slot {slot}{name} " +
                $"(first in row {_features.FirstRow})"));
        }

        if (_labels.Count > 0)
        {
            causes.Add(
                Invariant($"{_labels.Count} with a missing label in column '{columns.Label.Name}' (first in row {_labels.FirstRow}; " +
                $"check how the label is parsed or mapped)"));
        }

        if (_weights.Count > 0)
        {
            causes.Add(
                Invariant($"{_weights.Count} whose weight in column '{columns.Weight?.Name}' is not positive and finite (first " +
                $"{_weights.FirstValue}, in row {_weights.FirstRow})"));
        }

        if (_exposures.Count > 0)
        {
            string first = _unexposedEvents.Count > 0 ? Invariant($", the first of those in row {_unexposedEvents.FirstRow}") : "";
            causes.Add(Invariant(
                $"{_exposures.Count} whose exposure in column '{columns.Exposure?.Name}' is zero, missing or infinite (first in row " +
                $"{_exposures.FirstRow}), of which {_unexposedEvents.Count} had a positive label{first}"));
        }

        if (_elsewhere > 0)
            causes.Add(Invariant($"{_elsewhere} on other ranks, whose logs give the causes"));
        return string.Join("; ", causes) + "." + (_features.Count > 0 ? FillAdvice() : "");
    }

    private string FillAdvice() =>
        " To treat infinities as missing values, which are filled in, put just before the trainer " +
        $"mlContext.Transforms.Expression(\"{columns.Features.Name}\", \"x => x + 0 * x\", \"{columns.Features.Name}\").";

    private sealed class Cause
    {
        public long Count { get; private set; }

        public long FirstRow { get; private set; } = long.MaxValue;

        public float FirstValue { get; private set; }

        public void Add(long row, float value)
        {
            lock (this)
            {
                Count++;
                if (row < FirstRow)
                {
                    FirstRow = row;
                    FirstValue = value;
                }
            }
        }
    }
}
