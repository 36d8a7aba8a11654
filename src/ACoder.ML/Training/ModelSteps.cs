using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Problems;
using Microsoft.ML;
using Microsoft.ML.Transforms;

namespace ACoder.ML.Training;

/// <summary>What a fitted model is made of.</summary>
/// <param name="Label">The step for the label.</param>
/// <param name="Scoring">Any steps for the features, and then the predictor.</param>
/// <param name="Bare">The predictor for the user's features, with no steps. One on centred features has other biases.</param>
internal sealed record ModelSteps(LabelStep Label, ITransformer[] Scoring, ISingleFeaturePredictionTransformer<object> Bare)
{
    // The bare predictor will do while its rounding moves a log-odds by less than this.
    private const double HarmlessError = 0.01;

    public ITransformer[] Saved => Label.IsNeeded ? [Label, .. Scoring] : Scoring;

    /// <summary>For ML.NET's trainers of several classes, which keep nothing of a binary model but its parameters.</summary>
    public ITransformer RequireBare()
    {
        string features = Bare.FeatureColumnName;
        if (Scoring[0] is MissingValueReplacingTransformer)
            throw Refuse("has missing values", $"ReplaceMissingValues(\"{features}\")");

        string prepared = ((ISingleFeaturePredictionTransformer<object>)Scoring[^1]).FeatureColumnName;
        IReadOnlyList<float> centres = FeatureSteps.CentresOf(Scoring[0], prepared);
        double terms = centres.Zip(LinearScore.Of(Bare.Model)![0].Weights, (centre, weight) => Math.Abs((double)centre * weight)).Sum();
        return TrainingSet.SinglePrecision * terms <= HarmlessError ? Bare
            : throw Refuse("has values too far from zero for single precision", $"NormalizeMeanVariance(\"{features}\", fixZero: false)");
    }

    private InvalidOperationException Refuse(string fault, string step) => new(
        $"The feature column '{Bare.FeatureColumnName}' {fault}, and OneVersusAll, PairwiseCoupling and a trainer's AsStandard cannot " +
        $"keep the step that mends that. Use MulticlassClassification.Trainers.ACoder, or put mlContext.Transforms.{step} first.");
}
