using ACoder.ML.Benchmarks.Peers;

namespace ACoder.ML.Tests.Families;

/// <summary>Embeddings and other wide dense rows.</summary>
public class DenseRowsTests
{
    [Theory]
    [InlineData(1, 0)]
    [InlineData(1e-11, 0)]
    [InlineData(1e11, 0)]
    [InlineData(1e-20, 0)]
    [InlineData(1, 3)]
    [InlineData(1, 300)]
    public void ManyClassesReachTheOptimumOfDoublePrecisionInAnyUnits(float scale, float shift)
    {
        Problem problem = new Problem(DenseData.Classes(900, 70, 37))
            .Map((row, _) => (row.Label, [.. row.Features.DenseValues().Select(value => scale * (value + shift))]));
        void Ridge(LinearTrainerOptions options) => options.L2Regularization = 1e-4 * scale * scale;

        IFittedTransformer model = problem.Fit(Ridge);

        double best = new Problem(DenseData.Classes(900, 70, 37)).Fit(options =>
            (options.L2Regularization, options.ConvergenceTolerance) = (1e-4, 1e-9)).Report.Objective;
        Assert.True(model.Report.Converged, model.Report.ToString());
        Assert.Equal(best, model.Report.Objective, (shift < 100 ? 1.5e-6 : 1e-4) * best);
        if (shift == 0)
            problem.AssertCertified(model, model.Report.Objective);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void AFitThatIsCutShortReportsItsTrueObjective(int iterations)
    {
        var problem = new Problem(DenseData.Classes(900, 70, 37));

        IFittedTransformer model = problem.FitRidge(options => options.MaximumNumberOfIterations = iterations);

        Assert.Equal(StopReason.IterationLimit, model.Report.StopReason);
        Assert.Equal(problem.Data.Objective(Problem.Parameters(model), 0, model.Report.L2Regularization), model.Report.Objective, 1e-12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(50)]
    public void AnyThreadCountGivesTheSameBits(int classes)
    {
        var problem = new Problem(classes > 1 ? DenseData.Classes(3000, 200, classes) : DenseData.Correlated(Kind.Gaussian, 2500, 1600));
        IFittedTransformer Fit(int threads) =>
            problem.Fit(options => (options.NumberOfThreads, options.L2Regularization) = (threads, classes > 1 ? 1e-4 : 0.1));

        IFittedTransformer alone = Fit(1);

        problem.AssertCertified(alone, alone.Report.Objective);
        Assert.Equal(alone.Report.Iterations, alone.Report.VarianceReducedIterations);
        Assert.Equal(Problem.Parameters(alone), Problem.Parameters(Fit(3)));
    }

    [Fact]
    public void StreamedAndPartlySparseRowsReachTheSameOptimum()
    {
        Problem problem = new Problem(DenseData.Classes(12_000, 150, 9)).Map((row, i) =>
            (row.Label, [.. row.Features.DenseValues().Select((value, j) => i < 3000 && (i + j) % 8 > 0 ? 0 : value)]));
        IFittedTransformer inMemory = problem.FitRidge();

        IFittedTransformer streamed = problem.FitRidge(options => options.MaximumMemoryBytes = 5 << 20);

        Assert.NotEqual(RowStorage.Memory, streamed.Report.Storage);
        problem.AssertCertified(streamed, inMemory.Report.Objective);
        problem.AssertCertified(inMemory, streamed.Report.Objective);
    }

    [Fact]
    public void HundredsOfRareClassesAreProvedInFewPasses()
    {
        var problem = new Problem(DenseData.Classes(3000, 48, 400));

        IFittedTransformer model = problem.FitRidge();

        problem.AssertCertified(model, model.Report.Objective);
        Assert.InRange(model.Report.DataPasses, 1, 30);
    }

    [Fact]
    public void WideCorrelatedColumnsTakeNoMorePassesJustBeyondAGramMatrixsWidth()
    {
        long PassesAt(int width) =>
            new Problem(DenseData.Correlated(Kind.Gaussian, 3000, width)).Fit(options => options.L2Regularization = 0.01).Report.DataPasses;

        Assert.InRange(PassesAt(2100), 1, 1.3 * PassesAt(2000));
    }
}
