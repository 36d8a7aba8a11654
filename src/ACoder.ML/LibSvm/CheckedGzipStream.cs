using System.Buffers;
using System.IO.Compression;

namespace ACoder.ML.LibSvm;

/// <summary>
/// Unpacks a gzip file, and refuses one that is not whole. <see cref="GZipStream"/> ends quietly wherever its input does,
/// and at anything after a member that is not another one. So it is given the file and one byte more, and where it stops
/// reading tells the cases apart: beyond that byte if the file was cut, and before the closing padding at other data.
/// </summary>
internal sealed class CheckedGzipStream : ForwardStream
{
    private readonly FileStream _file;
    private readonly Feed _feed;
    private readonly GZipStream _gzip;

    public CheckedGzipStream(FileStream file)
    {
        _file = file;
        _feed = new Feed(file);
        _gzip = new GZipStream(_feed, CompressionMode.Decompress);
    }

    /// <summary>Fills the buffer, unless the data ends first.</summary>
    /// <exception cref="InvalidDataException">The message says what is wrong with the file.</exception>
    public override int Read(byte[] buffer, int offset, int count)
    {
        const string CutShort = "the gzip data is cut short";
        int filled;
        try
        {
            filled = _gzip.ReadAtLeast(buffer.AsSpan(offset, count), count, throwOnEndOfStream: false);
        }
        catch (InvalidDataException cause)
        {
            throw Refuse(_feed.HasReachedPadding ? $"{CutShort} or damaged" : "the gzip data is damaged", cause);
        }

        if (_feed.HasRunDry)
            throw Refuse(CutShort);
        if (filled < count && !_feed.HasReachedPadding)
            throw Refuse("the gzip data is damaged, or followed by something else");
        return filled;
    }

    protected override void Dispose(bool disposing)
    {
        _gzip.Dispose();
        _file.Dispose();
        base.Dispose(disposing);
    }

    private static InvalidDataException Refuse(string fault, Exception? cause = null) =>
        new($"{fault}. Download or compress the file again.", cause);

    private sealed class Feed(FileStream file) : ForwardStream
    {
        private const byte Extra = 0xFF;

        private static readonly SearchValues<byte> Padding = SearchValues.Create("\0\n\r\t \u001A"u8);

        private readonly long _paddingStart = FindPadding(file);
        private long _position;
        private bool _hasGivenExtra;

        public bool HasReachedPadding { get; private set; }

        public bool HasRunDry { get; private set; }

        public override int Read(byte[] buffer, int offset, int count)
        {
            HasReachedPadding = _position >= _paddingStart;
            int wanted = HasReachedPadding ? count : (int)Math.Min(count, _paddingStart - _position);
            int read = RandomAccess.Read(file.SafeFileHandle, buffer.AsSpan(offset, wanted), _position);
            _position += read;
            if (read > 0)
                return read;

            HasRunDry = _hasGivenExtra;
            _hasGivenExtra = true;
            buffer[offset] = Extra;
            return HasRunDry ? 0 : 1;
        }

        /// <summary>Where the zeros and white space at the end of the file begin. The first few may be the last member's own.</summary>
        private static long FindPadding(FileStream file)
        {
            byte[] block = new byte[4096];
            for (long end = file.Length; end > 0; end -= block.Length)
            {
                long start = Math.Max(end - block.Length, 0);
                Span<byte> part = block.AsSpan(0, (int)(end - start));
                file.Position = start;
                file.ReadExactly(part);
                if (part.LastIndexOfAnyExcept(Padding) is >= 0 and int last)
                    return start + last + 1;
            }

            return 0;
        }
    }
}
