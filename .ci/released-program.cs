// A user's program, compiled against a released build. It saves its models to a folder or, if they are there, checks that they
// load and score as they did, and that a fit of the build now beside it is as good.
using System.Globalization;
using ACoder.ML;
using Microsoft.ML;
using Microsoft.ML.Data;

var ml = new MLContext(seed: 1);
IDataView data = ml.Data.LoadFromLibSvmFile(args[0]);
var binary = ml.BinaryClassification.Trainers;
foreach (SolverRoute route in Enum.GetValues<SolverRoute>())
    Check($"{route}", binary.ACoder(new ACoderTrainer.Options { L1Regularization = 1e-3, Route = route }).Fit(data));
Check("sampled", binary.VrACoder(l2Regularization: 1e-2).Fit(data));
Check("point", binary.ACoder().FitPath(data, new PathOptions { Strengths = [0.02, 0.01] })[1].ToTransformer());
Check("search", binary.ACoder().WithCrossValidation(new() { Path = new() { Strengths = [0.1, 0.005] } }).Fit(data));
#if FAMILIES
data = ml.Transforms.Conversion.MapValueToKey("Class", "Label")
    .Append(ml.Transforms.Conversion.ConvertType("Count", "Label", DataKind.Single)).Fit(data).Transform(data);
Check("classes", ml.MulticlassClassification.Trainers.ACoder("Class").Fit(data));
Check("squares", ml.Regression.Trainers.ACoder("Count").FitPath(data, new PathOptions { Strengths = [0.01] })[0].ToTransformer());
Check("counts", ml.Regression.Trainers.ACoderPoisson("Count").Fit(data));
#endif

void Check(string name, ITransformer model)
{
    TrainingReport report = ((dynamic)model).Report;
    string path = Path.Combine(args[1], name);
    if (!File.Exists(path))
    {
        ml.Model.Save(model, data.Schema, path + ".zip");
        File.WriteAllLines(path, [report.Objective.ToString(CultureInfo.InvariantCulture), Scores(model)]);
        return;
    }

    string[] before = File.ReadAllLines(path);
    if (Scores(ml.Model.Load(path + ".zip", out _)) != before[1])
        throw new InvalidOperationException($"The saved model '{name}' scores differently.");
    if (!report.Converged || Math.Abs(report.Objective / double.Parse(before[0], CultureInfo.InvariantCulture) - 1) > 1e-6)
        throw new InvalidOperationException($"The fit '{name}' had the objective {before[0]}, and now: {report}");
    Console.WriteLine($"{name} is as it was.");
}

string Scores(ITransformer model) => model.Transform(data) is var scored && scored.Schema["Score"].Type is VectorDataViewType
    ? string.Join(' ', scored.GetColumn<float[]>("Score").SelectMany(scores => scores))
    : string.Join(' ', scored.GetColumn<float>("Score"));
