using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>
/// Chunks or weights in a temporary file, as they lie in memory. The system removes the file however the process ends: on
/// Windows when its handle closes, and elsewhere because its name is gone from the start.
/// </summary>
internal sealed class SpillFile : IChunkSource, IDisposable
{
    private readonly string _folder;
    private readonly FileStream _file;
    private readonly Microsoft.Win32.SafeHandles.SafeFileHandle _handle;
    private long _length;

    public SpillFile(string? folder)
    {
        _folder = folder ?? Path.GetTempPath();
        string path = Path.Combine(_folder, $"acoder-{Guid.NewGuid():N}.rows");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, BufferSize = 0 };
        if (OperatingSystem.IsWindows())
            options.Options = FileOptions.DeleteOnClose;
        else
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;

        try
        {
            _file = new FileStream(path, options);
            _handle = _file.SafeFileHandle;
            if (!OperatingSystem.IsWindows())
                File.Delete(path);
        }
        catch (Exception cause) when (IsWriteFailure(cause))
        {
            throw CannotWrite(cause);
        }
    }

    public bool IsSequential => false;

    /// <summary>Returns where the bytes went. Several threads may call this at once.</summary>
    public long Write(ReadOnlySpan<byte> contents)
    {
        long offset = Interlocked.Add(ref _length, contents.Length) - contents.Length;
        try
        {
            RandomAccess.Write(_handle, contents, offset);
        }
        catch (Exception cause) when (IsWriteFailure(cause))
        {
            throw CannotWrite(cause);
        }

        return offset;
    }

    public RowChunk Load(RowChunk unloaded, int index, Arena scratch)
    {
        RowChunk chunk = unloaded.Reallocate(scratch);
        Read(chunk.Contents, unloaded.Receipt);
        return chunk;
    }

    public void Read(Span<byte> contents, long offset)
    {
        for (int done = 0, read; done < contents.Length; done += read)
        {
            if ((read = RandomAccess.Read(_handle, contents[done..], offset + done)) == 0)
                throw new IOException($"The temporary file in '{_folder}' was cut short during the fit. Fit again.");
        }
    }

    public void Dispose() => _file.Dispose();

    // A limit on the size of a file comes as an argument that is out of range.
    private static bool IsWriteFailure(Exception cause) => cause is IOException or UnauthorizedAccessException or ArgumentException;

    private IOException CannotWrite(Exception cause) => new(
        $"The data does not fit in memory, and a temporary file in '{_folder}' failed: {cause.Message} " +
        "Set TemporaryDirectory or MLContext.TempFilePath to a folder with room, set UseTemporaryFile to false, " +
        "or raise MaximumMemoryBytes.", cause);
}
