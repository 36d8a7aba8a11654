using ACoder.ML.Memory;

namespace ACoder.ML.Execution;

/// <summary>What a fit holds memory for.</summary>
internal enum MemoryUse
{
    Solver,
    Rows,
    Selection,
    Folds,
}

/// <summary>
/// One fit's entry in the process's account of memory. A budget that the user set is always granted. Any other fit gets
/// only what the process, the machine and the other fits leave free, and streams the rows that find no room.
/// </summary>
internal sealed class MemoryClaim(bool isGuaranteed) : IDisposable
{
    // The rest is left to the garbage collector, the compiler and whatever the pipeline allocates as it is read.
    private const double UsableShare = 0.8;

    // Asking the system takes a tenth as long as a small fit, so an answer is kept for this long.
    private const long MeasurementMilliseconds = 100;

    private static readonly object Gate = new();
    private static long _claimedByAll;
    private static long _roomForAll;
    private static long _measurementExpires;

    private readonly long[] _held = new long[(int)MemoryUse.Folds + 1];

    /// <summary>The memory that the process may use, under any container or heap limit.</summary>
    public static long ProcessLimit => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>As much of <paramref name="wanted"/> as is neither in use nor claimed.</summary>
    /// <param name="wanted">The most to return.</param>
    /// <param name="needed">If less than this seems free, the garbage is collected first.</param>
    public static long Available(long wanted, long needed = 0)
    {
        lock (Gate)
        {
            if (Environment.TickCount64 >= _measurementExpires)
                Measure();
            if (needed > 0 && _roomForAll - _claimedByAll < needed)
            {
                Slab.FreeSpares();
                GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
                Measure();
            }

            return Math.Clamp(_roomForAll - _claimedByAll, 0, wanted);
        }
    }

    /// <summary>Plans a fit and claims its solver's memory in one step, so that fits which start together see each other.</summary>
    public MemoryPlan Open(Func<MemoryPlan> plan, int threads)
    {
        lock (Gate)
        {
            MemoryPlan made = plan();
            Set(MemoryUse.Solver, made.SolverBytes(threads));
            return made;
        }
    }

    /// <summary>Raises what is held for one use to <paramref name="bytes"/>, unless that much is not free.</summary>
    public bool TryHold(MemoryUse use, long bytes)
    {
        lock (Gate)
        {
            long more = bytes - _held[(int)use];
            if (more <= 0)
                return true;
            // Only the rows are worth a collection: without the others a fit is just slower.
            if (!isGuaranteed && Available(more, needed: use == MemoryUse.Rows ? more : 0) < more)
                return false;
            Set(use, bytes);
            return true;
        }
    }

    public void Release(MemoryUse use)
    {
        lock (Gate)
            Set(use, 0);
    }

    public void Dispose()
    {
        Release(MemoryUse.Solver);
        Release(MemoryUse.Rows);
        Release(MemoryUse.Selection);
        Release(MemoryUse.Folds);
    }

    private static void Measure()
    {
        GCMemoryInfo memory = GC.GetGCMemoryInfo();
        long inProcess = (long)(UsableShare * memory.TotalAvailableMemoryBytes) - Environment.WorkingSet;
        long onMachine = memory.HighMemoryLoadThresholdBytes - memory.MemoryLoadBytes;

        // What the fits already hold is part of both loads, and of their claims too.
        _roomForAll = Math.Min(inProcess, onMachine) + Math.Min(Slab.BytesInUse, _claimedByAll);
        _measurementExpires = Environment.TickCount64 + MeasurementMilliseconds;
    }

    private void Set(MemoryUse use, long bytes)
    {
        _claimedByAll += bytes - _held[(int)use];
        _held[(int)use] = bytes;
    }
}
