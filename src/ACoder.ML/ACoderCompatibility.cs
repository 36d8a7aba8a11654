using System.Collections.Immutable;
using ACoder.ML;
using Microsoft.ML.Calibrators;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Microsoft.ML;

/// <summary>Overloads of the ML.NET calls that demand its own sealed transformer, so that they compile and work unchanged.</summary>
public static class ACoderCompatibility
{
    /// <summary>A multiclass trainer that fits one A-CODER model for each class against the rest.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="binaryEstimator">The trainer for each class.</param>
    /// <param name="labelColumnName">The key column of labels.</param>
    /// <param name="imputeMissingLabelsAsNegative">Whether a missing label counts as negative.</param>
    /// <param name="calibrator">A calibrator, which logistic regression does not need.</param>
    /// <param name="maximumCalibrationExampleCount">The most rows to calibrate on.</param>
    /// <param name="useProbabilities">Whether to compare probabilities rather than scores.</param>
    public static OneVersusAllTrainer OneVersusAll(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        ACoderTrainer binaryEstimator,
        string labelColumnName = "Label",
        bool imputeMissingLabelsAsNegative = false,
        IEstimator<ISingleFeaturePredictionTransformer<ICalibrator>>? calibrator = null,
        int maximumCalibrationExampleCount = 1_000_000_000,
        bool useProbabilities = true) =>
        catalog.OneVersusAll(binaryEstimator.AsStandard(), labelColumnName, imputeMissingLabelsAsNegative, calibrator,
            maximumCalibrationExampleCount, useProbabilities);

    /// <summary>The same model with another threshold on its score.</summary>
    /// <param name="catalog">The binary classification catalog.</param>
    /// <param name="model">The model.</param>
    /// <param name="threshold">The score, not the probability, above which the prediction is positive.</param>
    public static BinaryPredictionTransformer<CalibratedLinearModel> ChangeModelThreshold(
        this BinaryClassificationCatalog catalog, ACoderTransformer model, float threshold) =>
        catalog.ChangeModelThreshold(model.AsStandard(), threshold);

    /// <summary>Permutation feature importance by slot name.</summary>
    /// <param name="catalog">The binary classification catalog.</param>
    /// <param name="model">The model.</param>
    /// <param name="data">Rows that already have the feature column.</param>
    /// <param name="labelColumnName">The Boolean label column.</param>
    /// <param name="useFeatureWeightFilter">Whether to leave out features whose weight is zero.</param>
    /// <param name="numberOfExamplesToUse">The most rows to use, or null for all.</param>
    /// <param name="permutationCount">The permutations of each feature.</param>
    public static ImmutableDictionary<string, BinaryClassificationMetricsStatistics> PermutationFeatureImportanceNonCalibrated(
        this BinaryClassificationCatalog catalog,
        ACoderTransformer model,
        IDataView data,
        string labelColumnName = "Label",
        bool useFeatureWeightFilter = false,
        int? numberOfExamplesToUse = null,
        int permutationCount = 1) =>
        catalog.PermutationFeatureImportanceNonCalibrated(
            model.AsStandard(), model.OrderLabel(data), labelColumnName, useFeatureWeightFilter, numberOfExamplesToUse, permutationCount);

    /// <summary>Permutation feature importance by slot name, for the model that ends a chain.</summary>
    /// <inheritdoc cref="PermutationFeatureImportanceNonCalibrated(BinaryClassificationCatalog, ACoderTransformer,
    /// IDataView, string, bool, int?, int)"
    /// path="/param"/>
    public static ImmutableDictionary<string, BinaryClassificationMetricsStatistics> PermutationFeatureImportanceNonCalibrated(
        this BinaryClassificationCatalog catalog,
        TransformerChain<ACoderTransformer> model,
        IDataView data,
        string labelColumnName = "Label",
        bool useFeatureWeightFilter = false,
        int? numberOfExamplesToUse = null,
        int permutationCount = 1) =>
        catalog.PermutationFeatureImportanceNonCalibrated(
            model.LastTransformer, data, labelColumnName, useFeatureWeightFilter, numberOfExamplesToUse, permutationCount);

    /// <summary>Permutation feature importance by slot name, for the last predictor in a chain.</summary>
    /// <typeparam name="TLast">The type of the chain's last step.</typeparam>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The chain.</param>
    /// <param name="data">Rows that already have the feature column.</param>
    /// <param name="labelColumnName">The label column.</param>
    /// <param name="useFeatureWeightFilter">Whether to leave out features whose weight is zero.</param>
    /// <param name="numberOfExamplesToUse">The most rows to use, or null for all.</param>
    /// <param name="permutationCount">The permutations of each feature.</param>
    public static ImmutableDictionary<string, RegressionMetricsStatistics> PermutationFeatureImportance<TLast>(
        this RegressionCatalog catalog,
        TransformerChain<TLast> model,
        IDataView data,
        string labelColumnName = "Label",
        bool useFeatureWeightFilter = false,
        int? numberOfExamplesToUse = null,
        int permutationCount = 1)
        where TLast : class, ITransformer => PermutationFeatureImportanceExtensions.PermutationFeatureImportance(
            catalog, model.AsStandard(), data, labelColumnName, useFeatureWeightFilter, numberOfExamplesToUse, permutationCount);

    /// <summary>Permutation feature importance by slot name, for the last predictor in a chain.</summary>
    /// <typeparam name="TLast">The type of the chain's last step.</typeparam>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">The chain.</param>
    /// <param name="data">Rows that already have the feature column.</param>
    /// <param name="labelColumnName">The label column.</param>
    /// <param name="useFeatureWeightFilter">Whether to leave out features whose weight is zero.</param>
    /// <param name="numberOfExamplesToUse">The most rows to use, or null for all.</param>
    /// <param name="permutationCount">The permutations of each feature.</param>
    public static ImmutableDictionary<string, MulticlassClassificationMetricsStatistics> PermutationFeatureImportance<TLast>(
        this MulticlassClassificationCatalog catalog,
        TransformerChain<TLast> model,
        IDataView data,
        string labelColumnName = "Label",
        bool useFeatureWeightFilter = false,
        int? numberOfExamplesToUse = null,
        int permutationCount = 1)
        where TLast : class, ITransformer => PermutationFeatureImportanceExtensions.PermutationFeatureImportance(
            catalog, model.AsStandard(), data, labelColumnName, useFeatureWeightFilter, numberOfExamplesToUse, permutationCount);

    /// <summary>The same model or chain, with ML.NET's own transformer in place of each of ours, for the calls that demand it.</summary>
    /// <param name="model">Any transformer.</param>
    public static ITransformer AsStandard(this ITransformer model) => model switch
    {
        null => throw new ArgumentNullException(nameof(model)),
        IFittedTransformer ours => ours.Standard,
        IEnumerable<ITransformer> chain => new TransformerChain<ITransformer>([.. chain.SelectMany(StandardSteps)]),
        _ => model,
    };

    private static IEnumerable<ITransformer> StandardSteps(ITransformer step) =>
        step is IEnumerable<ITransformer> chain ? chain.SelectMany(StandardSteps) : [step.AsStandard()];
}
