using System.Globalization;

namespace ACoder.ML.Tests.Support;

/// <summary>Scores with a saved model in a process that has only Microsoft.ML.</summary>
public static class ModelScorer
{
    public static void AssertScoresTheSame(MLContext ml, ITransformer model, IDataView data, string column)
    {
        using var scratch = new Scratch();
        ml.Model.Save(model, data.Schema, scratch.PathOf("model.zip"));
        using (FileStream file = File.Create(scratch.PathOf("rows.idv")))
            ml.Data.SaveAsBinary(data, file);

        string scorer = Checkout.Program("tests/ModelScorer");
        (int exitCode, string output) = Checkout.Run("dotnet", scorer, scratch.PathOf("model.zip"), scratch.PathOf("rows.idv"), column);
        Assert.True(exitCode == 0, output);
        Assert.Empty(Directory.GetFiles(Path.GetDirectoryName(scorer), "ACoder*"));
        IDataView scored = model.Transform(data);
        IEnumerable<float> values = scored.Schema[column].Type is VectorDataViewType
            ? scored.GetColumn<float[]>(column).SelectMany(row => row) : scored.GetColumn<float>(column);
        Assert.Equal(
            values.Select(BitConverter.SingleToInt32Bits),
            output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => int.Parse(line, CultureInfo.InvariantCulture)));
    }
}
