using Microsoft.ML;

namespace ACoder.ML.Interop;

/// <summary>Looks into chains of transformers, however they are nested.</summary>
internal static class Chains
{
    public static IEnumerable<T> LastFirst<T>(ITransformer model) =>
        model is IEnumerable<ITransformer> chain ? chain.Reverse().SelectMany(LastFirst<T>) : new[] { model }.OfType<T>();
}
