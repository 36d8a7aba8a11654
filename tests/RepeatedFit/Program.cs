// Fits a file of labels and texts again and again. Arguments: the file, the bits to hash to or 0 for a dictionary, and the repeats.
using System.Globalization;
using ACoder.ML;
using Microsoft.ML;
using Microsoft.ML.Data;

var ml = new MLContext(seed: 1);
int bits = int.Parse(args[1], CultureInfo.InvariantCulture);
IDataView data = ml.Data.LoadFromTextFile(args[0], [new("Label", DataKind.String, 0), new("Text", DataKind.String, 1)], hasHeader: true);
var labels = ml.Transforms.Conversion.MapValueToKey("Label");
IEstimator<ITransformer> pipeline = bits == 0
    ? labels.Append(ml.Transforms.Text.FeaturizeText("Features", "Text")).Append(ml.MulticlassClassification.Trainers.ACoder())
    : labels.Append(ml.Transforms.Text.ProduceHashedWordBags("Features", "Text", bits)).Append(ml.BinaryClassification.Trainers.ACoder());
for (int repeat = 0; repeat < int.Parse(args[2], CultureInfo.InvariantCulture); repeat++)
{
    TrainingReport report = pipeline.Fit(data).GetReport();
    Console.WriteLine($"{report.StopReason} {report.Storage}");
}
