namespace ACoder.ML.Tests.Families;

/// <summary>Predictions, reports and saved models of whole pipelines on the sample tickets.</summary>
public class ByNameTests
{
    private readonly MLContext _ml = new(seed: 1);

    private IDataView Data =>
        _ml.Data.TakeRows(_ml.Data.LoadFromTextFile<Ticket>(Checkout.SampleData("tickets.tsv"), hasHeader: true), 600);

    [Theory]
    [InlineData("classes", "billing")]
    [InlineData("labels", "refund")]
    public void TheTopClassesComeByNameFromAFreshOrALoadedModel(string kind, string expected)
    {
        ITransformer model = Fit(kind);
        using var file = new MemoryStream();
        _ml.Model.Save(model, Data.Schema, file);
        var ticket = new Ticket { Text = "please return my money and cancel the invoice payment receipt" };

        Assert.All([model, _ml.Model.Load(file, out _)], each =>
        {
            IReadOnlyList<ClassProbability> top = each.Transform(_ml.Data.LoadFromEnumerable([ticket])).GetTopClasses(2).Single();
            Assert.Equal(kind == "labels" ? Top<Tags>(each, ticket) : Top<Topics>(each, ticket), top);
            Assert.Equal(2, top.Count);
            Assert.Equal(expected, top[0].Name);
            Assert.InRange(top[0].Probability, Math.Max(0.5, top[1].Probability), 1);
            Assert.Contains(expected, each.GetCoefficients().Classes.Select(table => table.ClassName));
        });
        Assert.True(model.GetReport().Converged);
        Assert.Contains("before saving", Assert.Throws<ArgumentException>(() => _ml.Model.Load(file, out _).GetReport()).Message);
        Assert.Contains("Add 'public float[]", Assert.Throws<ArgumentException>(() => Top<Ticket>(model, ticket)).Message);
    }

    [Fact]
    public void TheThreeVectorsOfSeveralLabelsHaveThemAsSlotNames()
    {
        ITransformer model = Fit("labels");
        using var file = new MemoryStream();
        _ml.Model.Save(model, Data.Schema, file);
        foreach (DataViewSchema schema in new[] { model, _ml.Model.Load(file, out _) }.Select(each => each.Transform(Data).Schema))
        {
            Assert.All(["Score", "Probability", "PredictedLabel"], column =>
            {
                VBuffer<ReadOnlyMemory<char>> names = default;
                schema[column].GetSlotNames(ref names);
                Assert.Equal(["angry", "praise", "refund", "repeated", "urgent"], names.DenseValues().Select(name => $"{name}").Order());
            });
        }
    }

    [Fact]
    public void ClassesThatAreNumbersAreNamedToo()
    {
        IDataView rows =
            _ml.Data.LoadFromEnumerable(Enumerable.Range(0, 30).Select(i => new { Code = 70 - 10 * (i % 3), X = (float)(i % 3) }));
        var model = _ml.Transforms.Conversion.MapValueToKey("Label", "Code").Append(_ml.Transforms.Concatenate("Features", "X"))
            .Append(_ml.MulticlassClassification.Trainers.ACoder(l2Regularization: 1e-3)).Fit(rows);
        Assert.Equal(["70", "60", "50"], model.Transform(rows).GetTopClasses(1).Take(3).Select(top => top[0].Name));
    }

    [Theory]
    [InlineData("labels", "Probability")]
    [InlineData("classes", "Score")]
    [InlineData("Tweedie", "Score")]
    public void ASavedModelScoresTheSameWhereOnlyMicrosoftMLIsInstalled(string kind, string column) =>
        ModelScorer.AssertScoresTheSame(_ml, Fit(kind), Data, column);

    private IReadOnlyList<ClassProbability> Top<TPrediction>(ITransformer model, Ticket ticket)
        where TPrediction : class, new()
    {
        using var engine = _ml.Model.CreatePredictionEngine<Ticket, TPrediction>(model);
        return engine.GetTopClasses(engine.Predict(ticket), 2);
    }

    private ITransformer Fit(string kind)
    {
        var text = _ml.Transforms.Text.FeaturizeText("Features", "Text");
        IEstimator<ITransformer> pipeline = kind switch
        {
            "labels" => text.Append(_ml.Transforms.Text.TokenizeIntoWords("Label", "Tags", [',']))
                .Append(_ml.Transforms.Conversion.MapValueToKey("Label"))
                .Append(_ml.MulticlassClassification.Trainers.ACoderMultiLabel(l2Regularization: 1e-4)),
            "classes" => text.Append(_ml.Transforms.Conversion.MapValueToKey("Label", "Topic"))
                .Append(_ml.MulticlassClassification.Trainers.ACoder())
                .Append(_ml.Transforms.Conversion.MapKeyToValue("PredictedLabel")),
            _ => text.Append(_ml.Transforms.Expression("Label", "tags => len(tags)", "Tags"))
                .Append(_ml.Regression.Trainers.ACoderTweedie()),
        };
        return pipeline.Fit(Data);
    }

    private sealed class Ticket
    {
        [LoadColumn(0)]
        public string Topic { get; set; }

        [LoadColumn(1)]
        public string Tags { get; set; }

        [LoadColumn(2)]
        public string Text { get; set; }
    }

    private sealed class Topics
    {
        public float[] Score { get; set; }
    }

    private sealed class Tags
    {
        [ColumnName("Probability")]
        public float[] Chances { get; set; }
    }
}
