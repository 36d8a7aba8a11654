using System.Text.Json.Serialization;
using ACoder.ML.Training;
using Microsoft.ML.Trainers;

namespace ACoder.ML;

/// <summary>
/// Logistic regression for any number of labels to a row. Each label's weights are those of its own binary fit. The model adds the
/// vectors Score, Probability and PredictedLabel. Make one with <c>mlContext.MulticlassClassification.Trainers.ACoderMultiLabel()</c>.
/// </summary>
public sealed class ACoderMultiLabelTrainer : ACoderTrainer<LinearMulticlassModelParameters>
{
    internal ACoderMultiLabelTrainer(object catalog, Options options, bool isVarianceReduced)
        : base(catalog, Family.MultiLabel, options, isVarianceReduced)
    {
    }

    /// <summary>The trainer's settings. Its label is a vector of keys, or one of Booleans or 0/1 numbers with a known length.</summary>
    [JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
    public sealed class Options : LinearTrainerOptions
    {
        internal override OwnOptions Own => new();
    }
}
