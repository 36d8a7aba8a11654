// The README's example as a file-based app. With the .NET 10 SDK: dotnet run samples/GettingStarted.cs
// ML.NET generates code at run time, so ahead-of-time compilation is turned off.
#:project ../src/ACoder.ML
#:property PublishAot=false

using Microsoft.ML;
using Microsoft.ML.Data;

var ml = new MLContext(seed: 1);
IDataView data = ml.Data.LoadFromTextFile<Customer>("samples/data/customers.csv", separatorChar: ',', hasHeader: true);

// Train. The penalty is learned from the rows, and the features need no normalising.
var model = ml.Transforms.Categorical.OneHotEncoding([new("Plan"), new("Region")])
    .Append(ml.Transforms.Concatenate("Features", "Plan", "Region", "Months", "Charge", "Calls"))
    .Append(ml.BinaryClassification.Trainers.ACoder(labelColumnName: "Left"))
    .Fit(data);
Console.WriteLine(model.GetReport());           // the objective, and the proof that it is the least
Console.WriteLine(model.GetCoefficients());     // the weights by name

// Save, load and predict. Loading needs only Microsoft.ML.
ml.Model.Save(model, data.Schema, "customers.zip");
var engine = ml.Model.CreatePredictionEngine<Customer, Prediction>(ml.Model.Load("customers.zip", out _));
var customer = new Customer { Plan = "basic", Region = "south", Months = 3, Charge = 40, Calls = 2 };
Console.WriteLine($"The chance of leaving is {engine.Predict(customer).Probability:F2}");

sealed class Customer
{
    [LoadColumn(0)] public string Plan { get; set; } = "";
    [LoadColumn(1)] public string Region { get; set; } = "";
    [LoadColumn(2)] public float Months { get; set; }
    [LoadColumn(3)] public float Charge { get; set; }
    [LoadColumn(4)] public float Calls { get; set; }
    [LoadColumn(5)] public bool Left { get; set; }
}

sealed class Prediction
{
    public float Probability { get; set; }
}
