using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Statistics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Training;

/// <summary>Goes between the solver's weights and ML.NET's models, for one schema. It holds no data, so it can outlive the fit.</summary>
internal sealed class ModelFactory(MLNetHost host, Family family, DataViewSchema schema, InputColumns columns, ClassCensus? classes)
{
    // The bias of a class with no rows: so low that no other score comes near it.
    private const float AbsentBias = -1e6f;

    public MLNetHost Host => host;

    public DataViewSchema Schema => schema;

    public InputColumns Columns => columns;

    public LabelOrder? LabelOrder { get; } = columns.Label.Type is KeyDataViewType ? new LabelOrder(columns.Label.Name) : null;

    public int WeightCount => columns.Layout.Width * columns.Layout.Scores;

    public IFittedTransformer Create(float[] weights, float bias, TrainingReport report, Inference inference) =>
        family.CreateTransformer(this, ToScores(weights, bias), report, inference);

    [MethodImpl(Compile.Hot)]
    public LinearScore[] ToScores(float[] weights, float bias)
    {
        if (classes is null)
            return [new(weights, bias)];

        int count = classes.Keys.Length;
        var scores = new LinearScore[classes.ClassOfKey.Length];
        Array.Fill(scores, new LinearScore(new float[columns.Width], AbsentBias));
        for (int k = 0; k < count; k++)
        {
            float[] own = new float[columns.Width];
            for (int slot = 0; slot < own.Length; slot++)
                own[slot] = weights[slot * count + k];
            scores[classes.Keys[k]] = new(own, weights.ElementAtOrDefault(own.Length * count + k));
        }

        return scores;
    }

    /// <summary>The solver's weights for a model that the user gave to start from.</summary>
    public double[] ToWeights(LinearScore[] modelParameters)
    {
        int count = classes?.ClassOfKey.Length ?? 1;
        string? fault = modelParameters[0].Weights.Length != columns.Width
            ? $"has {modelParameters[0].Weights.Length} weights, but the feature column '{columns.Features.Name}' has {columns.Width} " +
            $"slots. " +
                "Featurise with the transformer that the model was trained on."
            : modelParameters.Length != count
            ? $"has {modelParameters.Length} classes, but the label column '{columns.Label.Name}' has {count}. Map the label as before."
            : !modelParameters.All(score => float.IsFinite(score.Bias) && score.Weights.All(float.IsFinite))
            ? "has a weight or a bias that is not finite. Fit without it."
            : null;
        if (fault is not null)
            throw new ArgumentException($"The starting model {fault}", nameof(modelParameters));

        double[] weights = new double[WeightCount];
        int[] keys = classes?.Keys ?? [0];
        for (int j = 0; j < weights.Length; j++)
        {
            (int slot, int k) = Math.DivRem(j, keys.Length);
            weights[j] = slot < columns.Width ? modelParameters[keys[k]].Weights[slot] : modelParameters[keys[k]].Bias;
        }

        return weights;
    }
}
