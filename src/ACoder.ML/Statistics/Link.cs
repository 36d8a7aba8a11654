namespace ACoder.ML.Statistics;

/// <summary>What a score is the logarithm of, which says what the exponential of a weight means.</summary>
internal enum Link
{
    Other,
    Logit,
    Log,
}
