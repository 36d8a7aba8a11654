using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Tests.Families;
using ACoder.ML.Tests.Generated;
using MathNet.Numerics.Distributions;

namespace ACoder.ML.Tests.Selection;

/// <summary>A search that chooses its own strengths, against full grids on the same folds.</summary>
public class StrengthSearchTests
{
    private readonly MLContext _ml = new(seed: 1);

    public static TheoryData<int, double> LossesAndRatios => Cross([0, 1, 2, 3], [0, 0.5, 1]);

    public static TheoryData<int, double> SeedsAndRatios => Cross([1, 2, 3, 4, 5, 6], [0, 1]);

    [Theory]
    [MemberData(nameof(LossesAndRatios))]
    public void TheResultIsTheSameInAnyUnits(int loss, double ratio)
    {
        SmallProblem problem = Draw((LossKind)loss, 1, 60, 20, _ => 1, j => j % 4 == 0 ? 0.7 : 0);
        double Best(SmallProblem each, double at) => Search(each, new() { L1Ratio = at }).Best.Mean;

        // A mix of the two penalties is a ridge in tiny units and a lasso in huge ones, whatever its strength.
        double[] plain = ratio == 0.5 ? [Best(problem, 0), Best(problem, 0.5), Best(problem, 1)] : [Best(problem, ratio)];
        double slack = ratio == 0.5 ? 0.01 : 1e-3;
        foreach (double unit in new[] { 1e-6, 1e-3, 1e4, 1e6 })
        {
            float[][] features = Array.ConvertAll(problem.Features, row => Array.ConvertAll(row, x => (float)(unit * x)));
            SmallProblem scaled = problem with { Features = features };
            Assert.InRange(Best(scaled, ratio), plain.Min() * (1 - slack), plain.Max() * (1 + slack));
            if (problem.Loss is not (LossKind.Squared or LossKind.Poisson))
                continue;
            double relabelled = Best(problem with { Labels = Array.ConvertAll(problem.Labels, y => unit * y) }, ratio);
            double lossUnit = problem.Loss == LossKind.Squared ? unit * unit : unit;
            Assert.InRange(relabelled / lossUnit, plain.Min() * (1 - slack), plain.Max() * (1 + slack));
        }
    }

    [Fact]
    public void AStatedCountIsTheSameInAnyUnitsToo()
    {
        SmallProblem problem = Draw(LossKind.Squared, 1, 60, 50, _ => 1, _ => 0.2);
        var path = new PathOptions { L1Ratio = 0, NumberOfPoints = 20 };
        double scaled = Search(problem with { Labels = Array.ConvertAll(problem.Labels, y => 1e-6 * y) }, path).Best.Mean;
        Assert.Equal(1, 1e12 * scaled / Search(problem, path).Best.Mean, 1e-3);
    }

    [Theory]
    [MemberData(nameof(SeedsAndRatios))]
    public void TheNoisyCurveOfASmallTableDoesNotStopIt(int seed, double ratio) => AssertAsGoodAsAGrid(
        Draw(seed % 2 == 0 ? LossKind.Binary : LossKind.Squared, seed, 40, 8 * seed, _ => 1, j => j < 3 ? 0.8 : 0), ratio, 1e3, 1e-5);

    [Theory]
    [InlineData(200, 0, 1)]
    [InlineData(200, 1, 1)]
    [InlineData(200, 0, 30)]
    [InlineData(200, 1, 30)]
    [InlineData(6000, 0, 30)]
    public void NorDoesAShelfOrARiseBeforeASecondDip(int rows, double ratio, int large)
    {
        // The first column and any other large ones are fitted long before the small ones, which matter most.
        SmallProblem problem = Draw(LossKind.Squared, 2, rows, large + 3, j => j < large ? 1e4 : 1e-3, j => j == 0 || j >= large ? 1 : 0);
        Assert.InRange(AssertAsGoodAsAGrid(problem, ratio, 1e10, 1e-10).Best.Mean, 0.8, 1.5);
    }

