using Microsoft.ML;
using Microsoft.ML.Data;

var ml = new MLContext();
ITransformer model = ml.Model.Load(args[0], out _);
IDataView scored = model.Transform(ml.Data.LoadFromBinary(args[1]));
IEnumerable<float> values = scored.Schema[args[2]].Type is VectorDataViewType
    ? scored.GetColumn<float[]>(args[2]).SelectMany(row => row) : scored.GetColumn<float>(args[2]);
foreach (float value in values)
    Console.WriteLine(BitConverter.SingleToInt32Bits(value));
