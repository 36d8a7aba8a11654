using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Benchmarks.Scale;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Tests.Learning;

public class LearnedRidgeTests
{
    public static TheoryData<Trainer> Trainers => [.. Enum.GetValues<Trainer>()];

    [Theory]
    [InlineData(10_000, 1e-3)]
    [InlineData(12, 1e-6)]
    [InlineData(4, 1e9)]
    public void AnExactLineKeepsItsSlope(int count, double range)
    {
        NumericRow RowAt(double share) => new((float)(2 * share + 1), [(float)(share * range)]);
        NumericRow[] rows = [.. Enumerable.Range(0, count).Select(i => RowAt(1.0 * i / count))];
        ITransformer model = new NumericRows(Trainer.LeastSquares, rows).Fit();
        AssertConverged(model);
        Assert.Equal(2 / range, model.GetCoefficients().Features[0].Weight, 1e-5 / range);
    }

    [Theory]
    [InlineData(Trainer.LeastSquares, 25)]
    [InlineData(Trainer.Binary, 60)]
    public void AColumnInSmallUnitsKeepsItsWeight(Trainer trainer, double error)
    {
        NumericRows rows = NumericRows.Of(trainer, 1, 10_000, random =>
        {
            double[] cells = [Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 0.002)];
            return (3 * cells[0] + 500 * cells[1], cells);
        });
        Assert.Equal(500, rows.Fit().GetCoefficients().Features[1].Weight, error);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AYearAndItsSquareFitACurve(bool areTerms)
    {
        var random = new Random(1);
        NumericRow RowAt(int year) => new((float)Normal.Sample(random, 0.004 * Math.Pow(year - 2005, 2), 0.05), [year, year * year]);
        var rows = new NumericRows(Trainer.LeastSquares, [.. Enumerable.Range(0, 1000).Select(i => RowAt(1990 + i % 31))]);
        rows = rows with { Terms = areTerms ? [1, 1] : [] };
        double squares = rows.Scores(rows.Fit()).Zip(rows.Rows, (score, row) => Math.Pow(score - row.Label, 2)).Average();
        Assert.InRange(Math.Sqrt(squares), 0, 0.053);
    }

