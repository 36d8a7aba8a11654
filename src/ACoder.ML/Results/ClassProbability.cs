namespace ACoder.ML;

/// <summary>A class or a label, with the probability that a model gives it.</summary>
/// <param name="Name">Its value in the training data.</param>
/// <param name="Probability">From 0 to 1.</param>
public sealed record ClassProbability(string Name, float Probability)
{
    /// <summary>The name and a percentage.</summary>
    public override string ToString() => Invariant($"{PlainText.Of(Name)} ({100 * Probability:0.#}%)");
}
