namespace ACoder.ML.Execution;

/// <summary>A loop over a long range, on all threads. It is split by its length alone, so its sum has the same bits at any count.</summary>
internal sealed class Ranges : IParallelJob
{
    // Fewer values than this take about as long as handing them to another thread.
    private const int ValuesPerPart = 1 << 14;
    private const int MostParts = 64;

    private readonly int _count;
    private readonly Func<int, int, double> _sumOf;
    private readonly double[] _sums;

    private Ranges(int count, int parts, Func<int, int, double> sumOf)
    {
        _count = count;
        _sumOf = sumOf;
        _sums = new double[parts];
    }

    /// <param name="team">The threads.</param>
    /// <param name="count">The items.</param>
    /// <param name="valuesEach">The values that an item has.</param>
    /// <param name="sumOf">Works on the items from one place up to another, and returns their part of the sum.</param>
    public static double Sum(WorkerTeam team, int count, int valuesEach, Func<int, int, double> sumOf)
    {
        int parts = (int)Math.Min((long)count * valuesEach / ValuesPerPart, Math.Min(count, MostParts));
        if (parts <= 1)
            return sumOf(0, count);
        var ranges = new Ranges(count, parts, sumOf);
        team.Run(ranges, parts);
        return ranges._sums.Sum();
    }

    void IParallelJob.Run(int item, int worker) => _sums[item] = _sumOf(StartOf(item), StartOf(item + 1));

    private int StartOf(int part) => (int)((long)_count * part / _sums.Length);
}
