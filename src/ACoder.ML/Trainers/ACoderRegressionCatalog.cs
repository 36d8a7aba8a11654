using ACoder.ML;

namespace Microsoft.ML;

/// <summary>Adds the A-CODER trainers to <c>mlContext.Regression.Trainers</c>.</summary>
public static partial class ACoderRegressionCatalog
{
    /// <summary>Least squares by A-CODER.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderRegressionTrainer ACoder(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.ACoder(LinearTrainerOptions.From<ACoderRegressionTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Least squares by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderRegressionTrainer ACoder(
        this RegressionCatalog.RegressionTrainers catalog, ACoderRegressionTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Least squares by VR-A-CODER, which samples rows.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderRegressionTrainer VrACoder(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.VrACoder(LinearTrainerOptions.From<ACoderRegressionTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Least squares by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderRegressionTrainer VrACoder(
        this RegressionCatalog.RegressionTrainers catalog, ACoderRegressionTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);
}
