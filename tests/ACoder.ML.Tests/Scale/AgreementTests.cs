namespace ACoder.ML.Tests.Scale;

public class AgreementTests
{
    private readonly MLContext _ml = new(0);

    [Fact]
    public void ShardsMustNameTheirSlotsAlike()
    {
        IDataView[] shards = [Shard("red spam 1", "blue ham 2"), Shard("blue ham 1", "red spam 2")];
        var encoder = _ml.Transforms.Categorical.OneHotEncoding("Features", "Colour").Append(KeyLabel());
        AssertAllSay("feature slot 0: rank 0 has 'red' and rank 1 has 'blue'", [.. shards.Select(shard => Fitted(encoder, shard))]);
        AssertSameModel([.. shards.Select(encoder.Fit(shards[0]).Transform)]);
    }

    [Fact]
    public void ShardsMustNormaliseAlike()
    {
        IDataView[] shards = [Shard("red spam 1", "red ham 2"), Shard("red ham 1", "red spam 70")];
        var features = _ml.Transforms.Concatenate("Features", "Size").Append(KeyLabel());
        var normalised = _ml.Transforms.NormalizeMinMax("Size").AppendCacheCheckpoint(_ml).Append(features);
        AssertAllSay("transforms have learned", [.. shards.Select(shard => _ml.Data.Cache(Fitted(normalised, shard)))]);
        AssertSameModel([.. shards.Select(normalised.Fit(shards[0]).Transform)]);
        AssertSameModel([.. shards.Select(shard => Fitted(_ml.Transforms.NormalizeMinMax("Unused", "Size").Append(features), shard))]);
    }

    [Theory]
    [InlineData("spam", "ham spam", "the label 'spam': rank 1 has it as positive and rank 0 has it as negative")]
    [InlineData("spam", "ham", "the negative class: rank 0 has 'spam' and rank 1 has 'ham'")]
    [InlineData("ham junk", "ham spam", "the positive class: rank 0 has 'junk' and rank 1 has 'spam'")]
    [InlineData("ham", "spam ham", null)]
    [InlineData("ham spam", "spam ham", null)]
    public void KeysMustMeanTheSameClasses(string first, string second, string error)
    {
        IDataView Keyed(string labels) => Fitted(
            _ml.Transforms.Concatenate("Features", "Size").Append(KeyLabel()),
            Shard([.. labels.Split(' ').Select(label => $"red {label} {label.Length}")]));
        AssertOutcome(error, [Keyed(first), Keyed(second)]);
    }

    [Theory]
    [InlineData("1 0:1\n0 1:1\n", "1 1:1\n0 3:1\n", null, "first index of their LIBSVM files: rank 0 has 0 and rank 1 has 1")]
    [InlineData("1 0:1\n0 1:1\n", "1 1:1\n0 2:1\n", true, null)]
    [InlineData("1 1:1\n0 3:1\n", "2 1:1\n1 3:1\n", null, "the label 1: rank 0 has it as positive")]
    [InlineData("1 1:1\n0 3:1\n", "+1 1:1\n-1 3:1\n", null, null)]
    [InlineData("1 0:1\n0 2:1\n", "", null, null)]
    public void LibSvmShardsMustHaveOneFormat(string first, string second, bool? zeroBased, string error)
    {
        using var scratch = new Scratch();
        var format = new LibSvmFormat { FeatureCount = 3, ZeroBased = zeroBased };
        IDataView Load(string text) => _ml.Data.TakeRows(_ml.Data.LoadFromLibSvmFileAs(scratch.Write(text), format), 5);
        AssertOutcome(error, [Load(first), Load(second)]);
    }

    [Fact]
    public void ARankThatFailsAfterTheLastStepFailsThemAll()
    {
        Table table = Table.Random(1, 200, 3);
        int last = ((ACoderTransformer)ThreadCluster.Run(2, cluster => table.Fit(new() { Cluster = cluster }))[0]).Report.Iterations;
        object[] results = ThreadCluster.Run(2, cluster => table.Fit(new()
        {
            Cluster = cluster,
            Progress = new Callback(entry => _ = cluster.Rank == 1 && entry.Iteration == last ? throw new IOException() : 0),
        }));
        Assert.Equal([typeof(InvalidOperationException), typeof(IOException)], results.Select(result => result.GetType()));
    }

    private static IDataView Fitted(IEstimator<ITransformer> transforms, IDataView shard) => transforms.Fit(shard).Transform(shard);

    private static object[] FitAll(IDataView[] shards) => ThreadCluster.Run(
        shards.Length,
        cluster => new MLContext().BinaryClassification.Trainers.ACoder(new Options { Cluster = cluster }).Fit(shards[cluster.Rank]));

    private static void AssertOutcome(string error, IDataView[] shards)
    {
        if (error is null)
            AssertSameModel(shards);
        else
            AssertAllSay(error, shards);
    }

    private static void AssertAllSay(string part, IDataView[] shards) =>
        Assert.Contains(
            part, Assert.Single(FitAll(shards).Select(result => Assert.IsType<InvalidOperationException>(result).Message).Distinct()));

    private static void AssertSameModel(IDataView[] shards)
    {
        object[] models = FitAll(shards);
        Assert.All(models, model => Assert.True(model is ACoderTransformer, model.ToString()));
        Reference.AssertSameBits((ACoderTransformer)models[0], (ACoderTransformer)models[1]);
    }

    private Microsoft.ML.Transforms.ValueToKeyMappingEstimator KeyLabel() => _ml.Transforms.Conversion.MapValueToKey("Label");

    private IDataView Shard(params string[] rows) => _ml.Data.LoadFromEnumerable(rows.Select(row => row.Split(' '))
        .Select(words => new { Colour = words[0], Label = words[1], Size = float.Parse(words[2], null) }).ToList());
}
