using ACoder.ML;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Statistics;
using ACoder.ML.Training;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace Microsoft.ML;

/// <summary>Reads the coefficients and the report of a linear model.</summary>
public static class CoefficientExtensions
{
    /// <summary>The weights by slot name and, for an unpenalised fit, their standard errors and the model's statistics.</summary>
    /// <param name="model">A linear model, a OneVersusAll of them, or a chain that has one; freshly trained or loaded. In a chain
    /// the last linear predictor is taken.</param>
    /// <param name="confidenceLevel">The level of the confidence intervals.</param>
    public static CoefficientTable GetCoefficients(this ITransformer model, double confidenceLevel = 0.95)
    {
        ArgumentNullException.ThrowIfNull(model);
        Rules.Require(confidenceLevel is > 0 and < 1, confidenceLevel, "it must be above 0 and below 1");
        ISingleFeaturePredictionTransformer<object>? predictor = null;
        LinearScore[]? scores = null;
        foreach (ISingleFeaturePredictionTransformer<object> step in Chains.LastFirst<ISingleFeaturePredictionTransformer<object>>(model))
            (predictor, scores) = scores is null ? (step, LinearScore.Of(step.Model)) : (predictor, scores);
        if (predictor is null || scores is null)
        {
            throw new ArgumentException(
                "The model has no linear predictor. Pass the result of a linear trainer, or a chain that has one.", nameof(model));
        }

        var ours = predictor as IFittedTransformer;
        ITransformer scorer = Chains.LastFirst<ISingleFeaturePredictionTransformer<object>>(ours?.Standard ?? predictor).First();
        DataViewSchema schema = MLNetHost.TrainSchema(scorer);
        string[] names = InputColumns.DisplayNames(schema[predictor.FeatureColumnName]);
        string[]? classes = scores.Length > 1
            ? LabelClasses.KeyNames(scorer.GetOutputSchema(schema).Last(column => column.Type is KeyDataViewType)) : null;
        Inference inference = ours?.Inference ?? (scores.Length > 1 ? Inference.Multiclass : Inference.NotSaved);
        Link link = predictor.Model switch
        {
            PoissonRegressionModelParameters => Link.Log,
            LinearMulticlassModelParameters when ours is not null => Link.Logit,
            RegressionModelParameters or LinearMulticlassModelParametersBase => Link.Other,
            _ => Link.Logit,
        };
        return new CoefficientTable([.. scores.Select(
            (score, k) => new CoefficientRows(names, score, inference, confidenceLevel) { ClassName = classes?[k], Link = link })]);
    }

    /// <summary>What the fit did, and its proof.</summary>
    /// <param name="model">A model that one of these trainers has just made, or a chain that has one anywhere. Of several, the last is
    /// taken.</param>
    public static TrainingReport GetReport(this ITransformer model)
    {
        ArgumentNullException.ThrowIfNull(model);
        return Chains.LastFirst<IFittedTransformer>(model).FirstOrDefault()?.Report ?? throw new ArgumentException(
            "The model has no report. Only what an ACoder trainer's Fit returns has one, alone or in a chain: a report is not saved " +
            "with a model, nor kept by AsStandard or OneVersusAll. Call GetReport on the fitted pipeline before saving it.",
            nameof(model));
    }
}
