using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Penalties;

// The same penalty on other variables.
internal sealed partial class Penalty
{
    /// <summary>On the smaller model of some columns, which hold each of their groups whole and in a run.</summary>
    public Penalty On(ColumnSet columns, Arena arena) =>
        columns.IsIdentity ? this : On(columns.Indices.Slice(0, columns.Count), Scores, arena);

    /// <summary>The same on one score, with bounds that keep some of the weights that have a kink from moving towards zero.</summary>
    [MethodImpl(Compile.Hot)]
    public Penalty AwayFromZero(NativeVector weights, Predicate<int> isChosen, Arena arena)
    {
        var newBounds = new Bounds(arena.Vector(Width), arena.Vector(Width));
        for (int j = 0; j < Width; j++)
        {
            ScalarPenalty own = this[j];
            bool isKept = own.HasKink && weights[j] != 0 && isChosen(j);
            newBounds.Lower[j] = isKept && weights[j] > 0 ? weights[j] : own.Lower;
            newBounds.Upper[j] = isKept && weights[j] < 0 ? weights[j] : own.Upper;
        }

        return new Penalty(_l1, _l2, newBounds, Groups);
    }

    /// <summary>A ridge alone on steps from some weights, which holds the features that have all of theirs at bounds.</summary>
    public Penalty OnStepsFrom(NativeVector weights, Arena arena)
    {
        if (Bounds is null)
            return this;
        var held = Bounds.None(Width, arena);
        for (int feature = 0; feature < Width; feature++)
        {
            if (!weights.Slice(feature * Scores, Scores).Span.ContainsAnyExcept(Bounds.Lower[feature], Bounds.Upper[feature]))
                held.Lower[feature] = held.Upper[feature] = 0;
        }

        return new Penalty(_l1, _l2, held, null, Scores);
    }

    /// <summary>The same for lazy steps that let no group's norm fall.</summary>
    public Penalty WithGrowingGroups() => new(_l1, _l2, Bounds, Groups, Scores) { MayShrink = false };

    /// <summary>The same with each coefficient as a feature of its own, the biases too.</summary>
    public Penalty Flatten(ColumnSet columns, Arena arena)
    {
        NativeArray<int> terms = arena.Array<int>(columns.Size);
        for (int a = 0; a < terms.Length; a++)
            terms[a] = columns.TermOf(a);
        return On(terms, 1, arena);
    }

    /// <summary>On new features, each of which is penalised as some term is here. A group's terms must lie in a run.</summary>
    [MethodImpl(Compile.Hot)]
    public Penalty On(NativeArray<int> terms, int newScores, Arena arena)
    {
        NativeVector newL1 = arena.Zeros(terms.Length);
        NativeVector newL2 = arena.Zeros(terms.Length);
        Bounds? newBounds = Bounds is null ? null : Bounds.None(terms.Length, arena);
        for (int a = 0; a < terms.Length; a++)
        {
            if (terms[a] >= Width)
                continue;
            newL1[a] = _l1[terms[a]];
            newL2[a] = _l2[terms[a]];
            if (newBounds is not null)
                (newBounds.Lower[a], newBounds.Upper[a]) = (Bounds!.Lower[terms[a]], Bounds.Upper[terms[a]]);
        }

        return new Penalty(newL1, newL2, newBounds, Groups?.On(terms, newScores, arena), newScores);
    }

    /// <summary>On u, where w = scale ∘ u, with a ridge added for each feature. A scale of zero holds its variable at zero.</summary>
    [MethodImpl(Compile.Hot)]
    public Penalty Scaled(NativeVector scale, NativeVector addedRidges, Arena arena)
    {
        NativeVector newL1 = arena.Vector(Width);
        NativeVector newL2 = arena.Vector(Width);
        Vectors.Multiply(_l1, scale, newL1);
        Vectors.Combine(1, _l2, 1, addedRidges, newL2);
        Vectors.Multiply(newL2, scale, newL2);
        Vectors.Multiply(newL2, scale, newL2);
        Bounds? newBounds = Bounds is null ? null : Bounds.None(Width, arena);
        for (int j = 0; newBounds is not null && j < Width; j++)
        {
            if (scale[j] > 0)
                (newBounds.Lower[j], newBounds.Upper[j]) = (Bounds!.Lower[j] / scale[j], Bounds.Upper[j] / scale[j]);
        }

        return new Penalty(newL1, newL2, newBounds, Groups?.Scaled(scale, arena), Scores);
    }
}
