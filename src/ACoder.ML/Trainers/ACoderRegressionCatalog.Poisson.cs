using ACoder.ML;

namespace Microsoft.ML;

public static partial class ACoderRegressionCatalog
{
    /// <summary>Poisson regression by A-CODER.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderPoissonTrainer ACoderPoisson(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.ACoderPoisson(LinearTrainerOptions.From<ACoderPoissonTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Poisson regression by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderPoissonTrainer ACoderPoisson(
        this RegressionCatalog.RegressionTrainers catalog, ACoderPoissonTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Poisson regression by VR-A-CODER, which samples rows.</summary>
    /// <inheritdoc cref="ACoderCatalog.ACoder(BinaryClassificationCatalog.BinaryClassificationTrainers, string, string, string, double,
    /// double?)" path="/param"/>
    public static ACoderPoissonTrainer VrACoderPoisson(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null) =>
        catalog.VrACoderPoisson(LinearTrainerOptions.From<ACoderPoissonTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization));

    /// <summary>Poisson regression by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderPoissonTrainer VrACoderPoisson(
        this RegressionCatalog.RegressionTrainers catalog, ACoderPoissonTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);
}
