namespace ACoder.ML.Tests.Integration;

public class ControlTests
{
    private readonly Table _table = Table.Random(1, 6000, 40);

    [Fact]
    public void CancellingWhileReadingStopsAtTheNextRow()
    {
        using var source = new CancellationTokenSource();
        int read = 0;
        IDataView endless = _table.View(wrap: rows => Enumerable.Repeat(rows, int.MaxValue).SelectMany(all => all).Where(_ =>
        {
            if (++read == 1000)
                source.Cancel();
            return true;
        }));
        Assert.Throws<OperationCanceledException>(
            () => new MLContext().BinaryClassification.Trainers.ACoder(new Options { CancellationToken = source.Token }).Fit(endless));
        Assert.Equal(1000, read);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void CancellingWhileSolvingStopsBeforeTheNextIteration(bool vr)
    {
        using var source = new CancellationTokenSource();
        int last = -1;
        var progress = new Callback(entry =>
        {
            if ((last = entry.Iteration) == 1)
                source.Cancel();
        });
        Assert.Equal(source.Token, Assert.Throws<OperationCanceledException>(
            () => _table.Fit(new() { CancellationToken = source.Token, Progress = progress }, vr)).CancellationToken);
        Assert.Equal(1, last);
    }

    [Theory]
    [InlineData(6000, 40)]
    [InlineData(30, 400)]
    public void ProgressSeesTheWholeHistory(int rows, int width)
    {
        List<TrainingProgress> seen = [];
        TrainingReport report = Table.Random(1, rows, width).Fit(new() { Progress = new Callback(seen.Add) }).Report;
        Assert.Equal(Enumerable.Range(0, report.Iterations + 1), seen.Select(entry => entry.Iteration));
        Assert.Equal(
            report.History.Select(entry => entry.Objective), seen.Select(entry => entry.Objective), (a, b) => Math.Abs(a - b) < 1e-7);
        Assert.StartsWith("Converged in", report.ToString());
    }

    [Fact]
    public void ATimeLimitReturnsTheBestModelSoFar()
    {
        var limit = TimeSpan.FromSeconds(1);
        var dawdle = new Callback(entry => Thread.Sleep(entry.Iteration == 1 ? limit : TimeSpan.Zero));
        ACoderTransformer model = _table.Fit(new() { L2Regularization = _table.UsualL2, TimeLimit = limit, Progress = dawdle });
        Assert.Equal(StopReason.TimeLimit, model.Report.StopReason);
        Assert.Equal(model.Report.History.Min(entry => entry.Objective), Reference.Objective(_table, model), 1e-7);
        Assert.Contains("TimeLimit", Assert.Single(model.Report.Warnings));
        Assert.Contains("TimeLimit", Assert.Single(_table.Fit(new() { TimeLimit = limit, Progress = dawdle }).Report.Warnings));
    }

    [Fact]
    public void FitNeedsNothingOfTheSynchronizationContext()
    {
        ACoderTransformer model = null;
        var thread = new Thread(() =>
        {
            SynchronizationContext.SetSynchronizationContext(new BlockedContext());
            model = _table.Fit();
        })
        { IsBackground = true };
        thread.Start();
        Assert.True(thread.Join(TimeSpan.FromMinutes(2)));
        Reference.AssertSameBits(_table.Fit(), model);
    }

    [Fact]
    public void OneTrainerFitsFromSeveralThreadsAtOnce()
    {
        ACoderTrainer trainer = new MLContext(0).BinaryClassification.Trainers.VrACoder();
        IDataView data = _table.View();
        var models = new ACoderTransformer[12];
        Parallel.For(0, models.Length, i => models[i] = trainer.Fit(data));
        Assert.All(models, model => Reference.AssertSameBits(models[0], model));
    }

    [Fact]
    public void AnErrorInTheDataComesThroughAsItIs()
    {
        IDataView failing = _table.View(wrap: rows => rows.Select((row, i) => i < 5000 ? row : throw new IOException("gone")));
        Assert.Equal("gone", Assert.Throws<IOException>(() => new MLContext().BinaryClassification.Trainers.ACoder().Fit(failing)).Message);
    }

    /// <summary>A single thread that is busy with the fit never runs what is posted to it.</summary>
    private sealed class BlockedContext : SynchronizationContext
    {
        public override void Post(SendOrPostCallback d, object state)
        {
        }
    }
}
