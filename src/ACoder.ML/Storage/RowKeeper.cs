using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>
/// Keeps the chunks that are read in memory until they outgrow their room. From then on none is kept: each goes to
/// the temporary file or, without one, leaves only its checksum.
/// </summary>
internal sealed class RowKeeper(Workspace workspace, int copies, bool useFile, string? folder) : IDisposable
{
    private readonly List<Arena> _arenas = [];
    private SpillFile? _file;
    private long _bytes;
    private volatile bool _hasOverflowed;

    /// <summary>What all the chunks would take in memory.</summary>
    public long Bytes => Interlocked.Read(ref _bytes);

    public bool HasOverflowed => _hasOverflowed;

    public SpillFile? File => _file;

    /// <summary>A sink for one thread.</summary>
    public Sink CreateSink()
    {
        Arena arena = workspace.NewArena();
        lock (_arenas)
            _arenas.Add(arena);
        return new Sink(this, arena, workspace.NewArena());
    }

    /// <summary>After an overflow, lets the early chunks go too, so that their room can hold a working set.</summary>
    public void Finish(RowChunk[] chunks)
    {
        if (!HasOverflowed)
            return;
        foreach (RowChunk chunk in chunks)
        {
            workspace.Cancellation.ThrowIfCancellationRequested();
            if (chunk.IsLoaded)
                Unload(chunk);
        }

        _arenas.ForEach(arena => arena.Free());
        workspace.Claim.Release(MemoryUse.Rows);
    }

    /// <summary>Makes room for this many scores beside each row, or lets the chunks go if there is none.</summary>
    public void SetScores(RowChunk[] chunks, int scores)
    {
        _bytes = 0;
        foreach (RowChunk chunk in chunks)
        {
            chunk.SetScores(scores);
            Count(chunk);
        }

        Finish(chunks);
        foreach (RowChunk chunk in HasOverflowed || scores == 1 ? [] : chunks)
            chunk.AllocateCurvatures(workspace.Arena);
    }

    public void Dispose() => _file?.Dispose();

    private void Count(RowChunk chunk)
    {
        long needed = copies * Interlocked.Add(ref _bytes, chunk.Footprint);
        if (!_hasOverflowed && (needed > workspace.Memory.RowBudget || !workspace.Claim.TryHold(MemoryUse.Rows, needed)))
            _hasOverflowed = true;
    }

    private void Unload(RowChunk chunk)
    {
        lock (_arenas)
            _file ??= useFile ? new SpillFile(folder) : null;
        chunk.Unload(_file?.Write(chunk.Contents) ?? chunk.Checksum());
    }

    public sealed class Sink(RowKeeper keeper, Arena lasting, Arena scratch) : IChunkSink
    {
        private bool _isPassing;

        /// <summary>The list that the next chunks are added to.</summary>
        public List<RowChunk> Target { get; set; } = [];

        public Arena NextArena()
        {
            scratch.Reset();
            return (_isPassing = keeper.HasOverflowed) ? scratch : lasting;
        }

        public void Add(RowChunk chunk)
        {
            keeper.Count(chunk);
            if (_isPassing)
                keeper.Unload(chunk);
            Target.Add(chunk);
        }
    }
}
