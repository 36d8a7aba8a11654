using System.Globalization;

namespace ACoder.ML.LibSvm;

/// <summary>A row as the file has it: any number of labels, and indices that are sorted but not yet rebased.</summary>
internal readonly record struct LibSvmRow(ArraySegment<double> Labels, long? Query, ArraySegment<int> Indices, ArraySegment<float> Values);

/// <summary>Parses lines of the form <c>label[,label ...] [qid:n] index:value ... [# comment]</c>, from one file after another.</summary>
internal sealed class RowParser(string[] paths) : IDisposable
{
    public const int MaximumIndex = 1 << 26;

    private const int BufferBytes = 1 << 16;
    private const string QueryPrefix = "qid:";

    private double[] _labels = new double[1];
    private int[] _indices = new int[64];
    private float[] _values = new float[64];
    private StreamReader _reader = Open(paths[0]);
    private int _file;
    private long _line;

    /// <summary>The line last read.</summary>
    public Place Place => new(paths[_file], _line);

    /// <summary>Whether the last label was written with a plus sign.</summary>
    public bool LabelHasPlus { get; private set; }

    /// <summary>The next row, valid until the next call.</summary>
    [MethodImpl(Compile.Hot)]
    public bool TryRead(out LibSvmRow row)
    {
        while (ReadLine() is { } text)
        {
            ReadOnlySpan<char> line = text.IndexOf('#') is >= 0 and int comment ? text.AsSpan(0, comment) : text;
            ReadOnlySpan<char> rest = line;
            ReadOnlySpan<char> token = NextToken(ref rest);
            if (token.IsEmpty)
                continue;

            // Where a row may have several labels it may also have none, and then begins with a feature.
            int labels = token.Contains(':') ? 0 : ParseLabels(token);
            line = labels == 0 ? line : rest;
            long? query = null;
            int count = 0;
            bool isSorted = true;
            while (!(token = NextToken(ref line)).IsEmpty)
            {
                if (token[0] is 'q' or 'Q' && token.StartsWith(QueryPrefix, StringComparison.OrdinalIgnoreCase))
                {
                    query = ParseQuery(token.Length > QueryPrefix.Length ? token[QueryPrefix.Length..] : NextValue(ref line));
                    continue;
                }

                if (labels == 0 && count == 0 && !char.IsAsciiDigit(token[0]))
                    throw RefuseUnlabelled(Place);

                ParseFeature(token, ref line, count);
                isSorted &= count == 0 || _indices[count] > _indices[count - 1];
                count++;
            }

            if (!isSorted)
                Sort(count);

            row = new LibSvmRow(new(_labels, 0, labels), query, new(_indices, 0, count), new(_values, 0, count));
            return true;
        }

        row = default;
        return false;
    }

    /// <summary>A weight is not read, because a trainer that was not told of it would ignore it without a word.</summary>
    public static FormatException RefuseUnlabelled(Place place) => place.Error(
        $"it begins with a feature or XGBoost's label:weight, which is not read. Start the line with its label; remove the weights, " +
        $"or load them with LoadFromTextFile and set ExampleWeightColumnName. If a row may have any number of labels, use " +
        $"LoadFromLibSvmFileAs, with MultiLabel set to true.");

    public void Dispose() => _reader.Dispose();

    private static StreamReader Open(string path)
    {
        var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        if (!file.CanSeek)
        {
            file.Dispose();
            throw new NotSupportedException($"'{path}' is a pipe or a device, which cannot be read twice. Save it to a file first.");
        }

        bool isGzip = file.ReadByte() == 0x1F && file.ReadByte() == 0x8B;
        file.Position = 0;
        return new StreamReader(new LineLimitStream(isGzip ? new CheckedGzipStream(file) : file), bufferSize: BufferBytes);
    }

    [MethodImpl(Compile.Inline)]
    private static ReadOnlySpan<char> NextToken(scoped ref ReadOnlySpan<char> line)
    {
        int start = 0;
        while (start < line.Length && IsSeparator(line[start]))
            start++;
        int end = start;
        while (end < line.Length && !IsSeparator(line[end]))
            end++;
        ReadOnlySpan<char> token = line[start..end];
        line = line[end..];
        return token;
    }

    /// <summary>Takes the next token if it has no colon, and so can only be the value that the last one lacks.</summary>
    private static ReadOnlySpan<char> NextValue(scoped ref ReadOnlySpan<char> line)
    {
        ReadOnlySpan<char> rest = line;
        ReadOnlySpan<char> token = NextToken(ref rest);
        if (token.Contains(':') || rest.TrimStart() is [':', ..])
            return default;
        line = rest;
        return token;
    }

    [MethodImpl(Compile.Inline)]
    private static bool IsSeparator(char c) => char.IsWhiteSpace(c) || c is '\uFEFF' or '\u001A';

