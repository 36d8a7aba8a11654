using ACoder.ML.Execution;
using ACoder.ML.Interop;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.LibSvm;

/// <summary>A checked LIBSVM file. Its rows are kept if they take a small share of memory, and else parsed for each cursor.</summary>
internal sealed class LibSvmDataView : IDataView
{
    private const int PageValues = 1 << 16;

    // A row and its label, in a list that may be half empty.
    private const int BytesPerRow = 136;

    private readonly FileSet _files;
    private readonly List<LibSvmRow>? _rows;
    private readonly long _rowCount;

    private LibSvmDataView(FileSet files, LibSvmFormat stated, List<LibSvmRow>? rows, FileSurvey survey)
    {
        _files = files;
        _rows = rows;
        _rowCount = survey.Rows;
        Stated = stated;
        Format = survey.Complete();
        var schema = new DataViewSchema.Builder();
        if (Format.MultiLabel == true)
        {
            string[] names = [.. (Format.Labels ?? []).Select(label => Invariant($"{label}"))];
            if (names.Length == 0)
                throw new FormatException($"Cannot read '{files.Paths[0]}': no row has a label. State the Labels in a LibSvmFormat.");

            var keys = new VectorDataViewType(new KeyDataViewType(typeof(uint), names.Length));
            schema.AddColumn("Label", keys, Annotations.OfNames("KeyValues", names));
        }
        else
        {
            schema.AddColumn("Label", Format.NumericLabels == true ? NumberDataViewType.Single : BooleanDataViewType.Instance);
        }

        schema.AddColumn("Features", new VectorDataViewType(NumberDataViewType.Single, Format.FeatureCount!.Value));
        if (survey.HasQueries)
            schema.AddColumn("GroupId", NumberDataViewType.Int64);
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

        Rules.Require(format.Labels is null || format.Labels.Distinct().Count() == format.Labels.Count, "a list with a repeat",
            "each label has one key", nameof(format.Labels));

        var survey = new FileSurvey(path, format, dropUnknownFeatures);
        long budget = cacheBytes ?? MemoryClaim.Available(MemoryClaim.ProcessLimit / 4) / 2;
        List<LibSvmRow>? rows = [];
        LibSvmRow page = new(ArraySegment<double>.Empty, null, ArraySegment<int>.Empty, ArraySegment<float>.Empty);
        var files = new FileSet(path);
        using var parser = new RowParser(files.Paths);
        while (parser.TryRead(out LibSvmRow row))
        {
            survey.Add(row, parser);
            if ((budget -= BytesPerRow + 8L * row.Indices.Count) < 0)
                rows = null;
            rows?.Add(Keep(row, ref page));
        }

        var view = new LibSvmDataView(files, format, rows, survey);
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
        (ArraySegment<double> labels, ArraySegment<double> freeLabels) = Keep(row.Labels, page.Labels);
        (ArraySegment<int> indices, ArraySegment<int> freeIndices) = Keep(row.Indices, page.Indices);
        (ArraySegment<float> values, ArraySegment<float> freeValues) = Keep(row.Values, page.Values);
        page = new LibSvmRow(freeLabels, null, freeIndices, freeValues);
        return new LibSvmRow(labels, row.Query, indices, values);
    }

    private static (ArraySegment<T> Kept, ArraySegment<T> Free) Keep<T>(ArraySegment<T> items, ArraySegment<T> free)
    {
        free = items.Count <= free.Count ? free : new T[Math.Max(4 * items.Count, PageValues)];
        items.CopyTo(free);
        return (free[..items.Count], free[items.Count..]);
    }
}
