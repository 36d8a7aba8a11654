using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Kernels;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using ACoder.ML.Storage;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Training;

/// <summary>Goes between the solver's coefficients and ML.NET's models, for one schema. It can outlive the fit.</summary>
internal sealed class ModelFactory(MLNetHost host, Family family, DataViewSchema schema, TrainingInput input, SlotFacts slotFacts)
{
    // A model of several scores with more weights than this leaves out the slots that were dropped, if they are most.
    private const int MostDenseWeights = 1 << 25;

    // This many scores are copied in one sweep, which then reads whole cache lines.
    private const int ScoresAtATime = 16;

    private readonly ColumnMap? _map = input.Map;

    /// <summary>The model's score for each of the solver's.</summary>
    private readonly int[] _keys = input.Classes?.Keys ?? [0];
    private readonly int _scoreCount = input.Classes?.ClassOfKey.Length ?? 1;

    public MLNetHost Host => host;

    public DataViewSchema Schema => schema;

    public SlotFacts Slots => slotFacts;

    public ClassCensus? Classes { get; } = input.Classes;

    public InputColumns Columns { get; } = input.Columns;

    /// <summary>The shape of the solver's coefficients.</summary>
    public RowLayout Layout { get; } = input.Rows.Layout;

    /// <summary>For a binary label that is a key.</summary>
    public LabelOrder? LabelOrder { get; } =
        input.Columns is { LabelKind: LabelKind.Binary, Label.Type: KeyDataViewType } ? new LabelOrder(input.Columns.Label.Name) : null;

    public IFittedTransformer Create(float[] coefficients, TrainingReport report, Inference inference, float[]? thresholds = null)
    {
        LinearScore[] scores = ToScores(coefficients);
        for (int k = 0; k < thresholds?.Length; k++)
            scores[_keys[k]] = scores[_keys[k]] with { Threshold = thresholds[k] };
        return family.CreateTransformer(this, scores, report, inference);
    }

    /// <summary>Of the weights that were fitted.</summary>
    public int CountNonZero(Solution solution) =>
        (_map?.CountNonZero(solution.Coefficients, Layout.Scores) ?? solution.NonZeroWeights(Layout)) - Slots.OffsetCount * Layout.Scores;

    /// <summary>The same from a count over the solver's columns. Slots are merged only under a ridge, which keeps them all.</summary>
    public double CountNonZero(double ofColumns) =>
        (_map?.PenaltyFactors is null ? ofColumns : ofColumns * _map.KeptSlots / Layout.Width) - Slots.OffsetCount * Layout.Scores;

    public LinearScore[] ToScores(float[] coefficients)
    {
        int[]? slots = SparseSlots();
        int count = slots?.Length ?? Columns.Width;
        LinearScore Score(float[] weights, float bias) =>
            slots is null ? new(weights, bias) : new(new VBuffer<float>(Columns.Width, count, weights, slots), bias);

        var scores = new LinearScore[_scoreCount];
        if (scores.Length > _keys.Length)
            Array.Fill(scores, Score(new float[count], Classes!.AbsentBias));
        for (int first = 0; first < _keys.Length; first += ScoresAtATime)
        {
            float[][] weights = new float[Math.Min(ScoresAtATime, _keys.Length - first)][];
            for (int k = 0; k < weights.Length; k++)
            {
                weights[k] = new float[count];
                scores[_keys[first + k]] = Score(weights[k], Layout.HasBias ? coefficients[Layout.WeightCount + first + k] : 0);
            }

            Copy(coefficients.AsSpan(first), slots, weights);
        }

        return scores;
    }

    /// <summary>The solver's coefficients for a model that the user gave to start from.</summary>
    public double[] ToCoefficients(LinearScore[] modelParameters)
    {
        int width = modelParameters[0].Buffer.Length;
        string? fault = width != Columns.Width
            ? $"has {width} weights, but the feature column '{Columns.Features.Name}' has {Columns.Width} slots. " +
                "Featurise with the transformer that the model was trained on."
            : modelParameters.Length != _scoreCount
            ? $"has {modelParameters.Length} classes, but the label column '{Columns.Label.Name}' has {_scoreCount}. " +
                "Map the label as before."
            : !modelParameters.All(score => float.IsFinite(score.Bias) && score.Buffer.Items().All(item => float.IsFinite(item.Value)))
            ? "has a weight or a bias that is not finite. Fit without it."
            : null;
        if (fault is not null)
            throw new ArgumentException($"The starting model {fault}", nameof(modelParameters));

        double[] coefficients = new double[Layout.Size];
        for (int k = 0; k < _keys.Length; k++)
        {
            LinearScore score = modelParameters[_keys[k]];
            foreach ((int slot, float weight) in score.Buffer.Items())
            {
                if ((_map?.Of(slot).Column ?? slot) is >= 0 and int column)
                    coefficients[column * _keys.Length + k] += _map?.Reduce(slot, weight) ?? weight;
            }

            if (Layout.HasBias)
                coefficients[Layout.WeightCount + k] = score.Bias;
        }

        return coefficients;
    }

    /// <summary>The slots that a sparse model has, or null for a dense one.</summary>
    private int[]? SparseSlots()
    {
        if (_map is null || _scoreCount == 1 || (long)Columns.Width * _scoreCount <= MostDenseWeights)
            return null;
        int[] slots = [.. Enumerable.Range(0, Columns.Width).Where(slot => _map.Of(slot).Column >= 0)];
        return 2 * slots.Length < Columns.Width ? slots : null;
    }

    [MethodImpl(Compile.Hot)]
    private void Copy(ReadOnlySpan<float> coefficients, int[]? slots, float[][] weights)
    {
        for (int place = 0, scores = Layout.Scores; place < weights[0].Length; place++)
        {
            int slot = slots?[place] ?? place;
            (int column, double share) = _map?.Of(slot) ?? (slot, 1);
            for (int k = 0; column >= 0 && k < weights.Length; k++)
                weights[k][place] = (float)(share * Vectors.Widen(coefficients[column * scores + k]));
        }
    }
}
