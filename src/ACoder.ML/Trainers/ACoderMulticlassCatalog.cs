using ACoder.ML;

namespace Microsoft.ML;

/// <summary>Adds the A-CODER trainers to <c>mlContext.MulticlassClassification.Trainers</c>.</summary>
public static class ACoderMulticlassCatalog
{
    /// <summary>Multinomial logistic regression by A-CODER.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderMulticlassTrainer ACoder(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.ACoder(LinearTrainerOptions.From<ACoderMulticlassTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Multinomial logistic regression by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderMulticlassTrainer ACoder(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog, ACoderMulticlassTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Multinomial logistic regression by VR-A-CODER, which samples rows.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderMulticlassTrainer VrACoder(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.VrACoder(LinearTrainerOptions.From<ACoderMulticlassTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Multinomial logistic regression by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderMulticlassTrainer VrACoder(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog, ACoderMulticlassTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);

    /// <summary>Multi-label logistic regression by A-CODER.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderMultiLabelTrainer ACoderMultiLabel(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.ACoderMultiLabel(LinearTrainerOptions.From<ACoderMultiLabelTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Multi-label logistic regression by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderMultiLabelTrainer ACoderMultiLabel(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog, ACoderMultiLabelTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Multi-label logistic regression by VR-A-CODER, which samples rows.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderMultiLabelTrainer VrACoderMultiLabel(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.VrACoderMultiLabel(LinearTrainerOptions.From<ACoderMultiLabelTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Multi-label logistic regression by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderMultiLabelTrainer VrACoderMultiLabel(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog, ACoderMultiLabelTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);
}
