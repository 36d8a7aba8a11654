namespace ACoder.ML.Storage;

/// <summary>
/// The shape of a model for some rows. Its coefficients are a features × scores matrix of weights, a feature's side by side,
/// and then any biases, one for each score. A term is a feature or the bias: one row of coefficients.
/// </summary>
internal readonly record struct RowLayout(int Width, int Scores = 1, bool HasBias = false)
{
    public int Terms => Width + (HasBias ? 1 : 0);

    public int WeightCount => Width * Scores;

    /// <summary>The number of coefficients.</summary>
    public int Size => Terms * Scores;

    /// <summary>The doubles that a solver may keep beside a row.</summary>
    public int CurvatureCount => Scores > 1 ? Scores + 1 : 1;

    /// <summary>The place of the bias that adds to a coefficient's score.</summary>
    public int BiasOf(int coefficient) => WeightCount + coefficient % Scores;
}
