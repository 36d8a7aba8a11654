using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Statistics;

/// <summary>What a fit knows of the user's slots, whatever its penalty. It holds no native memory.</summary>
internal sealed class SlotFacts
{
    private readonly float[] _deviations;
    private readonly ColumnMap? _map;

    /// <param name="variances">Those of the solver's columns.</param>
    /// <param name="map">The slots' columns, if they differ.</param>
    /// <param name="given">The weights that were given, by slot.</param>
    [MethodImpl(Compile.Hot)]
    public SlotFacts(NativeVector variances, ColumnMap? map, IReadOnlyDictionary<int, double> given)
    {
        _deviations = new float[variances.Length];
        for (int column = 0; column < _deviations.Length; column++)
            _deviations[column] = (float)Math.Sqrt(variances[column]);
        _map = map;
        Given = given;
    }

    public IReadOnlyDictionary<int, double> Given { get; }

    /// <summary>The given weights that are not zero.</summary>
    public int OffsetCount => Given.Count == 0 ? 0 : Given.Values.Count(weight => (float)weight != 0);

    public double DeviationOf(int slot) => _map is null ? _deviations[slot]
        : _map.ColumnOf(slot) is >= 0 and int column ? Math.Abs(_map.Reduce(slot, _deviations[column])) : 0;
}
