using ACoder.ML;

namespace Microsoft.ML;

public static partial class ACoderRegressionCatalog
{
    /// <summary>Tweedie or Gamma regression by A-CODER.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="labelColumnName">The column of amounts.</param>
    /// <param name="featureColumnName">A vector of Single with a known length.</param>
    /// <param name="exampleWeightColumnName">An optional column of weights.</param>
    /// <param name="l1Regularization">The L1 penalty on the mean loss.</param>
    /// <param name="l2Regularization">The L2 penalty on the mean loss. With no L1, null learns it from the rows.</param>
    /// <param name="power">The label's variance grows as its mean to this power, from 1 (Poisson) to 2 (Gamma).</param>
    public static ACoderTweedieTrainer ACoderTweedie(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null,
        double power = ACoderTweedieTrainer.UsualPower) =>
        catalog.ACoderTweedie(LinearTrainerOptions.From<ACoderTweedieTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization).WithPower(power));

    /// <summary>Tweedie or Gamma regression by A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderTweedieTrainer ACoderTweedie(
        this RegressionCatalog.RegressionTrainers catalog, ACoderTweedieTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: false);

    /// <summary>Tweedie or Gamma regression by VR-A-CODER, which samples rows.</summary>
    /// <inheritdoc cref="ACoderTweedie(RegressionCatalog.RegressionTrainers, string, string, string, double, double?, double)"
    /// path="/param"/>
    public static ACoderTweedieTrainer VrACoderTweedie(
        this RegressionCatalog.RegressionTrainers catalog,
        string labelColumnName = "Label",
        string featureColumnName = "Features",
        string? exampleWeightColumnName = null,
        double l1Regularization = 0,
        double? l2Regularization = null,
        double power = ACoderTweedieTrainer.UsualPower) =>
        catalog.VrACoderTweedie(LinearTrainerOptions.From<ACoderTweedieTrainer.Options>(
            labelColumnName, featureColumnName, exampleWeightColumnName, l1Regularization, l2Regularization).WithPower(power));

    /// <summary>Tweedie or Gamma regression by VR-A-CODER, with every option.</summary>
    /// <param name="catalog">The trainer catalog.</param>
    /// <param name="options">The options, which are copied.</param>
    public static ACoderTweedieTrainer VrACoderTweedie(
        this RegressionCatalog.RegressionTrainers catalog, ACoderTweedieTrainer.Options options) =>
        new(catalog, options, isVarianceReduced: true);
}
