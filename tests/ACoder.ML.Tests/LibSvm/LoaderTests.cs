using System.Globalization;
using System.IO.Compression;
using System.Text;
using ACoder.ML.Interop;
using ACoder.ML.LibSvm;

namespace ACoder.ML.Tests.LibSvm;

public sealed class LoaderTests : IDisposable
{
    private const string Plain = "+1 1:0.5 3:-2\n-1\n-1 2:1e3\n";
    private const string Expected = "True 0.5 0 -2 | False 0 0 0 | False 0 1000 0";

    private readonly MLContext _ml = new(0);
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(Plain)]
    [InlineData("+1 1:0.5 3:-2\r\n-1\r\n-1 2:1e3")]
    [InlineData("+1 1:0.5 3:-2\r-1\r-1 2:1e3\r")]
    [InlineData("\uFEFF  1\t1:.5\t3:-2.0  \n\n \n0 \n\uFEFF0\u00A02:+1000\n")]
    [InlineData("# header\n2 qid:1 3:-2 1:0.5 # why: 7:1\n1 qid:1#\n1 qid:2 2:1E+3\n")]
    [InlineData("4.0 0:0.5 2:-2\n2 1:0\n2 1:1000\n")]
    [InlineData("+1 qid: 4 1: 0.5 3 : -2\n-1\n-1 2 :1e3\n")]
    public void ReadsTheFormsThatPeopleWrite(string text) => Assert.Equal(Expected, Show(Load(text)));

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-8", false)]
    [InlineData("utf-32", true)]
    public void ReadsAnyUnicodeEncodingGzippedOrNot(string name, bool mark)
    {
        byte[] bytes = Encoding.GetEncoding(name).GetBytes((mark ? "\uFEFF" : "") + Plain);
        Assert.Equal(Expected, Show(_ml.Data.LoadFromLibSvmFile(_scratch.Write(bytes))));
        Assert.Equal(Expected, Show(_ml.Data.LoadFromLibSvmFile(_scratch.Write(Gzip(bytes), "data.gz"))));
    }

    [Theory]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    public void Utf16WithoutItsMarkIsRefusedWithTheRemedy(string name) => Assert.Contains(
        "UTF-16 with a byte-order mark",
        Assert.Throws<FormatException>(
            () => _ml.Data.LoadFromLibSvmFile(_scratch.Write(Encoding.GetEncoding(name).GetBytes(Plain)))).Message);

    [Theory]
    [InlineData("+1 1:1\n-1 2:1\n", 3, "LoadFromLibSvmFileLike with the training data, or LoadFromLibSvmFileAs with ZeroBased")]
    [InlineData("1 1:1\n1 2:1\n", null, "LoadFromLibSvmFileAs with a PositiveLabel")]
    [InlineData("1,2 1:1\n0.5 2:1\n", null, "Write all decimals with a point")]
    [InlineData("-1,5 1:1\n", null, "Write decimals with a point")]
    [InlineData("1 1:1\n 2:1\n0 1:1\n", null, "MultiLabel set to true")]
    [InlineData("1 qid:x 1:1\n", null, "the qid 'x' is not a whole number")]
    public void WhatCannotBeToldIsRefusedWithTheCallThatSettlesIt(string text, int? featureCount, string advice) => Assert.Contains(
        advice, Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFile(_scratch.Write(text), featureCount)).Message);

    [Fact]
    public void SeveralLabelsToARowGoStraightToTheTrainer()
    {
        string rows = string.Concat(Enumerable.Repeat("7 qid:5 2:1\n10,3 qid:6 1:0.5\n qid:7 3:1\n 3:1\n", 20));
        IDataView train = _ml.Data.LoadFromLibSvmFile(_scratch.Write(rows));
        IDataView test = _ml.Data.LoadFromLibSvmFileLike(_scratch.Write("7 2:1\n3 1:0.5\n99 3:1\n", "test"), train);
        var model = _ml.MulticlassClassification.Trainers.ACoderMultiLabel(l2Regularization: 1e-4).Fit(train);

        Assert.Equal([5L, 6, 7, 0], train.GetColumn<long>("GroupId").Take(4));
        Assert.Equal(1, _ml.MulticlassClassification.EvaluateMultiLabel(model.Transform(train)).MicroF1Score);
        Assert.Equal(
            [("3", 1.0), ("7", 1), ("10", 0), ("(unseen)", 0)],
            _ml.MulticlassClassification.EvaluateMultiLabel(model.Transform(test)).Labels.Select(label => (label.Name, label.Recall)));
    }

    [Fact]
    public void IgnoresTheCulture()
    {
        CultureInfo before = CultureInfo.CurrentCulture;
        var commas = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        commas.NumberFormat.NumberDecimalSeparator = ",";
        commas.NumberFormat.NumberGroupSeparator = ".";
        commas.NumberFormat.NegativeSign = "\u2212";
        CultureInfo.CurrentCulture = commas;
        try
        {
            Assert.Equal(Expected, Show(Load(Plain)));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void GivesABooleanLabelAndSparseFeaturesOfTheStatedWidth()
    {
        IDataView data = _ml.Data.LoadFromLibSvmFileAs(_scratch.Write(Plain), new() { FeatureCount = 1 << 26, ZeroBased = false });
        Assert.Equal(BooleanDataViewType.Instance, data.Schema["Label"].Type);
        Assert.Equal([(1 << 26, 2), (1 << 26, 0), (1 << 26, 1)],
            Table.Read(data).Rows.Select(row => (row.Features.Length, row.Features.GetValues().Length)));
    }

    [Theory]
    [InlineData("1 1:0,5", "point for decimals")]
    [InlineData("1 1:", "not a number")]
    [InlineData("1 1:1e60", "too large")]
    [InlineData("1 1 2", "index:value")]
    [InlineData("1 -1:2", "index:value")]
    [InlineData("1 1.5:2", "index:value")]
    [InlineData("1 2:1 1:1 2:3", "index 2 appears twice")]
    [InlineData("1 99999999999999:1", "limit of 67108864")]
    [InlineData("1 9:1", "featureCount is 5")]
    [InlineData("1:1 2:1", "Start the line with its label")]
    [InlineData("1:0.5 3:1", "label:weight")]
    [InlineData("1 1: 2:3", "value of index 1 is missing")]
    [InlineData("1 1: 2 :3", "value of index 1 is missing")]
    [InlineData("1,05 1:1", "decimals with a point")]
    [InlineData("spam 1:1", "'spam'")]
    public void RefusesABadLineByItsNumber(string line, string cause)
    {
        string message = Assert.Throws<FormatException>(() => Load($"1 1:1\r\n\r\n-1 2:1\r\n{line}\r\n1 1:1\r\n", featureCount: 5)).Message;
        Assert.Contains("line 4:", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData("# nothing\n", null, "no rows")]
    [InlineData("1\n0\n", null, "featureCount")]
    [InlineData("2 1:1\n", null, "every label is 2")]
    [InlineData("1 3:1\n", 3, "every label is 1")]
    [InlineData("BZh91AY&SY\u0001\u0015", null, "Unpack a bzip2")]
    public void RefusesWhatIsAmbiguous(string text, int? featureCount, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => Load(text, featureCount)).Message);

    [Theory]
    [InlineData("1 0:1 2:1\n2 1:1\n", "1 1:7\n", "False 0 7 0")]
    [InlineData("4 1:1 3:1\n2 1:1\n", "2 1:7 9:1\n", "False 7 0 0")]
    [InlineData("1 1:1 3:1\n2 1:1\n", "2 2:7\n", "True 0 7 0")]
    public void ATestFileTakesTheTrainingFilesFormat(string training, string test, string expected) =>
        Assert.Equal(expected, Show(_ml.Data.LoadFromLibSvmFileLike(_scratch.Write(test, "test"), Load(training))));

    [Theory]
    [InlineData("0 1:1\n", "neither -1 nor 1")]
    [InlineData("1 0:1\n", "ZeroBased")]
    public void ATestFileThatContradictsTheTrainingFileIsRefused(string test, string cause) =>
        Assert.Contains(cause,
            Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFileLike(_scratch.Write(test, "test"), Load(Plain))).Message);

    [Theory]
    [InlineData("3 1:1\n1 2:1\n2 1:4\n", null, new float[] { 3, 1, 2 })]
    [InlineData("0.25 1:1\n-7.5 2:1\n1e6 1:4\n0.25\n", null, new[] { 0.25f, -7.5f, 1e6f, 0.25f })]
    [InlineData("2 1:1\n4 2:1\n", true, new float[] { 2, 4 })]
    [InlineData("2 2:1\n", true, new float[] { 2 })]
    public void MoreThanTwoLabelsAreNumbersAndATestFileFollows(string text, bool? isNumeric, float[] labels)
    {
        IDataView train = _ml.Data.LoadFromLibSvmFileAs(_scratch.Write(text), new LibSvmFormat { NumericLabels = isNumeric });
        IDataView test = _ml.Data.LoadFromLibSvmFileLike(_scratch.Write("9 1:1\n", "test"), train);

        Assert.Equal(labels, train.GetColumn<float>("Label"));
        Assert.Equal([9], test.GetColumn<float>("Label"));
        Assert.True(LibSvmFormat.Of(test).NumericLabels);
    }

    [Fact]
    public void AThirdLabelIsRefusedWhereTwoAreStated()
    {
        string path = _scratch.Write("1 1:1\n-1 2:1\n0 1:1\n");
        Assert.All(new LibSvmFormat[] { new() { NumericLabels = false }, new() { PositiveLabel = 1 } }, format => Assert.Contains(
            "line 3: the label 0 is neither", Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFileAs(path, format)).Message));
        Assert.False(LibSvmFormat.Of(Load(Plain)).NumericLabels);
    }

    [Fact]
    public void AStatedFormatOverridesTheGuesses() =>
        Assert.Equal("True 0 7 | False 0 0",
            Show(_ml.Data.LoadFromLibSvmFileAs(_scratch.Write("1 1:7\n2\n"), new LibSvmFormat { ZeroBased = true, PositiveLabel = 1 })));

    [Fact]
    public void RefusesAnEndlessLineWithoutReadingItAll()
    {
        string path = _scratch.Write(Gzip([.. "1 1:1\n"u8, .. Enumerable.Repeat((byte)'7', 100 << 20)]));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains(
            "line 2: it is longer than the limit", Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFile(path)).Message);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 110 << 20);
    }

    [Theory]
    [InlineData(40)]
    [InlineData(300_000)]
    public void RefusesAGzipFileWhereverItWasCut(int rows)
    {
        byte[] whole = Gzip(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Range(0, rows).Select(i => $"{i % 2} {1 + i % 7}:1\n"))));
        int stride = Math.Max(whole.Length / 40, 1);
        foreach (int length in Enumerable.Range(2, whole.Length - 2).Where(n => rows < 100 || n % stride == 0 || n > whole.Length - 12))
            Assert.Contains("cut short", Assert.Throws<FormatException>(() => LoadBytes(whole[..length])).Message);
    }

    [Fact]
    public void PaddingAfterAGzipFileIsPassedOverButOtherDataIsNot()
    {
        byte[] whole = Gzip(Encoding.UTF8.GetBytes(Plain));
        foreach (byte[] padding in new[] { "\n"u8.ToArray(), "\r\n"u8.ToArray(), new byte[1], new byte[20_000], Gzip([]) })
            Assert.Equal(Expected, Show(LoadBytes([.. whole, .. padding])));
        Assert.Equal($"{Expected} | {Expected}", Show(LoadBytes([.. whole, .. whole, 0])));
        foreach (byte[] rest in new[] { whole[..1], whole[..^9], whole[1..], [0, .. whole], [.. whole[..20], .. new byte[500]] })
            Assert.Contains("gzip", Assert.Throws<FormatException>(() => LoadBytes([.. whole, .. rest])).Message);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(1L)]
    public void AFolderOfPartsLoadsInNameOrder(long? cacheBytes)
    {
        _scratch.Write("-1 2:1e3\n", "part-00003");
        _scratch.Write("", "part-00002");
        _scratch.Write(Gzip("-1\n"u8.ToArray()), "part-00001.gz");
        _scratch.Write("+1 1:0.5 3:-2", "part-00000");
        _scratch.Write("done", "_SUCCESS");
        _scratch.Write("crc", ".part-00000.crc");
        Assert.Equal(Expected, Show(LibSvmDataView.Load(new MLNetHost(_ml.Data), _scratch.Folder, new LibSvmFormat(), false, cacheBytes)));

        _scratch.Write("+1 1:1\n+1 x\n", "part-00004");
        Assert.Contains("part-00004', line 2", Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFile(_scratch.Folder)).Message);
        Directory.CreateDirectory(_scratch.PathOf("day=2"));
        Assert.Contains("'day=2'", Assert.Throws<FormatException>(() => _ml.Data.LoadFromLibSvmFile(_scratch.Folder)).Message);
    }

    [Fact]
    public void ACursorKeepsTheDataViewContract()
    {
        IDataView data = Load(Plain);
        DataViewRowCursor cursor = data.GetRowCursor([data.Schema["Label"]]);
        ValueGetter<bool> getter = cursor.GetGetter<bool>(data.Schema["Label"]);
        bool label = false;
        Assert.Throws<InvalidOperationException>(() => cursor.GetGetter<VBuffer<float>>(data.Schema["Features"]));
        Assert.Throws<InvalidOperationException>(() => cursor.GetGetter<float>(data.Schema["Label"]));
        Assert.Throws<ArgumentOutOfRangeException>(() => data.GetRowCursor([Table.Random(1, 2, 1).View().Schema["Weight"]]));
        Assert.Throws<InvalidOperationException>(() => getter(ref label));

        Assert.True(cursor.MoveNext());
        getter(ref label);
        cursor.Dispose();
        Assert.Equal((true, false, -1), (label, cursor.MoveNext(), cursor.Position));
        Assert.Throws<InvalidOperationException>(() => getter(ref label));
    }

    [Fact]
    public void AFileTooLargeToKeepIsParsedAgainAndMustNotChange()
    {
        IDataView data = LibSvmDataView.Load(
            new MLNetHost(_ml.Data), _scratch.Write(Plain), new LibSvmFormat(), dropUnknownFeatures: false, cacheBytes: 100);
        Assert.Equal(Expected, Show(data));
        _scratch.Write(Plain + Plain);
        Assert.Contains("has changed", Assert.Throws<InvalidOperationException>(() => Show(data)).Message);
    }

    [RealDataFact]
    public void TheAdultTestFileGetsTheTrainingWidth()
    {
        IDataView training = _ml.Data.LoadFromLibSvmFile(RealData.PathOf("a9a"));
        IDataView test = _ml.Data.LoadFromLibSvmFileLike(RealData.PathOf("a9a.t"), training);
        Assert.Equal((32561, 16281), (training.GetRowCount(), test.GetRowCount()));
        Assert.InRange(_ml.BinaryClassification.Evaluate(_ml.BinaryClassification.Trainers.ACoder().Fit(training).Transform(test)).Accuracy,
            0.845, 0.855);
    }

    private static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(bytes);
        return packed.ToArray();
    }

    private static string Show(IDataView data) => string.Join(" | ", Table.Read(data).Rows.Select(
        row => $"{row.Label} " +
        $"{string.Join(' ', row.Features.DenseValues().Select(value => value.ToString(CultureInfo.InvariantCulture)))}"));

    private IDataView LoadBytes(byte[] bytes) => _ml.Data.LoadFromLibSvmFile(_scratch.Write(bytes));

    private IDataView Load(string text, int? featureCount = null) => _ml.Data.LoadFromLibSvmFile(_scratch.Write(text), featureCount);
}
