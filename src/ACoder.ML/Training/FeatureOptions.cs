using static ACoder.ML.Common.Rules;

namespace ACoder.ML.Training;

/// <summary>What the options for single features must keep to.</summary>
internal static class FeatureOptions
{
    /// <summary>The checks that hold whatever the data.</summary>
    public static void Check(LinearTrainerOptions options)
    {
        for (int j = 0; j < options.PenaltyFactors?.Count; j++)
        {
            if (options.PenaltyFactors[j] is not (>= 0 and <= double.MaxValue))
                RequireStrength(options.PenaltyFactors[j], $"PenaltyFactors[{j}]");
        }

        for (int j = 0; j < Math.Max(options.LowerBounds?.Count ?? 0, options.UpperBounds?.Count ?? 0); j++)
            RequireInterval(Lower(options, j), Upper(options, j), $"LowerBounds[{j}]");
        CheckGroups(options);
        foreach (FeatureRule rule in options.FeatureRules ?? [])
            CheckRule(rule);
    }

    public static void CheckWidth(LinearTrainerOptions options, int width)
    {
        void RequireOneEach(IReadOnlyList<double>? values, string name) =>
            Require(values is null || values.Count == width, values?.Count,
                $"it must equal the {width} slots of the feature column '{options.FeatureColumnName}'", name + "'s length");
        RequireOneEach(options.PenaltyFactors, nameof(options.PenaltyFactors));
        RequireOneEach(options.LowerBounds, nameof(options.LowerBounds));
        RequireOneEach(options.UpperBounds, nameof(options.UpperBounds));
        foreach (IReadOnlyList<int> group in options.FeatureGroups ?? [])
        {
            Require(group.Max() < width, $"a list with slot {group.Max()}",
                $"the feature column '{options.FeatureColumnName}' has only {width} slots", nameof(options.FeatureGroups));
        }
    }

    public static double Lower(LinearTrainerOptions options, int slot) =>
        Math.Max(At(options.LowerBounds, slot, double.NegativeInfinity), options.EnforceNonNegativity ? 0 : double.NegativeInfinity);

    public static double Upper(LinearTrainerOptions options, int slot) => At(options.UpperBounds, slot, double.PositiveInfinity);

    public static bool IsSignOnly(double lower, double upper) =>
        lower is 0 or double.NegativeInfinity && upper is 0 or double.PositiveInfinity;

    /// <summary>The first slot that breaks a rule for groups, with the rule.</summary>
    public static (int Slot, string Rule)? FindFault(
        IEnumerable<IReadOnlyList<int>> groups, IReadOnlyList<double>? factors, Func<int, (double Lower, double Upper)> boundsOf)
    {
        var seen = new HashSet<int>();
        foreach (IReadOnlyList<int> group in groups)
        {
            foreach (int slot in group)
            {
                if (slot < 0 || !seen.Add(slot))
                    return (slot, "slots count from 0, and each is in at most one group");
                if (At(factors, slot, 1) != At(factors, group[0], 1))
                    return (slot, "the slots of a group must have equal PenaltyFactors");
                if (!IsSignOnly(boundsOf(slot).Lower, boundsOf(slot).Upper))
                    return (slot, "a grouped slot's bounds must be 0 or infinite");
            }
        }

        return null;
    }

    private static void CheckGroups(LinearTrainerOptions options)
    {
        IReadOnlyList<IReadOnlyList<int>> groups = options.FeatureGroups ?? [];
        const string Name = nameof(options.FeatureGroups);
        Require(groups.All(group => group.Count > 0), "a list with an empty group", "every group needs a slot", Name);
        if (FindFault(groups, options.PenaltyFactors, slot => (Lower(options, slot), Upper(options, slot))) is { } fault)
            Require(false, $"a list with slot {fault.Slot}", fault.Rule, Name);
    }

    private static void CheckRule(FeatureRule? rule)
    {
        Require(!string.IsNullOrEmpty(rule?.Name), "a list with a nameless rule", "every rule needs a name", "FeatureRules");
        string NameOf(string setting) => $"FeatureRules[\"{rule!.Name}\"].{setting}";
        RequireStrength(rule!.PenaltyFactor, NameOf(nameof(rule.PenaltyFactor)));
        RequireInterval(
            rule.LowerBound ?? double.NegativeInfinity, rule.UpperBound ?? double.PositiveInfinity, NameOf(nameof(rule.LowerBound)));
        if (rule.FixedWeight is not { } weight)
            return;
        Require(float.IsFinite((float)weight), weight, "it must be finite in single precision", NameOf(nameof(rule.FixedWeight)));
        Require(rule is { PenaltyFactor: null or 0, LowerBound: null, UpperBound: null, IsGroup: false }, weight,
            "a fixed weight is not fitted, so its rule can have no penalty factor, bounds or group", NameOf(nameof(rule.FixedWeight)));
    }

    private static double At(IReadOnlyList<double>? values, int slot, double otherwise) => slot < values?.Count ? values[slot] : otherwise;
}
