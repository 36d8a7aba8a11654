using System.Globalization;
using System.Text.RegularExpressions;

namespace ACoder.ML.Tests.Scale;

public sealed class StreamingTests : IDisposable
{
    private const long Budget = 1 << 20;

    private static readonly Table Tall = Table.Random(1, 30_000, 25, unscaled: true, weighted: true);

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(0, 1e-4, true)]
    [InlineData(1e-3, 0, true)]
    [InlineData(1e-3, 1e-4, false)]
    [InlineData(0, 0, false)]
    public void TallDataStreamsToTheOptimumInFewPasses(double l1, double l2, bool useFile)
    {
        int readings = 0;
        IDataView data = Tall.View(wrap: rows => rows.Where((_, i) => (readings += i == 0 ? 1 : 0) > 0));
        ACoderTransformer model = Fit(data, new() { L1Regularization = l1, L2Regularization = l2, UseTemporaryFile = useFile });
        Reference.AssertCertified(Tall, model, Reference.Optimum(Tall, l1, l2));
        Assert.Equal((useFile ? RowStorage.TemporaryFile : RowStorage.DataView, useFile ? 1 : model.Report.DataPasses),
            (model.Report.Storage, readings));
        Assert.InRange(model.Report.DataPasses, 4, 15);
    }

    [Theory]
    [InlineData(3e-4, 0, SolverRoute.Automatic, true)]
    [InlineData(3e-4, 1e-3, SolverRoute.Columns, true)]
    [InlineData(5e-4, 1e-3, SolverRoute.Columns, false)]
    [InlineData(0, 1e-2, SolverRoute.Automatic, true)]
    public void WideSparseDataStreamsToTheOptimumInMemory(double l1, double l2, SolverRoute route, bool useFile)
    {
        Table table = Table.Random(2, 12_000, 1000, density: 0.05);
        ACoderTransformer held = table.Fit(new() { L1Regularization = l1, L2Regularization = l2, ConvergenceTolerance = 1e-10 });
        ACoderTransformer streamed =
            Fit(table.View(), new() { L1Regularization = l1, L2Regularization = l2, Route = route, UseTemporaryFile = useFile });
        Assert.Equal((RowStorage.Memory, true), (held.Report.Storage, streamed.Report.Storage != RowStorage.Memory));
        Reference.AssertCertified(table, streamed, held.Report.Objective);
    }

    [Fact]
    public void TheSourceAndTheThreadsLeaveTheBitsAlone()
    {
        IDataView data = Table.Random(3, 200_000, 30).View();
        ACoderTransformer Streamed(int threads, bool useFile) =>
            Fit(data, new() { NumberOfThreads = threads, UseTemporaryFile = useFile, MaximumMemoryBytes = 20 << 20 });
        ACoderTransformer first = Streamed(1, useFile: true);
        Assert.Equal(RowStorage.TemporaryFile, first.Report.Storage);
        Reference.AssertSameBits(first, Streamed(3, useFile: true));
        Reference.AssertSameBits(first, Streamed(3, useFile: false));
    }

    [Theory]
    [InlineData("value")]
    [InlineData("label")]
    [InlineData("order")]
    [InlineData("fewer")]
    [InlineData("more")]
    public void DataThatChangesBetweenPassesIsRefused(string change)
    {
        Example last = Tall.Rows[^1];
        Example[] changed = change switch
        {
            "value" => [.. Tall.Rows[..^1], new Table([last]).Map((row, _) => [MathF.BitIncrement(row[0]), .. row[1..]]).Rows[0]],
            "label" => [.. Tall.Rows[..^1], new Example { Features = last.Features, Weight = last.Weight, Label = !last.Label }],
            "order" => [last, .. Tall.Rows[..^1]],
            "fewer" => Tall.Rows[..^1],
            _ => [.. Tall.Rows, last],
        };
        int readings = 0;
        IDataView data = Tall.View(wrap: rows => Enumerable.Range(0, 1).SelectMany(_ => ++readings < 4 ? rows : changed));
        Assert.Contains("changed between two passes",
            Assert.Throws<InvalidOperationException>(() => Fit(data, new() { UseTemporaryFile = false })).Message);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(typeof(OperationCanceledException))]
    [InlineData(typeof(FormatException))]
    public void TheTemporaryFileIsGoneHoweverTheFitEnds(Type ending)
    {
        using var source = new CancellationTokenSource();
        int seen = 0;
        IDataView data = Tall.View(wrap: rows => rows.Where((_, i) =>
        {
            if (i != 29_000)
                return true;
            seen = FilesHeld();
            if (ending == typeof(OperationCanceledException))
                source.Cancel();
            return ending == typeof(FormatException) ? throw new FormatException() : true;
        }));
        Assert.Equal(ending, Record.Exception(() => Fit(data, new() { CancellationToken = source.Token }))?.GetType());
        Assert.Equal((OperatingSystem.IsMacOS() ? 0 : 1, 0), (seen, FilesHeld()));
    }

    [Fact]
    public void AModelBeyondTheBudgetIsRefusedWithTheSizeThatWorks()
    {
        Table table = Table.Random(4, 50, 20_000, density: 0.01);
        long needed = BytesNamedIn(Assert.Throws<InvalidOperationException>(() => Fit(table.View(), new())));
        Assert.True(Fit(table.View(), new() { MaximumMemoryBytes = needed }).Report.Converged);
    }

    [Fact]
    public void WhatCannotStreamIsRefusedWithTheSizeThatWorks()
    {
        InvalidOperationException refusal =
            Assert.Throws<InvalidOperationException>(() => Tall.Fit(new() { MaximumMemoryBytes = Budget }, vr: true));
        Assert.Contains("VrACoder cannot stream", refusal.Message);
        Assert.True(Tall.Fit(new() { MaximumMemoryBytes = BytesNamedIn(refusal) }, vr: true).Report.Converged);
        ACoderTrainer validated = new MLContext().BinaryClassification.Trainers.ACoder(new Options { MaximumMemoryBytes = Budget })
            .WithCrossValidation();
        Assert.Contains(
            "Cross-validation cannot stream", Assert.Throws<InvalidOperationException>(() => validated.Fit(Tall.View())).Message);
    }

    [Fact]
    public void APathWithConstraintsStreams()
    {
        IEnumerable<TrainingReport> Path(long? budget) => new MLContext().BinaryClassification.Trainers
            .ACoder(new Options
            {
                MaximumMemoryBytes = budget,
                StandardizePenalty = true,
                EnforceNonNegativity = true,
                PenaltyFactors = [0, .. Enumerable.Repeat(1.0, 24)]
            })
            .FitPath(Tall.View(), new() { NumberOfPoints = 4 }).Select(point => point.Report);
        Assert.Equal(Path(null), Path(Budget), (TrainingReport held, TrainingReport streamed) =>
            streamed is { Converged: true, Storage: RowStorage.TemporaryFile }
            && Math.Abs(held.Objective - streamed.Objective) < 1e-6 * held.Objective);
    }

    [Fact]
    public void AFolderThatCannotBeWrittenIsNamedWithTheFix()
    {
        IOException error = Assert.Throws<IOException>(() => Fit(Tall.View(), new() { TemporaryDirectory = _scratch.PathOf("absent") }));
        Assert.All(new[] { "absent", "TemporaryDirectory" }, part => Assert.Contains(part, error.Message));
    }

    private static long BytesNamedIn(InvalidOperationException error) =>
        long.Parse(Regex.Match(error.Message, @"needs (\d+) bytes").Groups[1].Value, CultureInfo.InvariantCulture);

    /// <summary>On Linux the file has no name, and shows only among the open ones.</summary>
    private int FilesHeld() => Directory.GetFiles(_scratch.Folder).Length
        + (OperatingSystem.IsLinux() ? Directory.GetFileSystemEntries("/proc/self/fd")
            .Count(link => new FileInfo(link).LinkTarget?.StartsWith(_scratch.Folder, StringComparison.Ordinal) == true) : 0);

    private ACoderTransformer Fit(IDataView data, Options options)
    {
        options.ExampleWeightColumnName = "Weight";
        options.MaximumMemoryBytes ??= Budget;
        options.TemporaryDirectory ??= _scratch.Folder;
        return new MLContext().BinaryClassification.Trainers.ACoder(options).Fit(data);
    }
}
