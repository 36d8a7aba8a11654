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

    /// <summary>For a binary label that is a key.</summary>
    public LabelOrder? LabelOrder { get; } =
        columns is { LabelKind: LabelKind.Binary, Label.Type: KeyDataViewType } ? new LabelOrder(columns.Label.Name) : null;

    /// <summary>The model's score for each of the solver's.</summary>
    private int[] Keys => classes?.Keys ?? [0];

    private int ScoreCount => classes?.ClassOfKey.Length ?? 1;

    public IFittedTransformer Create(float[] coefficients, TrainingReport report, Inference inference) =>
        family.CreateTransformer(this, ToScores(coefficients), report, inference);

    [MethodImpl(Compile.Hot)]
    public LinearScore[] ToScores(float[] coefficients)
    {
        int[] keys = Keys;
        var scores = new LinearScore[ScoreCount];
        if (scores.Length > keys.Length)
            Array.Fill(scores, new LinearScore(new float[columns.Width], AbsentBias));
        for (int k = 0; k < keys.Length; k++)
        {
            float[] own = new float[columns.Width];
            for (int slot = 0; slot < own.Length; slot++)
                own[slot] = coefficients[slot * keys.Length + k];
            scores[keys[k]] = new(own, columns.Layout.HasBias ? coefficients[columns.Layout.WeightCount + k] : 0);
        }

        return scores;
    }

    /// <summary>The solver's coefficients for a model that the user gave to start from.</summary>
    public double[] ToCoefficients(LinearScore[] modelParameters)
    {
        int count = ScoreCount;
        string? fault = modelParameters[0].Weights.Length != columns.Width
            ? $"has {modelParameters[0].Weights.Length} weights, but the feature column '{columns.Features.Name}' has {columns.Width} " +
                "slots. Featurise with the transformer that the model was trained on."
            : modelParameters.Length != count
            ? $"has {modelParameters.Length} classes, but the label column '{columns.Label.Name}' has {count}. Map the label as before."
            : !modelParameters.All(score => float.IsFinite(score.Bias) && score.Weights.All(float.IsFinite))
            ? "has a weight or a bias that is not finite. Fit without it."
            : null;
        if (fault is not null)
            throw new ArgumentException($"The starting model {fault}", nameof(modelParameters));

        double[] weights = new double[columns.Layout.Size];
        int[] keys = Keys;
        for (int j = 0; j < weights.Length; j++)
        {
            (int slot, int k) = Math.DivRem(j, keys.Length);
            weights[j] = slot < columns.Width ? modelParameters[keys[k]].Weights[slot] : modelParameters[keys[k]].Bias;
        }

        return weights;
    }
}
