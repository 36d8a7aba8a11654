namespace ACoder.ML.Tests.Selection;

public class SearchTests
{
    private readonly MLContext _ml = new(0);

    private ACoderTrainer Trainer => _ml.BinaryClassification.Trainers.ACoder(exampleWeightColumnName: "Weight");

    [RealDataTheory]
    [InlineData("messages", 0)]
    [InlineData("messages", 1)]
    [InlineData("bank", 0)]
    [InlineData("bank", 0.01)]
    [InlineData("bank", 1)]
    public void ASearchIsAboutAsGoodAsLbfgssRidge(string name, double ratio)
    {
        var split =
            _ml.Data.TrainTestSplit(name == "bank" ? UserData.FeaturizedBank(_ml) : UserData.FeaturizedMessages(_ml), 0.25, seed: 1);
        double Loss(ACoderTransformer model) => _ml.BinaryClassification.Evaluate(model.Transform(split.TestSet)).LogLoss;
        ACoderTrainer plain = _ml.BinaryClassification.Trainers.ACoder();
        var path = new PathOptions { L1Ratio = ratio, NumberOfPoints = 20 };
        double l2 = 1.0 / split.TrainSet.GetColumn<bool>("Label").Count();
        double unsearched = Loss(_ml.BinaryClassification.Trainers.ACoder(l2Regularization: l2).Fit(split.TrainSet));

        ACoderTransformer searched = plain.WithCrossValidation(new() { Path = path, NumberOfFolds = 3 }).Fit(split.TrainSet);
        Assert.InRange(Loss(searched), 0, 1.02 * unsearched);
        Assert.Empty(searched.Report.Warnings);
        Assert.InRange(plain.FitPath(split.TrainSet, path).Min(point => Loss(point.ToTransformer())), 0, 1.02 * unsearched);
    }

    [Fact]
    public void ASearchGoesOnUntilItsCurveTurnsUnlessTheRangeIsFixed()
    {
        // One column tells the classes apart, so the best penalty is far weaker than a wide path's last.
        Table noise = Table.Random(1, 60, 80);
        Table table = noise.Map((row, i) => [row[0] + (noise.Rows[i].Label ? 20 : -20), .. row[1..]]);
        ACoderTransformer Search(PathOptions path) => Trainer.WithCrossValidation(new() { Path = path }).Fit(table.View());

        ACoderTransformer free = Search(new() { NumberOfPoints = 10 });
        ACoderTransformer bounded = Search(new() { NumberOfPoints = 10, SmallestStrengthRatio = 0.3 });
        Assert.True(free.CrossValidation.Best.Mean < 0.01 * free.CrossValidation.Points[9].Mean);
        Assert.Empty(free.Report.Warnings);
        Assert.Contains("weakest penalty", Assert.Single(bounded.Report.Warnings));
        Assert.Equal(10, bounded.CrossValidation.Points.Count);
    }

    [Fact]
    public void ATableOfCountsIsDealtAsItsCopiesWouldBe()
    {
        var doses = new Table([.. from dose in Enumerable.Range(0, 5)
                                  from hit in new[] { true, false }
                                  select new Example { Features = new(1, [dose]), Label = hit,
                                      Weight = hit ? 400 + 50 * dose : 600 - 50 * dose }]);
        for (int seed = 0; seed < 10; seed++)
        {
            ACoderTransformer model = Trainer.WithCrossValidation(new() { Seed = seed }).Fit(doses.View());
            Assert.InRange(model.Weights()[0], 0.18, 0.21);
            Assert.Empty(model.Report.Warnings);
        }
    }

    [Fact]
    public void OtherHeavyRowsStayWholeAndAreWarnedOf()
    {
        Table table = Table.Random(1, 200, 3);
        table.Rows[0].Weight = 5000;
        Assert.Contains(Trainer.WithCrossValidation().Fit(table.View()).Report.Warnings, warning => warning.Contains("heavy rows"));
    }

    [Fact]
    public void TheTrainersOwnPenaltiesAreNotIgnoredSilently()
    {
        IDataView data = Table.Random(1, 200, 3).View();
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder(l2Regularization: 0.1);
        List<string> log = [];
        _ml.Log += (_, e) => log.Add(e.RawMessage);
        Assert.Contains("L2Regularization are ignored", Assert.Single(trainer.FitPath(data)[50].Report.Warnings));
        Assert.Contains("L2Regularization are ignored", trainer.WithCrossValidation().Fit(data).Report.Warnings[0]);
        Assert.Equal(2, log.Count(line => line.Contains("are ignored")));
    }

    [Fact]
    public void TheElapsedTimeCoversTheFolds()
    {
        TimeSpan lastReport = default;
        var options = new Options { Progress = new Callback(entry => lastReport = entry.Elapsed) };
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder(options).WithCrossValidation();
        Assert.True(trainer.Fit(Table.Random(1, 200, 3).View()).Report.Elapsed >= lastReport);
    }
}
