using System.Text.Json.Serialization;
using ACoder.ML.Training;
using Microsoft.ML.Trainers;

namespace ACoder.ML;

/// <summary>
/// Multinomial logistic regression: one softmax model, with weights and a bias for every class.
/// Make one with <c>mlContext.MulticlassClassification.Trainers.ACoder()</c>.
/// </summary>
public sealed class ACoderMulticlassTrainer : ACoderTrainer<MaximumEntropyModelParameters>
{
    internal ACoderMulticlassTrainer(object catalog, Options options, bool isVarianceReduced)
        : base(catalog, Family.Multiclass, options, isVarianceReduced)
    {
    }

    /// <summary>The trainer's settings. Its label is a key.</summary>
    [JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
    public sealed class Options : LinearTrainerOptions
    {
        /// <summary>
        /// Whether a feature enters or leaves the model for all classes at once: L1 then applies to the length of its weights.
        /// </summary>
        public bool SelectFeaturesJointly { get; set; }

        internal override OwnOptions Own => new() { SelectFeaturesJointly = SelectFeaturesJointly };
    }
}
