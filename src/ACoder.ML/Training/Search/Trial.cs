namespace ACoder.ML.Training.Search;

/// <summary>How the folds' fits did at one strength. Each figure is a mean over them.</summary>
/// <param name="Strength">λ.</param>
/// <param name="Error">The held-out metric, with the sign that makes lower better.</param>
/// <param name="StandardError">That mean's.</param>
/// <param name="Loss">The held-out loss.</param>
/// <param name="TrainingLoss">The loss on the rows that were fitted, which never rises as the strength falls.</param>
internal sealed record Trial(double Strength, double Error, double StandardError, double Loss, double TrainingLoss)
{
    /// <summary>The share of the training loss that columns could still gain, one by one and beyond chance, with no penalty.</summary>
    public double UntappedShare { get; init; }

    public double NonZeroWeights { get; init; }

    /// <summary>The fits that stopped at a limit.</summary>
    public int Unconverged { get; init; }
}

/// <summary>What a <see cref="StrengthSearch"/> can ask of the data.</summary>
internal interface IFoldFits
{
    /// <summary>Whether fits cost so little that there is nothing to gain by sparing them.</summary>
    bool AreCheap { get; }

    /// <summary>Whether a fit with next to no penalty costs about as much as any other.</summary>
    bool CanProbe { get; }

    /// <summary>A loss that is as good as none.</summary>
    double SpentLoss { get; }

    /// <summary>Null if the time has run out.</summary>
    Trial? Measure(double strength);

    /// <summary>About the training loss that is left with no penalty. Only the first call fits anything.</summary>
    double Probe(Trial from);
}
