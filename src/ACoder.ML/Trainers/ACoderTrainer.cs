using ACoder.ML.Training;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace ACoder.ML;

/// <summary>
/// Trains logistic regression with L1 and L2 penalties to a certified optimum. Features need no normalising and the
/// data needs no caching. Make one with <c>mlContext.BinaryClassification.Trainers.ACoder()</c> or <c>.VrACoder()</c>.
/// </summary>
/// <example>
/// <code>
/// ACoderTransformer model = mlContext.BinaryClassification.Trainers.ACoder(l1Regularization: 1e-4).Fit(data);
/// Console.WriteLine(model.Report);
/// </code>
/// </example>
public sealed partial class ACoderTrainer : ITrainerEstimator<ACoderTransformer, CalibratedLinearModel>
{
    private readonly ACoderTrainer<CalibratedLinearModel> _trainer;

    internal ACoderTrainer(object catalog, Options options, bool isVarianceReduced) =>
        _trainer = new(catalog, Family.Binary, options, isVarianceReduced);

    private ACoderTrainer(ACoderTrainer<CalibratedLinearModel> trainer) => _trainer = trainer;

    /// <summary>Says that the trainer wants no normalisation, calibration or caching.</summary>
    public TrainerInfo Info => _trainer.Info;

    /// <summary>Reads the data and trains on it. Several threads may call this at once.</summary>
    /// <param name="input">The training rows.</param>
    /// <returns>The model, with its <see cref="ACoderTransformer.Report"/>.</returns>
    public ACoderTransformer Fit(IDataView input) => new(_trainer.Fit(input));

    /// <summary>
    /// Trains from earlier weights, ours or ML.NET's. That only saves time: the optimum is the one that a cold start
    /// reaches, and nothing of the earlier data is remembered.
    /// </summary>
    /// <param name="input">The training rows.</param>
    /// <param name="modelParameters">The weights and the bias to start from.</param>
    public ACoderTransformer Fit(IDataView input, LinearModelParameters modelParameters) => new(_trainer.FitFrom(input, modelParameters));

    /// <summary>
    /// Trains from an earlier model, whose weights are matched to today's slots and classes by name. That only saves time.
    /// </summary>
    /// <param name="input">The training rows.</param>
    /// <param name="model">A linear model, or a chain that has one; freshly trained or loaded.</param>
    public ACoderTransformer Fit(IDataView input, ITransformer model) => new(_trainer.Fit(input, model));

    /// <summary>Reads the data once, and fits a falling sequence of penalties in place of this trainer's own two.</summary>
    /// <param name="input">The training rows.</param>
    /// <param name="options">The mix of L1 and L2, and the strengths. Null gives a lasso path of 100 points.</param>
    /// <returns>The certified fits, from the strongest penalty to the weakest.</returns>
    public IReadOnlyList<PathPoint> FitPath(IDataView input, PathOptions? options = null) => _trainer.FitPath(input, options);

    /// <summary>A trainer that picks its penalties along a path by stratified cross-validation, and refits on all the rows.</summary>
    /// <param name="options">The path, the folds and the rule. Null gives a lasso path, five folds and the best log-loss.</param>
    public ACoderTrainer WithCrossValidation(CrossValidationOptions? options = null) => new(_trainer.WithCrossValidation(options));

    /// <summary>A trainer that picks the strength of this mix of penalties by cross-validation, and refits on all the rows.</summary>
    /// <param name="l1Ratio">The share of L1: 0 for ridge, which is the quickest and suits text, and 1 for the lasso.</param>
    /// <param name="numberOfFolds">The number of folds.</param>
    public ACoderTrainer WithCrossValidation(double l1Ratio, int numberOfFolds = 5) =>
        new(_trainer.WithCrossValidation(l1Ratio, numberOfFolds));

    /// <summary>Checks the input columns, and adds Score, Probability and PredictedLabel.</summary>
    /// <param name="inputSchema">The shape of the training data.</param>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema) => _trainer.GetOutputSchema(inputSchema);

    /// <summary>This trainer as an estimator of ML.NET's own predictor alone, which cannot fill or centre features.</summary>
    public ITrainerEstimator<BinaryPredictionTransformer<CalibratedLinearModel>, CalibratedLinearModel> AsStandard() =>
        new StandardTrainer(this);

    private sealed class StandardTrainer(
        ACoderTrainer trainer) : ITrainerEstimator<BinaryPredictionTransformer<CalibratedLinearModel>, CalibratedLinearModel>
    {
        public TrainerInfo Info => trainer.Info;

        public BinaryPredictionTransformer<CalibratedLinearModel> Fit(IDataView input) =>
            (BinaryPredictionTransformer<CalibratedLinearModel>)trainer.Fit(input).Steps.RequireBare();

        public SchemaShape GetOutputSchema(SchemaShape inputSchema) => trainer.GetOutputSchema(inputSchema);
    }
}
