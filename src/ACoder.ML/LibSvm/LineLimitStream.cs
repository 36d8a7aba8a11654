namespace ACoder.ML.LibSvm;

/// <summary>Stops a file with no line breaks before its reader has made one string of it.</summary>
internal sealed class LineLimitStream(Stream source) : ForwardStream
{
    private const int LongestLineBytes = 1 << 24;

    private long _lineBytes;

    public override int Read(byte[] buffer, int offset, int count)
    {
        int read = source.Read(buffer, offset, count);
        int lastBreak = buffer.AsSpan(offset, read).LastIndexOfAny((byte)'\n', (byte)'\r');
        _lineBytes = lastBreak < 0 ? _lineBytes + read : read - lastBreak - 1;
        return _lineBytes <= LongestLineBytes ? read : throw new InvalidDataException(
            $"it is longer than the limit of {LongestLineBytes} bytes. Check that the file is LIBSVM text with one row a line.");
    }

    protected override void Dispose(bool disposing)
    {
        source.Dispose();
        base.Dispose(disposing);
    }
}
