using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

/// <summary>The proximal operator of a block-separable function g.</summary>
internal interface IProximal
{
    /// <summary>Replaces the coordinates from <paramref name="start"/>, a whole number of blocks, by prox of step · g.</summary>
    void Prox(int start, NativeVector values, double step);
}
