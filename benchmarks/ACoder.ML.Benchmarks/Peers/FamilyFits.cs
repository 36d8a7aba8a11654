using ACoder.ML.Interop;
using Microsoft.ML.Trainers;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Our trainer and ML.NET's for one data set's loss.</summary>
internal sealed class FamilyFits(FamilyData data, bool selectsJointly = false)
{
    private readonly MLContext _ml = new(seed: 1);

    /// <summary>The smallest L1 that selects nothing.</summary>
    public double LargestL1()
    {
        var one = new PathOptions { NumberOfPoints = 1 };
        IDataView view = data.View(_ml);
        return data.Kind switch
        {
            Kind.Multinomial => _ml.MulticlassClassification.Trainers
                .ACoder(new ACoderMulticlassTrainer.Options { LabelColumnName = "Key", StandardizePenalty = false })
                .FitPath(view, one)[0].Strength,
            Kind.Gaussian => _ml.Regression.Trainers
                .ACoder(new ACoderRegressionTrainer.Options { StandardizePenalty = false }).FitPath(view, one)[0].Strength,
            _ => _ml.Regression.Trainers
                .ACoderPoisson(new ACoderPoissonTrainer.Options { ExampleWeightColumnName = "Weight", StandardizePenalty = false })
                .FitPath(view, one)[0].Strength,
        };
    }

    public (Fit Fit, TrainingReport Report) Ours(double l1, double l2, double tolerance)
    {
        T With<T>(T options)
            where T : LinearTrainerOptions
        {
            options.L1Regularization = l1;
            options.L2Regularization = l2;
            options.ConvergenceTolerance = tolerance;
            return options;
        }

        (Fit fit, ITransformer model) = Time(data.Kind switch
        {
            Kind.Binomial => _ml.BinaryClassification.Trainers.ACoder(With(new ACoderTrainer.Options { LabelColumnName = "IsPositive" })),
            Kind.Multinomial => _ml.MulticlassClassification.Trainers.ACoder(
                With(new ACoderMulticlassTrainer.Options { LabelColumnName = "Key", SelectFeaturesJointly = selectsJointly })),
            Kind.Gaussian => _ml.Regression.Trainers.ACoder(With(new ACoderRegressionTrainer.Options())),
            Kind.Tweedie => _ml.Regression.Trainers.ACoderTweedie(
                With(new ACoderTweedieTrainer.Options { Power = data.Power, ExampleWeightColumnName = "Weight" })),
            _ => _ml.Regression.Trainers.ACoderPoisson(With(new ACoderPoissonTrainer.Options { ExampleWeightColumnName = "Weight" })),
        });
        return (fit, ((IFittedTransformer)model).Report);
    }

    /// <summary>
    /// These cannot be interrupted, so they get a limit on their iterations. Null where ML.NET has none, or a fit diverges.
    /// </summary>
    public Fit? MLNet(double l1, double l2, double tolerance, int iterations)
    {
        float summedL1 = (float)(l1 * data.TotalWeight);
        float summedL2 = (float)(l2 * data.TotalWeight);
        if (data.Kind == Kind.Tweedie || data.Kind == Kind.Gaussian && l2 == 0)
            return null;
        IEstimator<ITransformer> trainer = data.Kind switch
        {
            Kind.Binomial => _ml.BinaryClassification.Trainers.LbfgsLogisticRegression(new LbfgsLogisticRegressionBinaryTrainer.Options
            {
                LabelColumnName = "IsPositive",
                L1Regularization = summedL1,
                L2Regularization = summedL2,
                OptimizationTolerance = (float)tolerance,
                MaximumNumberOfIterations = iterations,
            }),
            Kind.Multinomial => _ml.MulticlassClassification.Trainers.LbfgsMaximumEntropy(new LbfgsMaximumEntropyMulticlassTrainer.Options
            {
                LabelColumnName = "Key",
                L1Regularization = summedL1,
                L2Regularization = summedL2,
                OptimizationTolerance = (float)tolerance,
                MaximumNumberOfIterations = iterations,
            }),
            Kind.Poisson => _ml.Regression.Trainers.LbfgsPoissonRegression(new LbfgsPoissonRegressionTrainer.Options
            {
                ExampleWeightColumnName = "Weight",
                L1Regularization = summedL1,
                L2Regularization = summedL2,
                OptimizationTolerance = (float)tolerance,
                MaximumNumberOfIterations = iterations,
            }),

            // Its squared loss has no half, and its L1 is a multiple of its L2.
            _ => _ml.Regression.Trainers.Sdca(new SdcaRegressionTrainer.Options
            {
                L2Regularization = (float)(2 * l2),
                L1Regularization = (float)(l1 / l2),
                ConvergenceTolerance = (float)tolerance,
                MaximumNumberOfIterations = iterations,
            }),
        };
        try
        {
            return Time(trainer).Fit;
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }

    private (Fit Fit, ITransformer Model) Time(IEstimator<ITransformer> trainer)
    {
        IDataView view = data.View(_ml);
        ITransformer? model = null;
        double seconds = Measure.Seconds(() => model = trainer.Fit(view));
        LinearScore[] scores = LinearScore.Of(((ISingleFeaturePredictionTransformer<object>)model!).Model)!;
        return (new Fit(seconds, [.. scores.SelectMany(score => score.Weights
            .Append((float)score.Bias)).Select(value => (double)value)]), model!);
    }
}
