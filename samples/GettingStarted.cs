// The getting-started notebook as a file-based app. With the .NET 10 SDK: dotnet run samples/GettingStarted.cs
// ML.NET generates code at run time, so ahead-of-time compilation is turned off.
#:project ../src/ACoder.ML
#:property PublishAot=false

using ACoder.ML;
using Microsoft.ML;

string path = Path.Combine((string)AppContext.GetData("EntryPointFileDirectoryPath")!, "data", "sonar.libsvm");
var ml = new MLContext(seed: 1);
var split = ml.Data.TrainTestSplit(ml.Data.LoadFromLibSvmFile(path), testFraction: 0.25);
ACoderTransformer model = ml.BinaryClassification.Trainers.ACoder(l1Regularization: 1e-3, l2Regularization: 1e-3).Fit(split.TrainSet);
Console.WriteLine(model.Report);

var metrics = ml.BinaryClassification.Evaluate(model.Transform(split.TestSet));
Console.WriteLine($"Accuracy {metrics.Accuracy:P1}, AUC {metrics.AreaUnderRocCurve:F3}");
