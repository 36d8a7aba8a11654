using ACoder.ML;

namespace Microsoft.ML;

/// <summary>Adds the A-CODER trainers to <c>mlContext.BinaryClassification.Trainers</c>.</summary>
public static class ACoderCatalog
{
    /// <summary>Logistic regression by A-CODER: the one to use unless you have a reason not to.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="labelColumnName">The label column.</param>
    /// <param name="featureColumnName">The feature column, a vector of <see cref="float"/> with a known length.</param>
    /// <param name="exampleWeightColumnName">The column of example weights, if any.</param>
    /// <param name="l1Regularization">The L1 penalty on the mean loss. L-BFGS's value is this times the number of rows.</param>
    /// <param name="l2Regularization">The L2 penalty on the mean loss. With no L1, null learns it from the rows.</param>
    public static ACoderTrainer ACoder(
        this BinaryClassificationCatalog.BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.ACoder(LinearTrainerOptions.From<ACoderTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Logistic regression by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderTrainer ACoder(
        this BinaryClassificationCatalog.BinaryClassificationTrainers catalog, ACoderTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Logistic regression by VR-A-CODER, which samples rows. It draws from the context's seed.</summary>
    /// <inheritdoc cref="ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double, double?)"
    /// path="/param"/>
    public static ACoderTrainer VrACoder(
        this BinaryClassificationCatalog.BinaryClassificationTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.VrACoder(LinearTrainerOptions.From<ACoderTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Logistic regression by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderTrainer VrACoder(
        this BinaryClassificationCatalog.BinaryClassificationTrainers catalog, ACoderTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);
}
