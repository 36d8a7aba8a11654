using ACoder.ML.Statistics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML;

/// <summary>
/// A trained model, which adds Score, Probability and PredictedLabel. It saves as ML.NET's own transformer, so the
/// file loads where only Microsoft.ML is installed.
/// </summary>
public sealed class ACoderTransformer : ISingleFeaturePredictionTransformer<CalibratedLinearModel>
{
    private readonly BinaryPredictionTransformer<CalibratedLinearModel> _standard;

    internal ACoderTransformer(BinaryPredictionTransformer<CalibratedLinearModel> standard, TrainingReport report, StandardErrors errors) =>
        (_standard, Report, Errors) = (standard, report, errors);

    /// <summary>The model. Its <c>SubModel</c> has the weights and the bias.</summary>
    public CalibratedLinearModel Model => _standard.Model;

    /// <summary>What the fit did, and its proof of optimality.</summary>
    public TrainingReport Report { get; }

    /// <summary>How the penalty was chosen, if the trainer came from <see cref="ACoderTrainer.WithCrossValidation"/>.</summary>
    public CrossValidationCurve? CrossValidation { get; internal set; }

    /// <summary>The name of the feature column.</summary>
    public string FeatureColumnName => _standard.FeatureColumnName;

    /// <summary>The type of the feature column.</summary>
    public DataViewType FeatureColumnType => _standard.FeatureColumnType;

    /// <inheritdoc/>
    public bool IsRowToRowMapper => ((ITransformer)_standard).IsRowToRowMapper;

    internal StandardErrors Errors { get; }

    /// <summary>The same model as ML.NET's own transformer type, for the calls that demand it.</summary>
    public BinaryPredictionTransformer<CalibratedLinearModel> AsStandard() => _standard;

    /// <inheritdoc/>
    public IDataView Transform(IDataView input) => _standard.Transform(input);

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => _standard.GetOutputSchema(inputSchema);

    /// <inheritdoc/>
    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema) => ((ITransformer)_standard).GetRowToRowMapper(inputSchema);

    void ICanSaveModel.Save(ModelSaveContext ctx) => ((ICanSaveModel)_standard).Save(ctx);
}
