using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Losses;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;
using static ACoder.ML.CrossValidationMetric;

namespace ACoder.ML.Training;

/// <summary>All that differs between the trainers: the label, the loss, the metrics, and ML.NET's type for the model.</summary>
internal abstract class Family(LabelKind labels, Likelihood likelihood, params CrossValidationMetric[] metrics)
{
    public static Family Binary { get; } = new BinaryFamily();

    public static Family Multiclass { get; } = new MulticlassFamily();

    public static Family LeastSquares { get; } =
        new RegressionFamily<Losses.SquaredLoss, LinearRegressionModelParameters>(LabelKind.Number, Likelihood.Normal, MeanSquaredError);

    public static Family Poisson { get; } =
        new RegressionFamily<Losses.PoissonLoss, PoissonRegressionModelParameters>(LabelKind.Count, Likelihood.Poisson, PoissonDeviance);

    public LabelKind Labels => labels;

    public Likelihood Likelihood => likelihood;

    /// <summary>What cross-validation may measure. The first is the loss itself.</summary>
    public CrossValidationMetric[] Metrics => metrics;

    /// <summary>The loss's type, which is known before any row is.</summary>
    public abstract Type LossType { get; }

    public abstract Loss CreateLoss(TrainingInput input);

    public abstract SchemaShape AddPredictionColumns(SchemaShape input, string label);

    public abstract IFittedTransformer CreateTransformer(
        ModelFactory factory, LinearScore[] scores, TrainingReport report, Inference inference);

    public abstract PathPoint CreatePoint(double strength, Solution solution, TrainingReport report, ModelFactory factory);

    private sealed class BinaryFamily() : Family(
        LabelKind.Binary, Likelihood.Categorical, CrossValidationMetric.LogLoss, AreaUnderRocCurve, Accuracy)
    {
        public override Type LossType => typeof(ScalarLoss<LogisticLoss>);

        public override Loss CreateLoss(TrainingInput input) => new ScalarLoss<LogisticLoss>();

        public override SchemaShape AddPredictionColumns(SchemaShape input, string label) => MLNetHost.AddPredictionColumns(
            input, new MLContext(0).BinaryClassification.Trainers.LbfgsLogisticRegression(), BooleanDataViewType.Instance, null);

        public override IFittedTransformer CreateTransformer(
            ModelFactory factory, LinearScore[] scores, TrainingReport report, Inference inference) =>
            new ACoderTransformer(
                factory.Host.CreateBinary(scores[0], factory.Schema, factory.Columns.Features.Name), factory.LabelOrder, report, inference);

        public override PathPoint CreatePoint(double strength, Solution solution, TrainingReport report, ModelFactory factory) =>
            new(strength, solution, report, factory);
    }

    private sealed class RegressionFamily<TLoss, TModel>(LabelKind labels, Likelihood likelihood, CrossValidationMetric own)
        : Family(labels, likelihood, own, MeanAbsoluteError)
        where TLoss : struct, Losses.IScalarLoss
        where TModel : RegressionModelParameters
    {
        public override Type LossType => typeof(ScalarLoss<TLoss>);

        public override Loss CreateLoss(TrainingInput input) => new ScalarLoss<TLoss>();

        public override SchemaShape AddPredictionColumns(SchemaShape input, string label) =>
            MLNetHost.AddPredictionColumns(
                input, new MLContext(0).Regression.Trainers.LbfgsPoissonRegression(), NumberDataViewType.Single, null);

        public override IFittedTransformer CreateTransformer(
            ModelFactory factory, LinearScore[] scores, TrainingReport report, Inference inference) =>
            new ACoderTransformer<TModel>(
                factory.Host.CreateRegression<TModel>(scores[0], factory.Schema, factory.Columns.Features.Name), report, inference);

        public override PathPoint CreatePoint(double strength, Solution solution, TrainingReport report, ModelFactory factory) =>
            new PathPoint<TModel>(strength, solution, report, factory);
    }

    private sealed class MulticlassFamily() : Family(LabelKind.Class, Likelihood.Categorical, CrossValidationMetric.LogLoss, Accuracy)
    {
        public override Type LossType => typeof(SoftmaxLoss);

        public override Loss CreateLoss(TrainingInput input) => new SoftmaxLoss(input.Classes!.Shares);

        public override SchemaShape AddPredictionColumns(SchemaShape input, string label) => MLNetHost.AddPredictionColumns(
            input, new MLContext(0).MulticlassClassification.Trainers.LbfgsMaximumEntropy(), NumberDataViewType.UInt32,
            input.Last(column => column.Name == label));

        public override IFittedTransformer CreateTransformer(
            ModelFactory factory, LinearScore[] scores, TrainingReport report, Inference inference)
        {
            InputColumns columns = factory.Columns;
            return new ACoderTransformer<MaximumEntropyModelParameters>(
                factory.Host.CreateMulticlass(
                    scores, LabelClasses.KeyValues(columns.Label), factory.Schema, columns.Features.Name, columns.Label.Name),
                report,
                inference);
        }

        public override PathPoint CreatePoint(double strength, Solution solution, TrainingReport report, ModelFactory factory) =>
            new PathPoint<MaximumEntropyModelParameters>(strength, solution, report, factory);
    }
}
