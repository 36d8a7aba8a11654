using Microsoft.ML;
using Microsoft.ML.Data;

var ml = new MLContext();
ITransformer model = ml.Model.Load(args[0], out _);
foreach (float probability in model.Transform(ml.Data.LoadFromBinary(args[1])).GetColumn<float>("Probability"))
    Console.WriteLine(BitConverter.SingleToInt32Bits(probability));
