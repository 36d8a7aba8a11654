namespace ACoder.ML.Storage;

/// <summary>
/// The sets of labels that rows have. A row stores its set's number as its label. Threads that read at once take numbers in no
/// fixed order, so nothing may depend on them but which set they stand for.
/// </summary>
internal sealed class LabelSets
{
    // A set is a shorter one and one more key. The empty set is number 0.
    private readonly Dictionary<(int Others, int Key), int> _numbers = [];
    private readonly List<(int Others, int Key)> _sets = [default];

    public int Count => _sets.Count;

    /// <param name="keys">Rising, and counted from 0.</param>
    public int NumberOf(List<int> keys)
    {
        int number = 0;
        lock (_sets)
        {
            foreach (int key in keys)
            {
                if (_numbers.TryAdd((number, key), _sets.Count))
                    _sets.Add((number, key));
                number = _numbers[(number, key)];
            }
        }

        return number;
    }

    public IEnumerable<int> KeysOf(int number)
    {
        for (; number > 0; number = _sets[number].Others)
            yield return _sets[number].Key;
    }
}
