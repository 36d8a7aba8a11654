using ACoder.ML.Execution;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Tests.Support;

/// <summary>Rows as the solver holds them, for tests that go below the trainers.</summary>
internal sealed class StoredRows : IDisposable
{
    private readonly Workspace _workspace;

    public StoredRows(float[][] x, float[] y, Loss loss, float[] weights = null)
    {
        var layout = new RowLayout(x[0].Length, HasBias: true) { Scores = loss.ScoreCount };
        _workspace = new Workspace(1, new MemoryPlan(1 << 28, layout.Width), new MemoryClaim(isGuaranteed: true), null, default);
        using var keeper = new RowKeeper(_workspace, 1, useFile: false, null);
        RowKeeper.Sink sink = keeper.CreateSink();
        using var builder = new ChunkBuilder(layout, sink);
        for (int i = 0; i < x.Length; i++)
            builder.Add(x[i], default, y[i], weights?[i] ?? 1);
        builder.Flush();
        RowChunk[] chunks = [.. sink.Target];
        keeper.SetScores(chunks, layout.Scores);
        Data = new TrainingSet(new RowSet(chunks, layout, _workspace, LabelWeighting.None, null, null), loss);
    }

    public TrainingSet Data { get; }

    public Arena Arena => _workspace.Arena;

    /// <summary>The evaluated point with these weights and biases.</summary>
    public Iterate At(IEnumerable<double> coefficients)
    {
        var point = Iterate.Blank(Data.Rows, Data.Loss, Arena);
        point.Coefficients.CopyFrom(coefficients.ToArray());
        point.Evaluate();
        return point;
    }

    public void Dispose() => _workspace.Dispose();
}
