using ACoder.ML.Execution;
using ACoder.ML.Interop;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.LibSvm;

/// <summary>A checked LIBSVM file. Its rows are kept if they take a small share of memory, and else parsed for each cursor.</summary>
internal sealed class LibSvmDataView : IDataView
{
    private const int PageValues = 1 << 16;

    private readonly FileSet _files;
    private readonly List<LibSvmRow>? _rows;
    private readonly long _rowCount;

    private LibSvmDataView(FileSet files, LibSvmFormat stated, LibSvmFormat format, List<LibSvmRow>? rows, long rowCount)
    {
        _files = files;
        _rows = rows;
        _rowCount = rowCount;
        Stated = stated;
        Format = format;
        var schema = new DataViewSchema.Builder();
        schema.AddColumn("Label", format.NumericLabels == true ? NumberDataViewType.Single : BooleanDataViewType.Instance);
        schema.AddColumn("Features", new VectorDataViewType(NumberDataViewType.Single, format.FeatureCount!.Value));
        Schema = schema.ToSchema();
    }

    /// <summary>The part of <see cref="Format"/> that the caller gave. The rest was read off the rows.</summary>
    public LibSvmFormat Stated { get; }

    public LibSvmFormat Format { get; }

    public DataViewSchema Schema { get; }

    public bool CanShuffle => false;

    public static LibSvmDataView Load(MLNetHost host, string path, LibSvmFormat format, bool dropUnknownFeatures, long? cacheBytes = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        ArgumentNullException.ThrowIfNull(format);
        Rules.Require(format.FeatureCount is null or (>= 1 and <= RowParser.MaximumIndex), format.FeatureCount,
            $"it must be from 1 to {RowParser.MaximumIndex}, or null", "featureCount");
        Rules.Require(format.PositiveLabel is null || format.PositiveLabel != format.NegativeLabel, format.PositiveLabel,
            "it must differ from NegativeLabel");

        var survey = new FileSurvey(path, format, dropUnknownFeatures);
        long room = cacheBytes ?? MemoryClaim.Available(MemoryClaim.ProcessLimit / 4) / 2;
        List<LibSvmRow>? rows = [];
        LibSvmRow page = new(0, ArraySegment<int>.Empty, ArraySegment<float>.Empty);
        var files = new FileSet(path);
        using var parser = new RowParser(files.Paths);
        while (parser.TryRead(out LibSvmRow row))
        {
            survey.Add(row, parser);
            if ((room -= 80 + 8L * row.Indices.Count) < 0)
                rows = null;
            rows?.Add(Keep(row, ref page));
        }

        var view = new LibSvmDataView(files, format, survey.Complete(), rows, survey.Rows);
        host.Warn(survey.Warnings);
        return view;
    }

    // An unknown length also tells readers that skipping rows is not cheap.
    public long? GetRowCount() => _rows is null ? null : _rowCount;

    public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random? rand = null)
    {
        // ML.NET's own views take null for no columns.
        return new LibSvmCursor(this, _rows, _files, _rowCount, columnsNeeded ?? []);
    }

    public DataViewRowCursor[] GetRowCursorSet(IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random? rand = null) =>
        [GetRowCursor(columnsNeeded, rand)];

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
