using ACoder.ML.Input;
using ACoder.ML.Interop;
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
    private readonly MLNetHost _host;
    private readonly Options _options;
    private readonly bool _isVarianceReduced;

    internal ACoderTrainer(MLNetHost host, Options options, bool isVarianceReduced)
    {
        ArgumentNullException.ThrowIfNull(options);
        (_host, _options, _isVarianceReduced) = (host, options.Copy(), isVarianceReduced);
        OptionRules.Check(_options, isVarianceReduced);
    }

    /// <summary>Says that the trainer wants no normalisation, calibration or caching.</summary>
    public TrainerInfo Info => MLNetHost.CreateTrainerInfo();

    /// <summary>Reads the data and trains on it. Several threads may call this at once.</summary>
    /// <param name="input">The training rows.</param>
    /// <returns>The model, with its <see cref="ACoderTransformer.Report"/>.</returns>
    public ACoderTransformer Fit(IDataView input)
    {
        using FitSession session = Open(input);
        return session.Fit();
    }

    /// <summary>Checks the input columns, and adds Score, Probability and PredictedLabel.</summary>
    /// <param name="inputSchema">The shape of the training data.</param>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        InputColumns.Check(inputSchema, _options);
        return MLNetHost.AddPredictionColumns(inputSchema);
    }

    /// <summary>This trainer as an estimator of ML.NET's own transformer type, which has no report.</summary>
    public ITrainerEstimator<BinaryPredictionTransformer<CalibratedLinearModel>, CalibratedLinearModel> AsStandard() => new StandardTrainer(this);

    internal FitSession Open(IDataView input) => new(_host, _options, _isVarianceReduced, input);

    private sealed class StandardTrainer(ACoderTrainer trainer) : ITrainerEstimator<BinaryPredictionTransformer<CalibratedLinearModel>, CalibratedLinearModel>
    {
        public TrainerInfo Info => trainer.Info;

        public BinaryPredictionTransformer<CalibratedLinearModel> Fit(IDataView input) => trainer.Fit(input).AsStandard();

        public SchemaShape GetOutputSchema(SchemaShape inputSchema) => trainer.GetOutputSchema(inputSchema);
    }
}
