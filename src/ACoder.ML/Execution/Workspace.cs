using System.Diagnostics;
using ACoder.ML.Memory;

namespace ACoder.ML.Execution;

/// <summary>What one fit runs on: its threads, its memory, and the two ways of stopping it early.</summary>
internal sealed class Workspace : IDisposable
{
    private readonly TimeSpan? _timeLimit;
    private readonly NativeVector[] _workerSums;
    private readonly Arena?[] _workerArenas;
    private readonly Arena?[] _workerScratch;
    private readonly List<Arena> _arenas = [];
    private volatile bool _mayAbandon;

    public Workspace(int threads, MemoryPlan memory, MemoryClaim claim, TimeSpan? timeLimit, Cancellation cancellation)
    {
        threads = Math.Min(threads, memory.MostThreads);
        Team = new WorkerTeam(threads);
        Memory = memory;
        Claim = claim;
        Cancellation = cancellation;
        _timeLimit = timeLimit;
        Checkpoint = ThrowIfStopped;
        _workerSums = new NativeVector[threads];
        _workerScratch = new Arena?[threads];
        _workerArenas = new Arena?[threads];
    }

    public WorkerTeam Team { get; private set; }

    public MemoryPlan Memory { get; private set; }

    public MemoryClaim Claim { get; }

    /// <summary>Memory that lasts as long as the fit.</summary>
    public Arena Arena { get; } = new();

    public Cancellation Cancellation { get; }

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(Started);

    public bool IsOutOfTime => _timeLimit is { } limit && Elapsed >= limit;

    private long Started { get; init; } = Stopwatch.GetTimestamp();

    private bool OwnsClaim { get; init; } = true;

    /// <summary>A workspace for another solve within this fit. It has this one's clock, and memory and threads of its own.</summary>
    public Workspace Branch(int threads, MemoryPlan? memory = null) =>
        new(threads, memory ?? Memory, Claim, _timeLimit, Cancellation) { Started = Started, OwnsClaim = false };

    /// <summary>Changes the plan, before the solver starts. There are then no more threads than before.</summary>
    public void Replan(MemoryPlan memory)
    {
        Memory = memory;
        if (memory.MostThreads < Team.Size)
            Team = new WorkerTeam(memory.MostThreads);
    }

    /// <summary>
    /// For every long loop to call. It throws if the fit is cancelled or, within <see cref="TryInTime"/>, out of time.
    /// </summary>
    public Action Checkpoint { get; }

    /// <summary>Runs work that may be abandoned at any <see cref="Checkpoint"/>, and returns false if it was.</summary>
    public bool TryInTime(Action work)
    {
        bool before = _mayAbandon;
        try
        {
            _mayAbandon = true;
            work();
            return true;
        }
        catch (OutOfTimeException)
        {
            return false;
        }
        finally
        {
            _mayAbandon = before;
        }
    }

    /// <summary>A separate arena, which is released with the workspace at the latest.</summary>
    public Arena NewArena()
    {
        var arena = new Arena();
        lock (_arenas)
            _arenas.Add(arena);
        return arena;
    }

    /// <summary>A worker's own memory for the chunk in hand.</summary>
    public Arena WorkerScratch(int worker) => _workerScratch[worker] ??= NewArena();

    /// <summary>A worker's own buffer for partial sums, which the next call for that worker may replace.</summary>
    public NativeVector WorkerSums(int worker, int length)
    {
        if (_workerSums[worker].Length < length)
        {
            Arena arena = _workerArenas[worker] ??= NewArena();
            arena.Free();
            _workerSums[worker] = arena.Vector(length);
        }

        return _workerSums[worker].Slice(0, length);
    }

    public void Dispose()
    {
        Arena.Dispose();
        foreach (Arena arena in _arenas)
            arena.Dispose();
        if (OwnsClaim)
            Claim.Dispose();
    }

    [MethodImpl(Compile.Hot)]
    private void ThrowIfStopped()
    {
        Cancellation.ThrowIfCancellationRequested();
        if (_mayAbandon && IsOutOfTime)
            throw new OutOfTimeException();
    }

    private sealed class OutOfTimeException : Exception;
}
