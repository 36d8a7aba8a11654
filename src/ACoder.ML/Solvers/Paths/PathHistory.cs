using ACoder.ML.Kernels;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>Some solutions along a path, from which others are guessed.</summary>
/// <param name="most">How many it keeps. One more takes the place of the one furthest from it.</param>
internal sealed class PathHistory(int most)
{
    private readonly List<(double Strength, PackedWeights Weights)> _kept = [];
    private float[]? _spare;

    public int Count => _kept.Count;

    public void Add(double strength, PackedWeights weights)
    {
        _kept.Add((strength, weights));
        if (_kept.Count > most)
            _kept.RemoveAt(NearestFirst(strength)[^1]);
    }

    /// <summary>Keeps a copy. The arrays are used again, since the garbage collector would let large ones pile up.</summary>
    public void Add(double strength, Span<double> coefficients)
    {
        if (most == 0)
            return;
        PackedWeights? furthest = _kept.Count == most ? _kept[NearestFirst(strength)[^1]].Weights : null;
        float[] singles = _spare ?? (furthest?.IsDense == true ? furthest.Unpack() : new float[coefficients.Length]);
        _kept.RemoveAll(each => each.Weights == furthest);
        Vectors.Narrow(coefficients, singles);
        _kept.Add((strength, new PackedWeights(singles)));
        _spare = _kept[^1].Weights.IsDense ? null : singles;
    }

    /// <summary>
    /// The nearest solution and another, and how far the strength lies beyond the first on the line from the second. A strength
    /// between two has a negative reach. The history must not be empty.
    /// </summary>
    public (PackedWeights Nearest, PackedWeights Other, double Reach) Around(double strength)
    {
        int[] order = NearestFirst(strength);
        (double Strength, PackedWeights Weights) nearest = _kept[order[0]];
        if (order.Length == 1)
            return (nearest.Weights, nearest.Weights, 0);
        int opposite = Array.FindIndex(order, index => _kept[index].Strength > strength != nearest.Strength > strength);
        (double Strength, PackedWeights Weights) other = _kept[order[Math.Max(opposite, 1)]];
        double reach = Math.Log(nearest.Strength / strength) / Math.Log(other.Strength / nearest.Strength);
        return (nearest.Weights, other.Weights, reach < 1 ? reach : 1);
    }

    private int[] NearestFirst(double strength)
    {
        int[] order = [.. Enumerable.Range(0, _kept.Count)];
        double Distance(int index) => Math.Abs(Math.Log(_kept[index].Strength / strength));
        Array.Sort(order, (left, right) => Distance(left).CompareTo(Distance(right)));
        return order;
    }
}
