namespace ACoder.ML.Storage;

/// <summary>What is known of some rows' labels without a pass over them. All are doubles, so that processes can add theirs up.</summary>
internal struct LabelTotals
{
    public double WeightAboveZero;
    public double WeightOfRest;

    /// <summary>Σ weight · exposure. The sums below are weighted by the exposure too.</summary>
    public double Exposure;

    /// <summary>Σ weight · label.</summary>
    public double Sum;

    /// <summary>Σ weight · label².</summary>
    public double SumOfSquares;

    /// <summary>Σ weight · |label − its nearest float|.</summary>
    public double LostInSingle;

    public readonly double Weight => WeightAboveZero + WeightOfRest;

    public readonly double Mean => Sum / Exposure;

    public void Add(in LabelTotals other)
    {
        WeightAboveZero += other.WeightAboveZero;
        WeightOfRest += other.WeightOfRest;
        Exposure += other.Exposure;
        Sum += other.Sum;
        SumOfSquares += other.SumOfSquares;
        LostInSingle += other.LostInSingle;
    }
}

/// <summary>What a row's stored weight is multiplied by, so that all weights add up to one.</summary>
internal readonly record struct WeightScale(double AboveZero, double Rest)
{
    [MethodImpl(Compile.Inline)]
    public double Of(double label) => label > 0 ? AboveZero : Rest;
}

/// <summary>Factors on the example weights, by label.</summary>
/// <param name="AboveZero">A factor on the rows whose label is above zero.</param>
/// <param name="IsBalanced">Whether those rows and the rest first get half of the total weight each.</param>
internal readonly record struct LabelWeighting(double AboveZero, bool IsBalanced)
{
    public static LabelWeighting None => new(1, IsBalanced: false);

    public WeightScale Factors(LabelTotals labels)
    {
        if (!IsBalanced || labels.WeightAboveZero == 0 || labels.WeightOfRest == 0)
            return new(AboveZero, 1);
        double half = labels.Weight / 2;
        return new(AboveZero * half / labels.WeightAboveZero, half / labels.WeightOfRest);
    }
}