    private static string Quote(ReadOnlySpan<char> token)
    {
        const int LongestShown = 40;
        string shown = string.Concat(token[..Math.Min(token.Length, LongestShown)].ToString().Select(c => char.IsControl(c) ? '?' : c));
        return token.Length > LongestShown ? $"'{shown}...'" : $"'{shown}'";
    }

    private string? ReadLine()
    {
        try
        {
            string? line;
            while ((line = _reader.ReadLine()) is null && _file + 1 < paths.Length)
            {
                _reader.Dispose();
                _reader = Open(paths[++_file]);
                _line = 0;
            }

            _line++;
            return line;
        }
        catch (InvalidDataException fault)
        {
            throw (Place with { Line = _line + 1 }).Error($"{fault.Message}");
        }
    }

    private int ParseLabels(ReadOnlySpan<char> token)
    {
        LabelHasPlus = token[0] == '+';
        if (double.TryParse(token, NumberStyles.Float, CultureInfo.InvariantCulture, out double label) && double.IsFinite(label))
        {
            _labels[0] = label + 0.0;
            return 1;
        }

        // A sign or a leading zero would be a decimal comma, and other text a CSV file.
        string[] parts = token.ToString().Split(',');
        if (parts.Length == 1 || !parts.All(part => part is "0" or [not '0', ..] && part.All(char.IsAsciiDigit)))
            throw Place.Error($"the label {Quote(token)} is not a number. {LabelHint(token)}");

        _labels = Array.ConvertAll(parts, part => double.Parse(part, CultureInfo.InvariantCulture));
        return parts.Length;
    }

    private static string LabelHint(ReadOnlySpan<char> token) =>
        token.ToString().Any(letter => char.IsControl(letter) || letter == '\uFFFD')
            ? "Unpack a bzip2, xz or zip archive first, and save text as UTF-8, or as UTF-16 with a byte-order mark."
            : token.ContainsAny(',', ';')
                ? "Write decimals with a point, and several labels as whole numbers such as 3,7. Load CSV files with LoadFromTextFile."
                : "Use a number such as +1 or -1, and start header lines with #.";

    private long ParseQuery(ReadOnlySpan<char> text) => long.TryParse(text, CultureInfo.InvariantCulture, out long query) ? query
        : throw Place.Error($"the qid {Quote(text)} is not a whole number. Number the queries.");

    [MethodImpl(Compile.Hot)]
    private void ParseFeature(ReadOnlySpan<char> token, scoped ref ReadOnlySpan<char> line, int position)
    {
        if (position == _indices.Length)
        {
            Array.Resize(ref _indices, 2 * position);
            Array.Resize(ref _values, 2 * position);
        }

        int colon = 0;
        int index = 0;
        for (; colon < token.Length && char.IsAsciiDigit(token[colon]); colon++)
        {
            if ((index = 10 * index + token[colon] - '0') > MaximumIndex)
            {
                throw Place.Error(
                    $"the index in {Quote(token)} is above the limit of {MaximumIndex}. Renumber the features, or hash them into a " +
                    $"smaller range.");
            }
        }

        // There may be a space on either side of the colon.
        ReadOnlySpan<char> fromColon = colon == token.Length ? NextToken(ref line) : token[colon..];
        if (colon == 0 || fromColon is not [':', ..])
            throw Place.Error($"{Quote(token)} is not index:value, with an index that is a whole number from 0 up.");
        ReadOnlySpan<char> value = fromColon.Length > 1 ? fromColon[1..] : NextValue(ref line);
        if (value.IsEmpty)
        {
            throw Place.Error(
                $"the value of index {index} is missing, and so not a number. Write it after the colon, or remove the index.");
        }

        _indices[position] = index;
        _values[position] = ParseValue(fromColon.Length > 1 && colon < token.Length ? token : value, value);
    }

    private float ParseValue(ReadOnlySpan<char> token, ReadOnlySpan<char> text)
    {
        if (text is "1")
            return 1;
        if (!float.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out float value))
        {
            if (text.TrimStart("+-").Equals("inf", StringComparison.OrdinalIgnoreCase))
                return text[0] == '-' ? float.NegativeInfinity : float.PositiveInfinity;
            throw Place.Error(
                $"the value in {Quote(token)} is not a number. Write it with a point for decimals and no thousands separators.");
        }

        if (float.IsInfinity(value) && char.IsAsciiDigit(text[^1]))
            throw Place.Error($"the value in {Quote(token)} is too large for single precision. Rescale the feature.");
        return value;
    }

    private void Sort(int count)
    {
        Array.Sort(_indices, _values, 0, count);
        for (int p = 1; p < count; p++)
        {
            if (_indices[p] == _indices[p - 1])
                throw Place.Error($"the index {_indices[p]} appears twice. Keep one of its values, or add them up.");
        }
    }
}
