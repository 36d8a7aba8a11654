using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace ACoder.ML.Tests.Support;

/// <summary>The forms in which users keep a model.</summary>
public static class KeptModels
{
    public static ITransformer[] Forms(MLContext ml, ITransformer model) =>
        [model, Reload(ml, model), model.AsStandard(), Reload(ml, model.AsStandard()), Reload(ml, model).AsStandard()];

    public static ITransformer Reload(MLContext ml, ITransformer model)
    {
        using var file = new MemoryStream();
        ml.Model.Save(model, null, file);
        return ml.Model.Load(file, out _);
    }

    public static float[] Scores(ITransformer model, IDataView data) =>
        model.Transform(data) is var scored && scored.Schema["Score"].Type is VectorDataViewType
            ? [.. scored.GetColumn<float[]>("Score").SelectMany(row => row)] : [.. scored.GetColumn<float>("Score")];

    /// <summary>The exported model must need no input but Features.</summary>
    public static void AssertOnnxAgrees(MLContext ml, ITransformer model, IDataView data, double tolerance = 1e-4)
    {
        using var onnx = new MemoryStream();
        ml.Model.ConvertToOnnx(model, data, onnx, "Score");
        using var session = new InferenceSession(onnx.ToArray());
        float[][] rows = [.. data.GetColumn<float[]>("Features")];
        var input = new DenseTensor<float>(rows.SelectMany(row => row).ToArray(), [rows.Length, rows[0].Length]);
        using var outputs = session.Run([NamedOnnxValue.CreateFromTensor("Features", input)], ["Score.output"]);
        Assert.Equal(Scores(model, data), outputs[0].AsEnumerable<float>(), (a, b) => Math.Abs(a - b) < tolerance);
    }
}
