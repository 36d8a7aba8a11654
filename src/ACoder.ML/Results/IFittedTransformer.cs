using ACoder.ML.Statistics;
using Microsoft.ML;

namespace ACoder.ML;

/// <summary>One of ML.NET's transformers, with what its fit knew beyond the weights.</summary>
internal interface IFittedTransformer : ITransformer, IPrintable
{
    /// <summary>What it saves as: any steps for the label and the features, and then the predictor.</summary>
    ITransformer[] StandardSteps { get; }

    Inference Inference { get; }

    TrainingReport Report { get; }

    void Attach(CrossValidationCurve curve);

    Printout IPrintable.Print() => new Printout().Paragraph(Report.ToString()).Add(this.GetCoefficients().PrintRows())
        .Paragraph(Inference.Fit is null ? null : new ModelStatistics(Inference).ToString());
}
