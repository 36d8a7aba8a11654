using ACoder.ML.Interop;
using ACoder.ML.Statistics;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>Makes transformers for one schema. It holds no data, so it can outlive the fit.</summary>
internal sealed class ModelFactory(MLNetHost host, DataViewSchema schema, string featureColumn)
{
    public ACoderTransformer Create(float[] weights, float bias, TrainingReport report, StandardErrors errors) =>
        new(host.CreateTransformer(weights, bias, schema, featureColumn), report, errors);
}
