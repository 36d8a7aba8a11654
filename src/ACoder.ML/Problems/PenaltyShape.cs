using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>Everything about a penalty but its two strengths: per-column factors and units, bounds and groups.</summary>
internal sealed class PenaltyShape
{
    // Enough to zero any single-precision weight, and far from overflowing when it is scaled and squared.
    private const double Strongest = 1e100;

    private readonly TrainingSet _data;
    private readonly IReadOnlyList<double>? _factors;
    private readonly NativeVector _variances;
    private readonly NativeVector _l1;
    private readonly NativeVector _l2;
    private readonly Bounds? _bounds;
    private readonly Groups? _groups;

    public PenaltyShape(TrainingSet data, IReadOnlyList<double>? factors = null, bool standardize = false, Bounds? bounds = null, IEnumerable<IEnumerable<int>>? groups = null)
    {
        Arena arena = data.Rows.Workspace.Arena;
        (_data, _factors, _bounds, _l1, _l2) = (data, factors, bounds, arena.Vector(data.Width), arena.Vector(data.Width));

        // The standard deviation is about the mean even where no bias is fitted.
        if (standardize)
            _variances = (data.FitIntercept ? data : new TrainingSet(data.Rows, fitIntercept: true)).Variances;
        if (groups is not null)
            _groups = new Groups(PenalisedMembers(groups), arena.Zeros(data.Width), arena);
    }

    /// <summary>The penalty at these strengths. It shares its memory with the one before, which it replaces.</summary>
    public Penalty At(double l1, double l2)
    {
        (l1, l2) = (Math.Min(l1, Strongest), Math.Min(l2, Strongest));
        bool isUniform = _factors is null && _variances.Length == 0;
        _l1.Span.Fill(l1);
        _l2.Span.Fill(l2);
        if (!isUniform)
            ScaleColumns();

        Groups? groups = l1 > 0 ? _groups : null;
        foreach (int[] group in groups?.Members ?? [])
        {
            foreach (int j in group)
                (groups!.Weights[j], _l1[j]) = (_l1[j] * Math.Sqrt(group.Length), 0);
        }

        return new Penalty(_l1, _l2, _bounds, groups) { IsUniform = isUniform && groups is null };
    }

    /// <summary>What an endless L1 amounts to: no penalty, with every penalised weight held as near zero as it may be.</summary>
    public Penalty Pinned()
    {
        Arena arena = _data.Rows.Workspace.Arena;
        Penalty unit = At(1, 0);
        var pinned = new Bounds(arena.Vector(_data.Width), arena.Vector(_data.Width));
        for (int j = 0; j < _data.Width; j++)
        {
            (pinned.Lower[j], pinned.Upper[j]) = !unit.IsFree(j) ? (unit.Rest(j), unit.Rest(j))
                : (_bounds?.Lower[j] ?? double.NegativeInfinity, _bounds?.Upper[j] ?? double.PositiveInfinity);
        }

        NativeVector zeros = arena.Zeros(_data.Width);
        return new Penalty(zeros, zeros, pinned, null);
    }

    [MethodImpl(Compile.Hot)]
    private void ScaleColumns()
    {
        for (int j = 0; j < _data.Width; j++)
        {
            double factor = _factors?[j] ?? 1, variance = _variances.Length > 0 ? _variances[j] : 1;
            (_l1[j], _l2[j]) = (Math.Min(_l1[j] * factor, Strongest) * Math.Sqrt(variance), Math.Min(_l2[j] * factor, Strongest) * variance);
        }
    }

    private int[][] PenalisedMembers(IEnumerable<IEnumerable<int>> groups) =>
        [.. groups.Select(group => group.Where(j => _factors?[j] != 0 && (_variances.Length == 0 || _variances[j] > 0)).Order().ToArray()).Where(group => group.Length > 1)];
}