    [Fact]
    public void NorDoesADipThatOnlyTwoNearlyEqualColumnsGive()
    {
        SmallProblem problem = Draw(LossKind.Squared, 3, 200, 22, _ => 1, j => j == 0 ? 1 : j == 1 ? 2 : 0);
        problem = problem with { Features = [.. problem.Features.Select(row => (float[])[row[0], row[0] + 1e-4f * row[1], .. row[2..]])] };
        Assert.InRange(AssertAsGoodAsAGrid(problem, 0, 1e2, 1e-13).Best.Mean, 0.8, 1.5);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void RoughFitsOnWideRowsChooseAsWellAndFindASmallColumnPastTheTurn(double ratio)
    {
        Table words = Table.Random(1, 3000, 4000, density: 0.01, binary: true);
        var random = new Random(1);
        float Faint(int i) => 1e-2f * (words.Rows[i].Label ? 1 : 0) + 1e-3f * (float)Normal.Sample(random, 0, 1);
        Table table = words.Map((row, i) => [.. row, Faint(i)]).AsSparse();
        CrossValidationCurve Curve(Table rows, PathOptions path) => _ml.BinaryClassification.Trainers
            .ACoder(new Options { StandardizePenalty = false }).WithCrossValidation(new() { Path = path }).Fit(rows.View()).CrossValidation;

        CrossValidationCurve found = Curve(words, new() { L1Ratio = ratio });
        double top = 3 * found.OneStandardError.Fit.Strength;
        CrossValidationCurve grid = Curve(words, new() { L1Ratio = ratio, Strengths = Grid(top, found.Best.Fit.Strength / 2, 1.15) });
        Assert.Equal(1, found.Best.Mean / grid.Best.Mean, 0.003);
        Assert.Equal(1, found.OneStandardError.Mean / grid.OneStandardError.Mean, 0.01);
        Assert.InRange(found.Points.Count, 4, 14);
        Assert.InRange(found.Best.Fit.Strength / found.Points[^1].Fit.Strength, 1, 12);
        Assert.InRange(Curve(table, new() { L1Ratio = ratio }).Best.Mean, 0, ratio == 1 ? 0.5 * found.Best.Mean : found.Best.Mean);
    }

    [Fact]
    public void EveryPointIsProvenWhenAskedForThoughTheDataIsGone()
    {
        Table table = Table.Random(1, 240, 18);
        int read = 0;
        using var source = new CancellationTokenSource();
        var options = new Options { CancellationToken = source.Token, StandardizePenalty = false };
        ACoderTransformer model = _ml.BinaryClassification.Trainers.ACoder(options)
            .WithCrossValidation(l1Ratio: 0.5).Fit(table.View(wrap: all => all.Where(_ => ++read > 0)));
        source.Cancel();

        Assert.All(model.CrossValidation.Points.Select(point => point.Fit), fit => Reference.AssertCertified(
            table, fit.ToTransformer(), Reference.Optimum(table, fit.Strength / 2, fit.Strength / 2)));
        Assert.Equal(240, read);
    }

    [Fact]
    public void ProgressNamesEachStrengthOnTheCallingThread()
    {
        List<(double? Strength, int Thread)> heard = [];
        var progress = new Callback(entry => heard.Add((entry.Strength, Environment.CurrentManagedThreadId)));
        CrossValidationCurve curve = _ml.BinaryClassification.Trainers.ACoder(new Options { NumberOfThreads = 3, Progress = progress })
            .WithCrossValidation(l1Ratio: 0).Fit(Table.Random(1, 200, 9).View()).CrossValidation;
        Assert.Equal(
            curve.Points.Select(point => (double?)point.Fit.Strength), heard.Select(entry => entry.Strength).Distinct().OrderDescending());
        Assert.All(heard, entry => Assert.Equal(Environment.CurrentManagedThreadId, entry.Thread));
    }

    [Fact]
    public void AtItsTimeLimitItReturnsTheBestPointSoFar()
    {
        Table table = Table.Random(1, 400, 9);
        HashSet<double?> seen = [];
        TimeSpan limit = TimeSpan.FromSeconds(3);
        void Stall(TrainingProgress entry) => Thread.Sleep(seen.Add(entry.Strength) && seen.Count == 4 ? limit : TimeSpan.Zero);
        var options = new Options { TimeLimit = limit, Progress = new Callback(Stall) };
        ACoderTransformer model = _ml.BinaryClassification.Trainers.ACoder(options).WithCrossValidation().Fit(table.View());

        Assert.Equal(4, model.CrossValidation.Points.Count);
        Assert.Contains(model.Report.Warnings, warning => warning.Contains("search reached its time limit"));
        Assert.Equal(1, model.Report.Objective / Reference.Optimum(table, model.CrossValidation.Best.Fit.Report), 0.005);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void ManyClassesOnWideRowsGiveTheSameBitsOnAnyThreads(double ratio)
    {
        Problem problem = Problem.Random(Kind.Multinomial, 1, 900, 2000, 0.01, classes: 9);
        double[] Fit(int threads) => Problem.Parameters((ITransformer)problem.Trainer(_ml, options => options.NumberOfThreads = threads)
            .WithCrossValidation(ratio, numberOfFolds: 3).Fit(problem.Data.View(_ml)));
        Assert.Equal(Fit(1), Fit(3));
    }

    [Fact]
    public void PointsBeyondTheBudgetGoToAFileAndComeBackWhole()
    {
        IDataView data = Table.Random(1, 300, 6000, density: 0.01).View();
        var path = new PathOptions { L1Ratio = 0, SmallestStrengthRatio = 0.01 };
        using var scratch = new Scratch();
        IReadOnlyList<PathPoint> Fit(string folder) => _ml.BinaryClassification.Trainers
            .ACoder(new Options { MaximumMemoryBytes = 9_000_000, TemporaryDirectory = folder }).FitPath(data, path);

        Assert.Throws<IOException>(() => Fit(scratch.PathOf("missing")));
        PathPoint last = Fit(scratch.Folder)[^1];
        var again = new Options { L2Regularization = last.Strength, PenaltyFactors = last.Report.PenaltyFactors };
        float[] weights = _ml.BinaryClassification.Trainers.ACoder(again).Fit(data).Weights();
        Assert.All(weights.Zip(last.GetWeights()), pair => Assert.Equal(pair.First, pair.Second, 0.02 * weights.Max()));
    }

    [Fact]
    public void OptionsKeepThroughJsonWhetherACountWasStated()
    {
        foreach (PathOptions path in new PathOptions[] { new(), new() { NumberOfPoints = 100 } })
            Assert.Equal(path, System.Text.Json.JsonSerializer.Deserialize<PathOptions>(System.Text.Json.JsonSerializer.Serialize(path)));
    }

    private static TheoryData<int, double> Cross(int[] firsts, double[] seconds)
    {
        TheoryData<int, double> cases = [];
        Array.ForEach(firsts, first => Array.ForEach(seconds, second => cases.Add(first, second)));
        return cases;
    }

    private static double[] Grid(double first, double last, double spacing) =>
        [.. Enumerable.Range(0, (int)(Math.Log(first / last) / Math.Log(spacing)) + 1).Select(step => first / Math.Pow(spacing, step))];

    /// <summary>Independent normal columns, each in its own unit, with an effect for each standard deviation.</summary>
    private static SmallProblem Draw(LossKind loss, int seed, int rows, int width, Func<int, double> unit, Func<int, double> effect)
    {
        var random = new Random(seed);
        double[][] normals = [.. Enumerable.Range(0, rows).Select(_ => Normal.Samples(random, 0, 1).Take(width).ToArray())];
        double Label(double[] row) => LabelOf(row.Select((x, j) => effect(j) * x).Sum(), Normal.Sample(random, 0, 1));
        double LabelOf(double score, double noise) => loss switch
        {
            LossKind.Binary => score + noise > 0 ? 1 : 0,
            LossKind.Multiclass => Math.Clamp(Math.Round(1 + (score + noise) / 2), 0, 2),
            LossKind.Squared => score + noise,
            _ => Poisson.Sample(random, Math.Exp(score / 3 + 1)),
        };
        return new(loss, [.. normals.Select(row => row.Select((x, j) => (float)(unit(j) * x)).ToArray())], [.. normals.Select(Label)]);
    }

    private CrossValidationCurve AssertAsGoodAsAGrid(SmallProblem problem, double ratio, double first, double last)
    {
        CrossValidationCurve found = Search(problem, new() { L1Ratio = ratio });
        double spacing = problem.Labels.Length > 1000 ? 2 : 1.1;
        CrossValidationCurve grid = Search(problem, new() { L1Ratio = ratio, Strengths = Grid(first, last, spacing) });
        Assert.InRange(found.Best.Mean / grid.Best.Mean, 0.9, 1.01);
        Assert.InRange(found.OneStandardError.Mean - found.Best.Mean, 0, found.Best.StandardError);
        Assert.InRange(found.Points.Count, 3, 60);
        double edge = Math.Min(found.Best.Mean + found.Best.StandardError, grid.OneStandardError.Mean);
        Assert.InRange(found.OneStandardError.Mean / edge, 0.98, 1.03);
        return found;
    }

    private CrossValidationCurve Search(SmallProblem problem, PathOptions path) =>
        (problem with { L2 = null }).Trainer(_ml).WithCrossValidation(new CrossValidationOptions { Path = path })
            .Fit(problem.View(_ml)).CrossValidation;
}
