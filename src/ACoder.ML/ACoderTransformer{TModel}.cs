using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Statistics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML;

/// <summary>
/// A trained linear model. It saves as ML.NET's own transformer, so the file loads where only Microsoft.ML is installed.
/// </summary>
/// <typeparam name="TModel">ML.NET's type for the model's parameters.</typeparam>
[TypeFormatterSource(typeof(NotebookFormatter))]
public sealed class ACoderTransformer<TModel> : ISingleFeaturePredictionTransformer<TModel>, IFittedTransformer
    where TModel : class
{
    private readonly ISingleFeaturePredictionTransformer<TModel> _standard;
    private readonly LabelOrder? _labelOrder;
    private readonly Inference _inference;

    internal ACoderTransformer(
        ISingleFeaturePredictionTransformer<TModel> standard, LabelOrder? labelOrder, TrainingReport report, Inference inference)
    {
        _standard = standard;
        _labelOrder = labelOrder;
        _inference = inference;
        Report = report;
    }

    /// <summary>The model, with its weights and biases.</summary>
    public TModel Model => _standard.Model;

    /// <inheritdoc cref="ACoderTransformer.Report"/>
    public TrainingReport Report { get; }

    /// <summary>How the penalty was chosen, if the trainer came from <c>WithCrossValidation</c>.</summary>
    public CrossValidationCurve? CrossValidation { get; private set; }

    /// <inheritdoc cref="ACoderTransformer.FeatureColumnName"/>
    public string FeatureColumnName => _standard.FeatureColumnName;

    /// <inheritdoc cref="ACoderTransformer.FeatureColumnType"/>
    public DataViewType FeatureColumnType => _standard.FeatureColumnType;

    /// <inheritdoc/>
    public bool IsRowToRowMapper => _standard.IsRowToRowMapper;

    ITransformer IFittedTransformer.Standard => _standard;

    Inference IFittedTransformer.Inference => _inference;

    /// <inheritdoc cref="ACoderTransformer.AsStandard"/>
    public ISingleFeaturePredictionTransformer<TModel> AsStandard() => _standard;

    /// <inheritdoc/>
    public IDataView Transform(IDataView input) => _standard.Transform(OrderLabel(input));

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => StepsFor(inputSchema).GetOutputSchema(inputSchema);

    /// <inheritdoc/>
    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema) => StepsFor(inputSchema).GetRowToRowMapper(inputSchema);

    /// <inheritdoc cref="ACoderTransformer.ToString"/>
    public override string ToString() => ((IPrintable)this).Print().ToString();

    void IFittedTransformer.Attach(CrossValidationCurve curve) => CrossValidation = curve;

    void ICanSaveModel.Save(ModelSaveContext ctx) => _standard.Save(ctx);

    internal IDataView OrderLabel(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        return _labelOrder?.For(input.Schema)?.Transform(input) ?? input;
    }

    private ITransformer StepsFor(DataViewSchema inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        return _labelOrder?.For(inputSchema) is { } swap ? swap.Append(_standard) : _standard;
    }
}
