using Microsoft.ML.Calibrators;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace ACoder.ML.Interop;

/// <summary>The linear function behind one of a model's scores.</summary>
internal sealed record LinearScore(VBuffer<float> Buffer, double Bias)
{
    private float[]? _weights;

    public LinearScore(float[] weights, double bias)
        : this(new VBuffer<float>(weights.Length, weights), bias) => _weights = weights;

    /// <summary>In a multi-label model, the score above which its label is predicted.</summary>
    public float Threshold { get; init; }

    public float[] Weights => _weights ??= [.. Buffer.DenseValues()];

    /// <summary>The weights' product with some features. An empty list counts as zeros.</summary>
    public double Times(IReadOnlyList<float> features) =>
        features.Count == 0 ? 0 : Buffer.Items().Sum(weight => (double)weight.Value * features[weight.Key]);

    /// <summary>Those of any of ML.NET's linear models, or null if the model is not one.</summary>
    public static LinearScore[]? Of(object model)
    {
        switch (model)
        {
            case CalibratedModelParametersBase calibrated:
                return Of(calibrated.SubModel);
            case LinearModelParameters linear:
                return [new(linear.Weights.ToArray(), linear.Bias)];
            case LinearMulticlassModelParametersBase multiclass:
                VBuffer<float>[] weights = [];
                multiclass.GetWeights(ref weights, out int count);
                return [.. weights.Take(count).Zip(multiclass.GetBiases(), (row, bias) => new LinearScore(row, bias))];
            case OneVersusAllModelParameters oneVersusAll:
                LinearScore[]?[] classes = [.. MLNetHost.SubModels(oneVersusAll).Select(Of)];
                return classes.Contains(null) ? null : [.. classes.Select(scores => scores![0])];
            default:
                return null;
        }
    }
}
