namespace ACoder.ML;

/// <summary>One source column of the features, such as a text, a category or an amount, with the ridge that was learned for it.</summary>
public sealed class LearnedTerm
{
    internal LearnedTerm(string name, double strength, double effectiveDegreesOfFreedom)
    {
        Name = name;
        Strength = strength;
        EffectiveDegreesOfFreedom = effectiveDegreesOfFreedom;
    }

    /// <summary>The column's name.</summary>
    public string Name { get; }

    /// <summary>The L2 penalty on each of its weights times its slot's scale.</summary>
    public double Strength { get; }

    /// <summary>How many free weights it is worth under that ridge: near zero for a useless term. A wide model estimates it.</summary>
    public double EffectiveDegreesOfFreedom { get; }

    /// <summary>The name, the strength and the degrees of freedom.</summary>
    public override string ToString() =>
        Invariant($"{PlainText.Of(Name)}: strength {Strength:G3}, {EffectiveDegreesOfFreedom:N1} effective degrees of freedom");
}
