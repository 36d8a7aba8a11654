using ACoder.ML.Execution;

namespace ACoder.ML.Tests.Scale;

// The account of memory is the whole process's, so these run alone.
[CollectionDefinition(nameof(MemoryClaimTests), DisableParallelization = true)]
[Collection(nameof(MemoryClaimTests))]
public class MemoryClaimTests
{
    [Theory]
    [InlineData(1, 1)]
    [InlineData(3, 2)]
    [InlineData(3, 4)]
    public void ACancelledSearchGivesEverythingBack(int threads, int strengthsHeard)
    {
        using var source = new CancellationTokenSource();
        using var scratch = new Scratch();
        HashSet<double?> heard = [];
        var progress = new Callback(entry =>
        {
            if (heard.Add(entry.Strength) && heard.Count == strengthsHeard)
                source.Cancel();
        });
        ACoderTrainer search = new MLContext(seed: 1).BinaryClassification.Trainers.ACoder(new Options
        {
            CancellationToken = source.Token,
            Progress = progress,
            NumberOfThreads = threads,
            TemporaryDirectory = scratch.Folder,
        }).WithCrossValidation();
        long before = Memory.Slab.BytesInUse;

        Assert.Throws<OperationCanceledException>(() => search.Fit(Table.Random(1, 2000, 3000, density: 0.01).View()));
        Assert.InRange(Memory.Slab.BytesInUse, 0, before);
        Assert.Equal(strengthsHeard, heard.Count);
        Assert.Empty(Directory.GetFileSystemEntries(scratch.Folder));
    }

    [Fact]
    public void AFitStreamsWhileAnotherHoldsTheMemoryUnlessItsBudgetIsSet()
    {
        Table table = Table.Random(1, 2000, 10);
        using (var other = new MemoryClaim(isGuaranteed: true))
        {
            Assert.True(other.TryHold(MemoryUse.Rows, MemoryClaim.ProcessLimit));
            TrainingReport report = table.Fit().Report;
            Assert.Equal((true, RowStorage.TemporaryFile), (report.Converged, report.Storage));
            Assert.Equal(RowStorage.Memory, table.Fit(new() { MaximumMemoryBytes = 50 << 20 }).Report.Storage);
            Assert.Contains("is in use", Assert.Throws<InvalidOperationException>(() => table.Fit(vr: true)).Message);
        }

        Assert.Equal(RowStorage.Memory, table.Fit().Report.Storage);
    }
}
