using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

/// <summary>Everything about a penalty but its two strengths: per-column factors and units, bounds and groups.</summary>
internal sealed class PenaltyShape
{
    // Enough to zero any single-precision weight, and far from overflowing when it is scaled and squared.
    private const double Strongest = 1e100;

    private readonly int _width;
    private readonly int _scores;
    private readonly Arena _arena;
    private readonly IReadOnlyList<double>? _factors;
    private readonly NativeVector _squaredScales;
    private readonly NativeVector _l1;
    private readonly NativeVector _l2;
    private readonly Bounds? _bounds;
    private readonly Groups? _groups;
    private readonly int[] _groupSizes = [];

    /// <param name="width">The number of features.</param>
    /// <param name="arena">Memory that outlasts the penalties.</param>
    /// <param name="factors">A factor on both strengths for each feature.</param>
    /// <param name="squaredScales">If not empty, each weight is penalised in units of the root of its column's entry here.</param>
    /// <param name="bounds">Any bounds.</param>
    /// <param name="groups">Any groups of features.</param>
    /// <param name="scores">The weights that each feature has.</param>
    public PenaltyShape(
        int width,
        Arena arena,
        IReadOnlyList<double>? factors = null,
        NativeVector squaredScales = default,
        Bounds? bounds = null,
        IEnumerable<IEnumerable<int>>? groups = null,
        int scores = 1)
    {
        _width = width;
        _scores = scores;
        _arena = arena;
        _factors = factors;
        _squaredScales = squaredScales;
        _bounds = bounds;
        _l1 = arena.Vector(width);
        _l2 = arena.Vector(width);
        if (groups is not null)
        {
            // A slot with no penalty of its own, such as a constant one in standard units, still counts towards its group's size.
            (int[] Members, int Size)[] penalised = [.. groups.Select(group => (PenalisedMembers(group), group.Count()))];
            penalised = [.. penalised.Where(group => group.Members.Length > 0 && group.Size * scores > 1)];
            _groups = new Groups([.. penalised.Select(group => group.Members)], arena.Zeros(width), scores, arena);
            _groupSizes = [.. penalised.Select(group => group.Size)];
        }
    }

    /// <summary>The penalty at these strengths. It shares its memory with the one before, which it replaces.</summary>
    public Penalty At(double l1, double l2)
    {
        l1 = Math.Min(l1, Strongest);
        l2 = Math.Min(l2, Strongest);
        _l1.Span.Fill(l1);
        _l2.Span.Fill(l2);
        if (_factors is not null || _squaredScales.Length > 0)
            ScaleColumns();

        Groups? groups = l1 > 0 ? _groups : null;
        for (int group = 0; group < groups?.Members.Length; group++)
        {
            foreach (int j in groups.Members[group])
            {
                groups.Weights[j] = _l1[j] * Math.Sqrt(_groupSizes[group]);
                _l1[j] = 0;
            }
        }

        return new Penalty(_l1, _l2, _bounds, groups, _scores);
    }

    /// <summary>What an endless L1 amounts to: no penalty, with every penalised weight held as near zero as it may be.</summary>
    public Penalty Pinned()
    {
        Penalty unit = At(1, 0);
        var pinned = new Bounds(_arena.Vector(_width), _arena.Vector(_width));
        for (int j = 0; j < _width; j++)
        {
            pinned.Lower[j] = unit.IsFree(j) ? _bounds?.Lower[j] ?? double.NegativeInfinity : unit.Clamp(j, 0);
            pinned.Upper[j] = unit.IsFree(j) ? _bounds?.Upper[j] ?? double.PositiveInfinity : unit.Clamp(j, 0);
        }

        NativeVector zeros = _arena.Zeros(_width);
        return new Penalty(zeros, zeros, pinned, null, _scores);
    }

    [MethodImpl(Compile.Hot)]
    private void ScaleColumns()
    {
        for (int j = 0; j < _width; j++)
        {
            double factor = _factors?[j] ?? 1;
            double squaredScale = _squaredScales.Length > 0 ? _squaredScales[j] : 1;
            _l1[j] = Math.Min(_l1[j] * factor, Strongest) * Math.Sqrt(squaredScale);
            _l2[j] = Math.Min(_l2[j] * factor, Strongest) * squaredScale;
        }
    }

    private int[] PenalisedMembers(IEnumerable<int> group) =>
        [.. group.Where(j => _factors?[j] != 0 && (_squaredScales.Length == 0 || _squaredScales[j] > 0)).Order()];
}