    [Fact]
    public void TheStrengthsMaximiseTheMarginalLikelihood()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.LeastSquares, 1, 200, 12) with { Terms = [3, 9] };
        TrainingReport report = rows.Fit().GetReport();
        Matrix<double> x = Matrix<double>.Build.Dense(200, 13, (i, j) => j < 12 ? rows.Rows[i].Features[j] : 1);
        Vector<double> y = Vector<double>.Build.Dense(200, i => rows.Rows[i].Label);
        Vector<double> Ridges(double first, double second) => Vector<double>.Build.Dense(
            13, j => j == 12 ? 0 : 200 * report.L2Regularization * report.PenaltyFactors[j] * (j < 3 ? first : second));
        Matrix<double> System(Vector<double> ridges) => x.TransposeThisAndMultiply(x) + Matrix<double>.Build.DenseOfDiagonalVector(ridges);

        // Minus twice its logarithm, at the best variance.
        double Deviance(Vector<double> ridges) => 199 * Math.Log(y * y - y * x * System(ridges).Solve(y * x))
            + System(ridges).Cholesky().DeterminantLn - ridges.Take(12).Sum(Math.Log);

        double best = Deviance(Ridges(1, 1));
        Assert.All([Ridges(1.02, 1), Ridges(0.98, 1), Ridges(1, 1.02), Ridges(1, 0.98)], other => Assert.True(Deviance(other) > best));
        Vector<double> freedom = System(Ridges(1, 1)).Solve(x.TransposeThisAndMultiply(x)).Diagonal();
        Assert.Equal(freedom.Take(3).Sum(), report.Terms[0].EffectiveDegreesOfFreedom, 1e-2);
        Assert.Equal(freedom.Skip(3).Take(9).Sum(), report.Terms[1].EffectiveDegreesOfFreedom, 1e-2);
    }

    [Fact]
    public void AWideModelEstimatesItsDegreesOfFreedom()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.LeastSquares, 1, 2000, 450);
        TrainingReport report = rows.Fit().GetReport();
        Matrix<double> x = Matrix<double>.Build.Dense(2000, 451, (i, j) => j < 450 ? rows.Rows[i].Features[j] : 1);
        Matrix<double> gram = x.TransposeThisAndMultiply(x) / 2000;
        Matrix<double> ridges = Matrix<double>.Build.DenseDiagonal(451, 451, j => j < 450 ? report.PenaltyFactors[j] : 0);
        double exact = (gram + report.L2Regularization * ridges).Cholesky().Solve(gram).Trace() - 1;
        Assert.Equal(exact, report.Terms.Single().EffectiveDegreesOfFreedom, 0.2 * exact);
    }

    [Theory]
    [InlineData(true, 0.01)]
    [InlineData(false, 0)]
    public void ManyClassesAreAboutAsGoodAsUnderASearch(bool areSeparable, double slack)
    {
        var ml = new MLContext(seed: 1);
        FamilyData rows = areSeparable ? ClassesBenchmark.ShortTexts(6000, 5, 1 << 16) : DenseData.Classes(12_000, 60, 10);

        // On so few rows either choice is off by several percent in one split, so the loss is a mean over some.
        double Loss(IEstimator<ITransformer> trainer) => Enumerable.Range(1, areSeparable ? 1 : 4)
            .Select(seed => ml.Data.TrainTestSplit(rows.View(ml), testFraction: 0.875, seed: seed))
            .Average(split => ml.MulticlassClassification.Evaluate(trainer.Fit(split.TrainSet).Transform(split.TestSet), "Key").LogLoss);
        ACoderMulticlassTrainer learner = ml.MulticlassClassification.Trainers.ACoder("Key");
        Assert.InRange(Loss(learner), 0, 1.03 * Loss(learner.WithCrossValidation(l1Ratio: 0)) + slack);
    }

    [Fact]
    public void AUselessTermShrinksToNothing()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.Binary, 2, 4000, 60) with { Terms = [30, 30] };
        IReadOnlyList<LearnedTerm> terms = rows.Fit().GetReport().Terms;
        Assert.Equal(["T0", "T1"], terms.Select(term => term.Name));
        Assert.InRange(terms[0].EffectiveDegreesOfFreedom, 20, 30);
        Assert.InRange(terms[1].EffectiveDegreesOfFreedom, 0, 6);
    }

    [Fact]
    public void TermsAreTheColumnsThatTheUserJoined()
    {
        var ml = new MLContext(seed: 1);
        IDataView data =
            ml.Data.LoadFromEnumerable(Customers.All.Select(row => new { row.Left, row.Plan, row.Region, row.Months, row.Calls }));
        string[] Names(IEstimator<ITransformer> features) =>
            [.. features.Append(ml.BinaryClassification.Trainers.ACoder("Left")).Fit(data).GetReport().Terms.Select(term => term.Name)];

        Assert.Equal(["Plan"], Names(ml.Transforms.Text.FeaturizeText("Features", "Plan")));
        Assert.Equal(["Words", "Region", "Months", "Calls"], Names(ml.Transforms.Text.FeaturizeText("Words", "Plan")
            .Append(ml.Transforms.Categorical.OneHotEncoding("Region"))
            .Append(ml.Transforms.Concatenate("Numbers", "Months", "Calls"))
            .Append(ml.Transforms.Concatenate("Features", "Words", "Region", "Numbers"))
            .Append(ml.Transforms.NormalizeMinMax("Features"))
            .AppendCacheCheckpoint(ml)));
    }

    [Theory]
    [MemberData(nameof(Trainers))]
    public void TheReportRepeatsTheFit(Trainer trainer)
    {
        NumericRows rows = NumericRows.Mixed(trainer, 1, 400) with { Terms = [1, 2, 3] };
        foreach (bool? standardize in new bool?[] { null, true, false })
            AssertRepeats(rows, rows.Fit(options => options.StandardizePenalty = standardize));
        AssertRepeats(rows, rows.Estimator().WithCrossValidation(0.0).Fit(rows.View()));
        AssertRepeats(rows, rows.Estimator().WithCrossValidation(1.0).Fit(rows.View()));
    }

    [Fact]
    public void TheReportRepeatsAFitOnCompactedRows()
    {
        Table table = Table.Random(1, 600, 40_000, density: 0.001);
        TrainingReport learned = table.Fit().Report;
        var options = new Options { L2Regularization = learned.L2Regularization, PenaltyFactors = learned.PenaltyFactors };
        Assert.Equal(learned.Objective, table.Fit(options).Report.Objective, 2e-6 * learned.Objective);

        // So fine a tolerance keeps the rows as they are.
        options.ConvergenceTolerance = 9e-11;
        Assert.Equal(learned.Objective, table.Fit(options).Report.Objective, 2e-6 * learned.Objective);
    }

    [Fact]
    public void AFactorAppliesToTheLearnedStrength()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.Binary, 1, 1000) with { Terms = [3, 3] };
        TrainingReport plain = rows.Fit().GetReport();
        ITransformer model = rows.Fit(options => options.FeatureRules = [new("T0") { PenaltyFactor = 100 }]);
        TrainingReport report = model.GetReport();
        Assert.Equal(100, report.L2Regularization * report.PenaltyFactors[0] / (plain.L2Regularization * plain.PenaltyFactors[0]), 1e-6);
        Assert.InRange(report.Terms[0].EffectiveDegreesOfFreedom, 0, plain.Terms[0].EffectiveDegreesOfFreedom / 2);
        AssertRepeats(rows, model);
    }

    [Theory]
    [MemberData(nameof(Trainers))]
    public void AwkwardRowsGiveAFiniteModel(Trainer trainer)
    {
        NumericRows rows = NumericRows.Mixed(trainer, 1, 40);
        float[] labels = [.. rows.Rows.Select(row => row.Label)];
        bool isClass = trainer < Trainer.LeastSquares;
        NumericRows separable = rows.Map((row, i) => row with
        {
            Features = [isClass || trainer == Trainer.LeastSquares ? row.Label : MathF.Log(row.Label + 1e-9f), .. row.Features],
        });
        List<NumericRows> cases = [separable, NumericRows.Mixed(trainer, 1, 12, 300), rows.MapCells((_, _) => 7)];
        if (trainer != Trainer.Multiclass)
            cases.AddRange([rows.Map((row, _) => row with { Label = 2 }), rows with { Rows = [rows.Rows[0] with { Label = 2 }] }]);

        foreach (NumericRows each in cases)
        {
            ITransformer model = each.Fit();
            Assert.Contains(model.GetReport().StopReason, new[] { StopReason.Converged, StopReason.SingleClass });
            Assert.All(each.Scores(model), score => Assert.InRange(score, -50, 50));
            Assert.All(model.GetReport().Terms, term => Assert.InRange(term.EffectiveDegreesOfFreedom, 0, 80));
        }

        if (trainer == Trainer.Binary)
            Assert.Equal(labels.Select(label => label > 0), separable.Scores(separable.Fit()).Select(score => score > 0));
    }

    [Fact]
    public void AnOutlierDoesNotSetItsColumnsScale()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.Binary, 1, 2000);
        int positive = Array.FindIndex(rows.Rows, row => row.Flag);
        NumericRows wild = rows.Map((row, i) => i == positive ? row with { Features = [999_999, .. row.Features[1..]] } : row);
        InvarianceTests.AssertClose(rows.Scores(rows.Fit()), rows.Scores(wild.Fit()), 0.02);
    }

    [Theory]
    [InlineData(Trainer.Binary, 9)]
    [InlineData(Trainer.Binary, 480)]
    [InlineData(Trainer.Multiclass, 300)]
    [InlineData(Trainer.MultiLabel, 300)]
    [InlineData(Trainer.Poisson, 9)]
    public void ThreadsStreamingAndRanksLearnTheSameRidge(Trainer trainer, int width)
    {
        NumericRows rows = NumericRows.Mixed(trainer, 1, width < 100 ? 30_000 : 4000, width)
            .Map((row, i) => row with { Weight = 1 + i % 3 });
        double[] expected = rows.Scores(rows.Fit(options => options.NumberOfThreads = 1));
        Assert.Equal(expected, rows.Scores(rows.Fit(options => options.NumberOfThreads = 3)));

        // A wide model's probes differ with the solver and the shards.
        double tolerance = width < 100 ? 2e-3 : 0.03;
        ITransformer streamed = rows.Fit(options => options.MaximumMemoryBytes = width < 100 ? 1 << 20 : 3 << 20);
        Assert.Equal(RowStorage.TemporaryFile, streamed.GetReport().Storage);
        AssertConverged(streamed);
        InvarianceTests.AssertClose(expected, rows.Scores(streamed), tolerance);

        object[] ranks = ThreadCluster.Run(2, cluster =>
            (rows with { Rows = [.. rows.Rows.Where((_, i) => i % 2 == cluster.Rank)] }).Fit(options => options.Cluster = cluster));
        double[][] scores = [.. ranks.Select(rank => rows.Scores(Assert.IsAssignableFrom<ITransformer>(rank)))];
        Assert.Equal(scores[0], scores[1]);
        InvarianceTests.AssertClose(expected, scores[0], tolerance);
    }

    [Fact]
    public void LearningCountsAsIterationsAndSaysWhenALimitEndsIt()
    {
        NumericRows rows = NumericRows.Mixed(Trainer.Binary, 1, 100, 30);
        List<TrainingProgress> seen = [];
        TrainingReport report = rows.Fit(options => options.Progress = new Callback(seen.Add)).GetReport();
        Assert.Equal(report.History, seen);
        Assert.Equal(Enumerable.Range(0, seen.Count), seen.Select(entry => entry.Iteration));

        report = rows.Fit(options => (options.MaximumNumberOfIterations, options.ConvergenceTolerance) = (4, 0.1)).GetReport();
        Assert.InRange(report.Iterations, 0, 4);
        Assert.Contains(report.Warnings, warning => warning.Contains("while it was learning its ridge"));
    }

    private static void AssertConverged(ITransformer model) =>
        Assert.True(model.GetReport() is { Converged: true, Warnings: [] }, model.GetReport().ToString());

    private static void AssertRepeats(NumericRows rows, ITransformer model)
    {
        TrainingReport report = model.GetReport();
        ITransformer again = rows.Fit(options =>
        {
            options.L1Regularization = report.L1Regularization;
            options.L2Regularization = report.L2Regularization;
            options.PenaltyFactors = report.PenaltyFactors;
        });
        Assert.True(report.Converged, report.ToString());
        Assert.Equal(report.Objective, again.GetReport().Objective, 2e-6 * report.Objective);
        InvarianceTests.AssertClose(rows.Scores(model), rows.Scores(again), 5e-3);
    }
}
