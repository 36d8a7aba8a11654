using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace ACoder.ML.Tests.Input;

public class KeyOrderTests
{
    private readonly MLContext _ml = new(0);

    private EstimatorChain<ACoderTransformer> Pipeline =>
        _ml.Transforms.Conversion.MapValueToKey("Label").Append(_ml.BinaryClassification.Trainers.ACoder());

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void EvaluateIsRightWhicheverLabelCameFirst(bool yesFirst)
    {
        IDataView data = Answers(yesFirst);
        TransformerChain<ACoderTransformer> model = Pipeline.Fit(data);
        IDataView scored = model.Transform(data);
        CalibratedBinaryClassificationMetrics metrics = _ml.BinaryClassification.Evaluate(scored);

        Assert.Equal((1, 1), (metrics.Accuracy, metrics.AreaUnderRocCurve));
        Assert.Equal([yesFirst, !yesFirst], scored.GetColumn<bool>("PredictedLabel"));
        IDataView named = _ml.Transforms.Conversion.MapKeyToValue("Label").Fit(scored).Transform(scored);
        Assert.Equal(data.GetColumn<string>("Label"), named.GetColumn<string>("Label"));
        Assert.Equal(scored.Schema.Select(column => column.Name), model.GetOutputSchema(data.Schema).Select(column => column.Name));

        TrainingReport report = model.LastTransformer.Report;
        Assert.Equal("yes", report.PositiveClass);
        Assert.Contains("positive     yes", report.ToString());
        Assert.Empty(report.Warnings);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TestRowsMayNumberTheirKeysTheOtherWay(bool yesFirst)
    {
        IDataView test = Answers(!yesFirst);
        IDataView keyed = _ml.Transforms.Conversion.MapValueToKey("Label").Fit(test).Transform(test);
        Assert.Equal(1, _ml.BinaryClassification.Evaluate(Pipeline.Fit(Answers(yesFirst)).LastTransformer.Transform(keyed)).Accuracy);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void EveryKeptFormEvaluatesRightAndScoresRowsWithNoLabel(bool yesFirst)
    {
        IDataView data = Answers(yesFirst, copies: 5);
        TransformerChain<ACoderTransformer> pipeline = Pipeline.Fit(data);
        IDataView keyed = pipeline.First().Transform(data);
        IDataView unlabelled = _ml.Transforms.DropColumns("Label").Fit(data).Transform(data);
        ITransformer[] alone =
        [
            .. KeptModels.Forms(_ml, pipeline.LastTransformer),
            .. KeptModels.Forms(_ml, _ml.BinaryClassification.ChangeModelThreshold(pipeline.LastTransformer, 0.01f)),
        ];

        IEnumerable<IDataView> whole = KeptModels.Forms(_ml, pipeline).Select(form => form.Transform(data));
        foreach (IDataView scored in whole.Concat(alone.Select(form => form.Transform(keyed))))
        {
            CalibratedBinaryClassificationMetrics metrics = _ml.BinaryClassification.Evaluate(scored);
            Assert.Equal((1, 1), (metrics.Accuracy, metrics.AreaUnderRocCurve));
            IDataView named = _ml.Transforms.Conversion.MapKeyToValue("Label").Fit(scored).Transform(scored);
            Assert.Equal(data.GetColumn<string>("Label"), named.GetColumn<string>("Label"));
        }

        foreach (ITransformer form in alone)
        {
            Assert.Equal(KeptModels.Scores(pipeline, data), KeptModels.Scores(form, unlabelled));
            using var engine = _ml.Model.CreatePredictionEngine<Question, Integration.PipelineTests.Prediction>(form);
            Assert.True(engine.Predict(new Question { Features = [1] }).PredictedLabel);
        }

        ModelScorer.AssertScoresTheSame(_ml, pipeline.LastTransformer, unlabelled, "Probability");
        Assert.All(alone, form => KeptModels.AssertOnnxAgrees(_ml, form, Unpiped(keyed)));
    }

    [Fact]
    public void EnginesImportanceAndOnnxSeeThroughTheReordering()
    {
        IDataView data = Answers(yesFirst: true, copies: 50);
        TransformerChain<ACoderTransformer> model = Pipeline.Fit(data);
        using var engine = _ml.Model.CreatePredictionEngine<Answer, Integration.PipelineTests.Prediction>(model);
        Assert.True(engine.Predict(new Answer { Features = [1] }).PredictedLabel);

        IDataView keyed = model.First().Transform(_ml.Data.LoadFromEnumerable(
            Enumerable.Range(0, 100).Select(i => new { Label = i % 2 == 0 ? "yes" : "no", X = 1f - i % 2 * 2 }).ToList()));
        IDataView named = _ml.Transforms.Concatenate("Features", "X").Fit(keyed).Transform(keyed);
        var importance = _ml.BinaryClassification.PermutationFeatureImportanceNonCalibrated(model, named);
        Assert.InRange(importance.Single().Value.AreaUnderRocCurve.Mean, -0.7, -0.3);

        using var onnx = new MemoryStream();
        _ml.Model.ConvertToOnnx(model, data, onnx, "PredictedLabel");
        using var session = new InferenceSession(onnx.ToArray());
        List<NamedOnnxValue> inputs = [NamedOnnxValue.CreateFromTensor("Features", new DenseTensor<float>(new[] { 1f, -1f }, [2, 1]))];
        if (session.InputNames.Contains("Label"))
            inputs.Add(NamedOnnxValue.CreateFromTensor("Label", new DenseTensor<string>(new[] { "yes", "no" }, [2, 1])));
        using var outputs = session.Run(inputs, ["PredictedLabel.output"]);
        Assert.Equal([true, false], outputs[0].AsEnumerable<bool>());
    }

    [RealDataFact]
    public void CrossValidateIsRightWhenSpamComesFirst()
    {
        var pipeline = _ml.Transforms.CopyColumns("Label", "Kind")
            .Append(_ml.Transforms.Text.FeaturizeText("Features", "Text")).Append(Pipeline);
        var folds = _ml.BinaryClassification.CrossValidate(_ml.Data.SkipRows(UserData.Messages(_ml), 2), pipeline, numberOfFolds: 3);
        Assert.All(folds, fold => Assert.InRange(fold.Metrics.AreaUnderRocCurve, 0.98, 1));
    }

    /// <summary>The exporter would take the transforms behind a view for part of the model.</summary>
    private IDataView Unpiped(IDataView data) =>
        _ml.Data.Cache(_ml.Transforms.SelectColumns("Label", "Features").Fit(data).Transform(data));

    private IDataView Answers(bool yesFirst, int copies = 1)
    {
        Answer[] rows = [new() { Label = "yes", Features = [1] }, new() { Label = "no", Features = [-1] }];
        return _ml.Data.LoadFromEnumerable(Enumerable.Range(yesFirst ? 0 : 1, 2 * copies).Select(i => rows[i % 2]).ToList());
    }

    public sealed class Answer : Question
    {
        public string Label { get; set; }
    }

    public class Question
    {
        [VectorType(1)]
        public float[] Features { get; set; }
    }
}
