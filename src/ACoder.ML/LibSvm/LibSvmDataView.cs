using ACoder.ML.Interop;
using ACoder.ML.Training;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.LibSvm;

/// <summary>A checked LIBSVM file. Its rows are kept if they take a small share of memory, and else parsed for each cursor.</summary>
internal sealed class LibSvmDataView : IDataView
{
    private const int PageValues = 1 << 16;

    private readonly string _path;
    private readonly List<LibSvmRow>? _rows;
    private readonly long _rowCount;
    private readonly (long Length, DateTime Written) _version;

    private LibSvmDataView(string path, LibSvmFormat format, List<LibSvmRow>? rows, long rowCount)
    {
        (_path, Format, _rows, _rowCount, _version) = (Path.GetFullPath(path), format, rows, rowCount, VersionOf(path));
        var schema = new DataViewSchema.Builder();
        schema.AddColumn("Label", BooleanDataViewType.Instance);
        schema.AddColumn("Features", new VectorDataViewType(NumberDataViewType.Single, format.FeatureCount!.Value));
        Schema = schema.ToSchema();
    }

    public LibSvmFormat Format { get; }

    public DataViewSchema Schema { get; }

    public bool CanShuffle => false;

    public static LibSvmDataView Load(MLNetHost host, string path, LibSvmFormat format, bool dropUnknownFeatures, long? cacheBytes = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        ArgumentNullException.ThrowIfNull(format);
        OptionRules.Require(format.FeatureCount is null or (>= 1 and <= RowParser.MaximumIndex), format.FeatureCount, $"it must be from 1 to {RowParser.MaximumIndex}, or null", "featureCount");
        OptionRules.Require(format.PositiveLabel is null || format.PositiveLabel != format.NegativeLabel, format.PositiveLabel, "it must differ from NegativeLabel");

        var survey = new FileSurvey(path, format, dropUnknownFeatures);
        long room = cacheBytes ?? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 8;
        List<LibSvmRow>? rows = [];
        LibSvmRow page = new(0, ArraySegment<int>.Empty, ArraySegment<float>.Empty);
        using var parser = new RowParser(path);
        while (parser.TryRead(out LibSvmRow row))
        {
            survey.Add(row, parser);
            if ((room -= 80 + 8L * row.Indices.Count) < 0)
                rows = null;
            rows?.Add(Keep(row, ref page));
        }

        var view = new LibSvmDataView(path, survey.Complete(), rows, survey.Rows);
        host.Warn(survey.Warnings);
        return view;
    }

    // An unknown length also tells readers that skipping rows is not cheap.
    public long? GetRowCount() => _rows is null ? null : _rowCount;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null)
    {
        if (_rows is null && VersionOf(_path) != _version)
            throw new InvalidOperationException($"'{_path}' has changed since it was loaded. Load it again.");
        return new LibSvmCursor(this, _rows, _rows is null ? new RowParser(_path) : null, columnsNeeded);
    }

    public DataViewRowCursor[] GetRowCursorSet(IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random? rand = null) => [GetRowCursor(columnsNeeded, rand)];

    private static (long, DateTime) VersionOf(string path) => (new FileInfo(path).Length, File.GetLastWriteTimeUtc(path));

    /// <summary>Copies a row into the free end of a page, so that rows lie together in memory.</summary>
    private static LibSvmRow Keep(LibSvmRow row, ref LibSvmRow page)
    {
        int count = row.Indices.Count;
        if (count > page.Indices.Count)
            page = new LibSvmRow(0, new int[Math.Max(4 * count, PageValues)], new float[Math.Max(4 * count, PageValues)]);
        var kept = new LibSvmRow(row.Label, page.Indices[..count], page.Values[..count]);
        row.Indices.CopyTo(kept.Indices);
        row.Values.CopyTo(kept.Values);
        page = new LibSvmRow(0, page.Indices[count..], page.Values[count..]);
        return kept;
    }
}
