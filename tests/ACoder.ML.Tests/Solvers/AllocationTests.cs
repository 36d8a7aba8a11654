using ACoder.ML.Memory;

namespace ACoder.ML.Tests.Solvers;

public sealed class UncheckedTheoryAttribute : TheoryAttribute
{
    public UncheckedTheoryAttribute() => Skip = Lease.IsChecked ? "The checked build makes an object for each native allocation." : null;
}

// A collection that another test sets off can add up to 8 KB to this thread's count, so these run alone.
[CollectionDefinition(nameof(AllocationTests), DisableParallelization = true)]
[Collection(nameof(AllocationTests))]
public class AllocationTests
{
    [UncheckedTheory]
    [InlineData(SolverRoute.GramMatrix, null)]
    [InlineData(SolverRoute.Columns, null)]
    [InlineData(SolverRoute.Columns, 1)]
    [InlineData(SolverRoute.Columns, 4)]
    public void CyclesAndEpochsAllocateNothing(SolverRoute route, int? batchSize)
    {
        Table table = Table.Read(new MLContext().Data.LoadFromLibSvmFile(Checkout.SampleData("sonar.libsvm")));
        long[] allocated = new long[400];
        var progress = new Callback(entry => allocated[entry.Iteration] = GC.GetAllocatedBytesForCurrentThread());

        // Short epochs are many, so that what an outer step allocates is little beside them.
        var options = new Options { L1Regularization = 1e-6, L2Regularization = 0, Route = route, NumberOfThreads = 1 };
        (options.Progress, options.BatchSize, options.StepsPerEpoch) = (progress, batchSize, 8 / batchSize);
        options.AllowVarianceReduction = batchSize is not null;

        // This waits out any collection that an earlier test began.
        GC.Collect();
        TrainingReport report = table.Fit(options, vr: batchSize is not null).Report;

        // The smallest object takes 24 bytes. A direct solve, which may finish the fit, has no cycles and allocates its factor.
        Assert.InRange(allocated[report.Iterations - report.DirectIterations] - allocated[1], 0, 12 * report.InnerIterations);
    }
}
