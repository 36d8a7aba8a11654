using System.Runtime.InteropServices;

namespace ACoder.ML.Mpi;

/// <summary>The few calls that are needed of Open MPI, whose handles are the addresses of exported symbols.</summary>
internal sealed unsafe class OpenMpi
{
    public const string LibraryName = "libmpi.so.40";

    // MPI_THREAD_SERIALIZED: a fit sums on whichever thread called it, and never on two at once.
    private const int ThreadSerialized = 2;
    private const int LongestErrorText = 256;
    private const nint InPlace = 1;

    private readonly nint _library;
    private readonly nint _world;
    private readonly nint _double;
    private readonly nint _sum;
    private readonly delegate* unmanaged<nint, double*, int, nint, nint, nint, int> _allReduce;

    public OpenMpi(string libraryName)
    {
        KeepRuntimeSignalHandlers();
        if (!NativeLibrary.TryLoad(libraryName, out _library) || !NativeLibrary.TryGetExport(_library, "ompi_mpi_comm_world", out _world))
        {
            throw new DllNotFoundException(
                $"Open MPI's {libraryName} was not found. Install Open MPI (on Debian or Ubuntu: apt-get install openmpi-bin) or add " +
                $"its folder to LD_LIBRARY_PATH, and start the program with mpirun.");
        }

        _double = Export("ompi_mpi_double");
        _sum = Export("ompi_mpi_op_sum");
        _allReduce = (delegate* unmanaged<nint, double*, int, nint, nint, nint, int>)Export("MPI_Allreduce");
    }

    public int Rank => Query("MPI_Comm_rank");

    public int Size => Query("MPI_Comm_size");

    public void Start()
    {
        int provided;
        var initialise = (delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread");
        Check(initialise(0, 0, ThreadSerialized, &provided), "MPI_Init_thread");

        // MPI's own handler ends the job before a call can return its error.
        var setHandler = (delegate* unmanaged<nint, nint, int>)Export("MPI_Comm_set_errhandler");
        Check(setHandler(_world, Export("ompi_mpi_errors_return")), "MPI_Comm_set_errhandler");
        if (provided >= ThreadSerialized)
            return;

        Stop();
        throw new InvalidOperationException(
            $"Open MPI granted the thread level {provided}, and a fit needs MPI_THREAD_SERIALIZED ({ThreadSerialized}). " +
            "Unset OMPI_MPI_THREAD_LEVEL, or install a build with thread support.");
    }

    public void Sum(Span<double> values)
    {
        fixed (double* buffer = values)
            Check(_allReduce(InPlace, buffer, values.Length, _double, _sum, _world), "MPI_Allreduce");
    }

    public void Stop() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))(), "MPI_Finalize");

    /// <summary>
    /// .NET turns some signals into exceptions, a null reference among them. UCX and Open MPI would take those signals
    /// over and end the process. They read the C environment, which .NET's own setter leaves alone.
    /// </summary>
    private static void KeepRuntimeSignalHandlers()
    {
        if (!NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "setenv", out nint address))
            return;
        var setUnlessSet = (delegate* unmanaged<byte*, byte*, int, int>)address;
        fixed (byte* ucx = "UCX_ERROR_SIGNALS"u8, openMpi = "OMPI_MCA_opal_signal"u8, none = "\0"u8)
        {
            _ = setUnlessSet(ucx, none, 0);
            _ = setUnlessSet(openMpi, none, 0);
        }
    }

    private void Check(int code, string call)
    {
        if (code == 0)
            return;

        sbyte* text = stackalloc sbyte[LongestErrorText];
        int length = 0;
        _ = ((delegate* unmanaged<int, sbyte*, int*, int>)Export("MPI_Error_string"))(code, text, &length);
        throw new InvalidOperationException($"{call} failed with code {code}: {new string(text, 0, length)}. See mpirun's output.");
    }

    private int Query(string call)
    {
        int value;
        Check(((delegate* unmanaged<nint, int*, int>)Export(call))(_world, &value), call);
        return value;
    }

    private nint Export(string name) => NativeLibrary.GetExport(_library, name);
}
