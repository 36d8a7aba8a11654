using Microsoft.ML.Data;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>One multi-label fit beside a binary fit for each label, ours and L-BFGS's, all warm and on cached features.</summary>
internal static class LabelsBenchmark
{
    public static void Run(Arguments arguments)
    {
        var ml = new MLContext(seed: 1);
        IDataView file = ml.Data.LoadFromTextFile(
            Path.Combine(arguments.DataFolder, "text", "goemotions.tsv"),
            [new("Tags", DataKind.String, 0), new("Text", DataKind.String, 1)], hasHeader: true);
        IDataView data = ml.Data.Cache(Pipelines.Apply(
            ml.Transforms.Text.TokenizeIntoWords("Tags", separators: [',', ' ']).Append(ml.Transforms.Conversion.MapValueToKey("Tags"))
                .Append(ml.Transforms.Text.FeaturizeText("Features", "Text")),
            file), "Tags", "Features");
        int labels = (int)((KeyDataViewType)((VectorDataViewType)data.Schema["Tags"].Type).ItemType).Count;
        IDataView[] binaries = [.. Enumerable.Range(1, labels).Select(key => Binary(ml, data, (uint)key))];
        double perRow = 1.0 / data.GetColumn<uint[]>("Tags").Count();

        Console.WriteLine($"{Measure.Machine}; {labels} labels; seconds.\n");
        Console.WriteLine("| penalty | multi-label | our binary fits | L-BFGS's | over ours | over L-BFGS |\n|---|--:|--:|--:|--:|--:|");
        foreach ((string name, double l1, double l2) in new[] { ("ridge", 0, perRow), ("enet", perRow, perRow), ("lasso", perRow, 0) })
        {
            if (!arguments.Selects(name))
                continue;
            TrainingReport? report = null;
            double together = Measure.Best(() => Measure.Seconds(() => report = ml.MulticlassClassification.Trainers
                .ACoderMultiLabel("Tags", l1Regularization: l1, l2Regularization: l2).Fit(data).Report));
            Console.Error.WriteLine(report);
            double Each(IEstimator<ITransformer> trainer)
            {
                trainer.Fit(binaries[0]);
                return binaries.Sum(binary => Measure.Seconds(() => trainer.Fit(binary)));
            }

            double ours = Each(ml.BinaryClassification.Trainers.ACoder(l1Regularization: l1, l2Regularization: l2));
            double? lbfgs = l1 > 0 || arguments.Has("alone") ? null
                : Each(ml.BinaryClassification.Trainers.LbfgsLogisticRegression(l1Regularization: 0));
            Console.WriteLine($"| {name} | {together:0.00} | {ours:0.00} | {lbfgs:0.0} | {ours / together:0.0} | {lbfgs / together:0.0} |");
        }
    }

    private static IDataView Binary(MLContext ml, IDataView data, uint key) => Pipelines.Apply(
        ml.Transforms.CustomMapping((Tagged row, Flagged flag) => flag.Label = row.Tags.GetValues().Contains(key), null), data);

    private sealed class Tagged
    {
        public VBuffer<uint> Tags { get; set; }
    }

    private sealed class Flagged
    {
        public bool Label { get; set; }
    }
}
