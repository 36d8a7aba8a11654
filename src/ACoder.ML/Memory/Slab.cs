using System.Runtime.InteropServices;

namespace ACoder.ML.Memory;

/// <summary>
/// One allocation of native memory. Faulting fresh pages in can cost more than a small fit, so a few released slabs
/// are kept for the next fit, until a garbage collection finds that they have lain unused.
/// </summary>
internal sealed unsafe class Slab
{
    private const long HugePage = 2 << 20;
    private const int AdviseHugePages = 14;
    private const long MostSpareBytes = 96 << 20;
    private const long SpareMilliseconds = 10_000;

    private static readonly delegate* unmanaged<void*, nuint, int, int> Advise = FindAdvise();
    private static readonly List<Slab> Spares = [];
    private static long _allocatedBytes;
    private static long _spareBytes;
    private static long _lastRelease;
    private static bool _hasSweeper;

    private readonly void* _allocation;

    private Slab(long bytes)
    {
        bool useHugePages = bytes >= HugePage && Advise != null;
        long alignment = useHugePages ? HugePage : Arena.CacheLine;
        _allocation = NativeMemory.Alloc((nuint)(bytes + alignment));
        Start = (byte*)(((long)_allocation + alignment - 1) & -alignment);
        Bytes = bytes;
        Interlocked.Add(ref _allocatedBytes, bytes);
        if (useHugePages)
            _ = Advise(Start, (nuint)bytes, AdviseHugePages);
    }

    /// <summary>The size of all the process's slabs that are not spares.</summary>
    public static long BytesInUse => Interlocked.Read(ref _allocatedBytes) - Interlocked.Read(ref _spareBytes);

    public byte* Start { get; }

    public long Bytes { get; }

    public Slab? Next { get; set; }

    /// <summary>A slab of at least the given size, with uninitialised contents.</summary>
    public static Slab Take(long bytes)
    {
        lock (Spares)
        {
            for (int i = Spares.Count - 1; i >= 0; i--)
            {
                Slab spare = Spares[i];
                if (spare.Bytes < bytes || spare.Bytes > bytes + bytes / 2)
                    continue;
                Spares.RemoveAt(i);
                _spareBytes = _spareBytes - spare.Bytes;
                spare.Next = null;
                return spare;
            }
        }

        return new Slab(bytes);
    }

    public static void FreeSpares()
    {
        lock (Spares)
            FreeSparesAbove(0);
    }

    /// <summary>Gives the memory back to the system.</summary>
    public void Free()
    {
        NativeMemory.Free(_allocation);
        Interlocked.Add(ref _allocatedBytes, -Bytes);
    }

    /// <summary>Keeps the slab as a spare, in place of the oldest ones if there is no room.</summary>
    public void Release()
    {
        lock (Spares)
        {
            Spares.Add(this);
            _spareBytes = _spareBytes + Bytes;
            _lastRelease = Environment.TickCount64;
            FreeSparesAbove(MostSpareBytes);
            if (!_hasSweeper)
                _ = new Sweeper();
            _hasSweeper = true;
        }
    }

    private static void FreeSparesAbove(long bytes)
    {
        for (; _spareBytes > bytes; Spares.RemoveAt(0))
        {
            _spareBytes -= Spares[0].Bytes;
            Spares[0].Free();
        }
    }

    private static delegate* unmanaged<void*, nuint, int, int> FindAdvise() =>
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint address)
            ? (delegate* unmanaged<void*, nuint, int, int>)address
            : null;

    private sealed class Sweeper
    {
        ~Sweeper()
        {
            lock (Spares)
            {
                _hasSweeper = Environment.TickCount64 - _lastRelease < SpareMilliseconds;
                if (_hasSweeper)
                    _ = new Sweeper();
                else
                    FreeSparesAbove(0);
            }
        }
    }
}
