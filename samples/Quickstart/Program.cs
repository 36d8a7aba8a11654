// Trains both trainers and ML.NET's L-BFGS on Spambase, or on the LIBSVM file given as the argument.
using System.Diagnostics;
using ACoder.ML;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

string path = args.Length > 0 ? args[0] : Path.Combine(AppContext.BaseDirectory, "spambase.libsvm");
var ml = new MLContext(seed: 1);
try
{
    DataOperationsCatalog.TrainTestData split = ml.Data.TrainTestSplit(ml.Data.LoadFromLibSvmFile(path), testFraction: 0.2);
    IDataView train = ml.Data.Cache(split.TrainSet, "Label", "Features");
    int rows = train.GetColumn<bool>("Label").Count();
    Console.WriteLine($"{Path.GetFileName(path)}: {rows:N0} training rows, unscaled; metrics on the other 20%\n");
    Console.WriteLine($"{"trainer",-11} {"accuracy",8} {"AUC",7} {"objective",11} {"gap",8} {"first fit",11} {"second fit",11}");

    // All three minimise the same objective: the mean log-loss + |w|² / (2 rows).
    ACoderTransformer model =
        Compare("A-CODER", ml.BinaryClassification.Trainers.ACoder(l2Regularization: 1.0 / rows), fit => fit.Model.SubModel);
    Compare("VR-A-CODER", ml.BinaryClassification.Trainers.VrACoder(l2Regularization: 1.0 / rows), fit => fit.Model.SubModel);
    Compare("L-BFGS", ml.BinaryClassification.Trainers.LbfgsLogisticRegression(l1Regularization: 0, l2Regularization: 1),
        fit => fit.Model.SubModel);
    Console.WriteLine($"\nA-CODER's report: {model.Report}");

    ACoderTransformer learned = ml.BinaryClassification.Trainers.ACoder().Fit(train);
    double accuracy = ml.BinaryClassification.Evaluate(learned.Transform(split.TestSet)).Accuracy;
    Console.WriteLine($"\nWith no penalty given, it learns its own, for an accuracy of {accuracy:F4}: {learned.Report}");
    return 0;

    T Compare<T>(string name, IEstimator<T> trainer, Func<T, LinearBinaryModelParameters> linear)
        where T : ITransformer
    {
        var clock = Stopwatch.StartNew();
        T fit = trainer.Fit(train);
        double first = clock.Elapsed.TotalMilliseconds;
        trainer.Fit(train);
        double second = clock.Elapsed.TotalMilliseconds - first;

        double loss = train.GetColumn<bool>("Label")
            .Zip(fit.Transform(train).GetColumn<float>("Score"), (label, score) => label ? score : -score)
            .Average(margin => Math.Max(-margin, 0) + Math.Log(1 + Math.Exp(-Math.Abs(margin))));
        double objective = loss + linear(fit).Weights.Sum(weight => (double)weight * weight) / (2 * rows);
        string gap = (fit as ACoderTransformer)?.Report.DualityGap is { } proved ? $"{proved:0.0e+0}" : "none";
        CalibratedBinaryClassificationMetrics metrics = ml.BinaryClassification.Evaluate(fit.Transform(split.TestSet));
        Console.WriteLine(
            $"{name,-11} {metrics.Accuracy,8:F4} {metrics.AreaUnderRocCurve,7:F4} {objective,11:F7} {gap,8} {first,8:F1} ms " +
            $"{second,8:F1} ms");
        return fit;
    }
}
catch (Exception error)
    when (error is FormatException or IOException or UnauthorizedAccessException or ArgumentException or InvalidOperationException)
{
    Console.Error.WriteLine(error.Message);
    return 1;
}
