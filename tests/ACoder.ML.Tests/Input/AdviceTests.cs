using System.Globalization;
using System.Text.RegularExpressions;
using ACoder.ML.Tests.Families;

namespace ACoder.ML.Tests.Input;

/// <summary>Does what a message says, and expects the fault to be gone. A call in a message is compiled just as it is written.</summary>
public partial class AdviceTests
{
    private readonly MLContext _ml = new(seed: 1);

    [Theory]
    [InlineData("binary", "Flag", "Word", 2)]
    [InlineData("binary", "Flag", "Key", 1)]
    [InlineData("binary", "Flag", "Number", 1)]
    [InlineData("binary", "Flag", "Doubles", 1)]
    [InlineData("binary", "Flag", "WithInfinity", 1)]
    [InlineData("binary", "Word", "Features", 1)]
    [InlineData("binary", "Half", "Features", 1)]
    [InlineData("binary", "Code", "Features", 1)]
    [InlineData("classes", "Word", "Features", 1)]
    [InlineData("labels", "Tags", "Features", 2)]
    [InlineData("number", "Digits", "Features", 1)]
    [InlineData("number", "Flag", "Features", 1)]
    [InlineData("weight", "Flag", "Features", 1)]
    [InlineData("exposure", "Code", "Features", 1)]
    public void TheCallsInAMessageMendItsFault(string kind, string label, string features, int count)
    {
        IEstimator<ITransformer> trainer = kind switch
        {
            "binary" => _ml.BinaryClassification.Trainers.ACoder(label, features, l2Regularization: 0.1),
            "weight" => _ml.BinaryClassification.Trainers.ACoder(label, features, "Code", l2Regularization: 0.1),
            "classes" => _ml.MulticlassClassification.Trainers.ACoder(label, features, l2Regularization: 0.1),
            "labels" => _ml.MulticlassClassification.Trainers.ACoderMultiLabel(label, features, l2Regularization: 0.1),
            "number" => _ml.Regression.Trainers.ACoder(label, features, l2Regularization: 0.1),
            _ => _ml.Regression.Trainers.ACoderPoisson(
                new ACoderPoissonTrainer.Options { LabelColumnName = label, ExposureColumnName = "Digits", L2Regularization = 0.1 }),
        };
        string message = Complaint(() => trainer.Fit(Rows()));
        string[] calls = [.. Call().Matches(message).Select(match => match.Value)];
        Assert.Equal(count, calls.Length);

        foreach (string[] steps in message.Contains(") or mlContext") ? calls.Chunk(1) : [calls])
        {
            ITransformer model = Pipeline(steps).Append(trainer).Fit(Rows());
            Assert.Empty(model.GetReport().Warnings);
            Assert.Equal(60, model.GetReport().RowCount);
        }
    }

    [Theory]
    [InlineData("which gives ([\\d.E+-]+) here")]
    [InlineData("needs (\\d+) bytes")]
    public void TheValueInAMessageMendsItsFault(string pattern)
    {
        Table table = Table.Random(1, 300, 4);
        ACoderTransformer Fit(double? value) => table.Fit(pattern[0] switch
        {
            'w' => new() { L1Regularization = value ?? 1 },
            _ => new() { MaximumMemoryBytes = (long?)value ?? 1000 },
        });
        string named = Regex.Match(Complaint(() => Fit(null)), pattern).Groups[1].Value;
        ACoderTransformer model = Fit(double.Parse(named, CultureInfo.InvariantCulture));
        Assert.Empty(model.Report.Warnings);
        Assert.InRange(model.Report.Objective, 0, 0.9 * Math.Log(2));
    }

    [Fact]
    public void TheOptionsThatMessagesNameMendTheirFaults()
    {
        Table noisy = Table.Random(1, 300, 4), separable = noisy.Map((row, i) => [noisy.Rows[i].Label ? 1 : 0]);
        ITransformer Search(Table table, CrossValidationOptions options) =>
            _ml.BinaryClassification.Trainers.ACoder().WithCrossValidation(options).Fit(table.View());
        Table few = new([.. noisy.Rows.Where(row => row.Label).Take(3), .. noisy.Rows.Where(row => !row.Label).Take(30)]);
        Problem Amounts() => Problem.Random(Benchmarks.Peers.Kind.Tweedie, 1, 200, 3);
        (string Advice, Func<bool, ITransformer> Fit)[] cases =
        [
            ("Raise MaximumNumberOfIterations", mend => noisy.Fit(new() { MaximumNumberOfIterations = mend ? 50 : 1 })),
            ("Raise TimeLimit", mend => noisy.Fit(new() { TimeLimit = TimeSpan.FromTicks(mend ? TimeSpan.TicksPerHour : 1) })),
            ("Raise ConvergenceTolerance",
                mend => noisy.Fit(new() { L1Regularization = 0.01, ConvergenceTolerance = mend ? 1e-8 : 1e-30 })),
            ("Set L2Regularization", mend => separable.Fit(new() { L2Regularization = mend ? 0.01 : 0 })),
            ("Set L1Regularization above 0", mend => noisy.Fit(new() { FeatureGroups = [[0, 1]], L1Regularization = mend ? 1e-3 : 0 })),
            ("Leave it unset", mend => noisy.Fit(new() { BatchSize = mend ? null : 8 })),
            ("Lower NumberOfFolds", mend => Search(few, new() { NumberOfFolds = mend ? 3 : 5 })),
            ("leave both unset", mend => Search(noisy, new() { Path = new() { SmallestStrengthRatio = mend ? null : 0.5 } })),
            ("with LeaveOneOut, use LogLoss", mend => Search(few, new()
            {
                LeaveOneOut = true,
                Metric = mend ? CrossValidationMetric.LogLoss : CrossValidationMetric.AreaUnderRocCurve,
            })),
            ("Set L1Regularization or L2Regularization above 0",
                mend => noisy.Fit(new() { StandardizePenalty = true, L2Regularization = mend ? 0.01 : 0 })),
            ("Leave one of them unset", mend => noisy.Fit(new() { UseTemporaryFile = false, TemporaryDirectory = mend ? null : "." })),
            ("Raise Path.Strengths", mend => Search(noisy, new() { Path = new() { Strengths = mend ? [1, 0.01, 1e-9] : [1e-9, 1e-10] } })),
            ("Set LabelColumnName to the right one", mend => noisy.Fit(new() { LabelColumnName = mend ? "Label" : "label" })),
            ("set Power below 2, such as 1.5",
                mend => Amounts().Fit(options => ((ACoderTweedieTrainer.Options)options).Power = mend ? 1.5 : 2)),
        ];
        Assert.All(cases, each =>
        {
            Assert.Contains(each.Advice, Complaint(() => each.Fit(false)));
            Assert.Equal("", Complaint(() => each.Fit(true)));
        });
    }

    [Fact]
    public void AMissingFeatureColumnIsBuiltByTheCallThatIsNamed()
    {
        ACoderTrainer trainer = _ml.BinaryClassification.Trainers.ACoder("Flag", "Inputs", l2Regularization: 0.1);
        string call = Call().Match(Complaint(() => trainer.Fit(Rows()))).Value.Replace("...", "\"Number\", \"Half\"");
        Assert.Equal("", Complaint(() => Pipeline([call]).Append(trainer).Fit(Rows())));
    }

    [Theory]
    [InlineData("TemporaryDirectory")]
    [InlineData("MLContext.TempFilePath")]
    [InlineData("UseTemporaryFile to false")]
    [InlineData("raise MaximumMemoryBytes")]
    public void EachWayRoundAFailedTemporaryFileWorks(string way)
    {
        using var scratch = new Scratch();
        var options = new Options { MaximumMemoryBytes = 1 << 20 };
        _ml.TempFilePath = scratch.PathOf("absent");
        ITransformer Fit() => _ml.BinaryClassification.Trainers.ACoder(options).Fit(Table.Random(1, 20_000, 20).View());
        Assert.Contains(way, Complaint(Fit));

        options.TemporaryDirectory = way == "TemporaryDirectory" ? scratch.Folder : null;
        _ml.TempFilePath = way == "MLContext.TempFilePath" ? scratch.Folder : _ml.TempFilePath;
        options.UseTemporaryFile = way != "UseTemporaryFile to false";
        options.MaximumMemoryBytes = way == "raise MaximumMemoryBytes" ? 1 << 26 : 1 << 20;
        Assert.True(Fit().GetReport().Converged);
    }

    [Fact]
    public void TheLoadersThatMessagesNameReadTheirFiles()
    {
        using var scratch = new Scratch();
        string training = scratch.Write("2 1:1\n4 2:1\n", "training");
        IDataView Training(bool? zeroBased = null) => _ml.Data.LoadFromLibSvmFileAs(training, new() { ZeroBased = zeroBased });
        (string Text, string Advice, Func<string, IDataView> Fault, Func<string, IDataView> Mend)[] cases =
        [
            ("4 0:1\n", "LoadFromLibSvmFileAs, with ZeroBased set to true",
                path => _ml.Data.LoadFromLibSvmFileLike(path, Training()), path => _ml.Data.LoadFromLibSvmFileLike(path, Training(true))),
            ("4 1:1 3:1\n2 1:1\n", "Raise it",
                path => _ml.Data.LoadFromLibSvmFile(path, 2), path => _ml.Data.LoadFromLibSvmFile(path, 3)),
            ("4 1:1 3:1\n2 1:1\n", "use LoadFromLibSvmFileLike",
                path => _ml.Data.LoadFromLibSvmFile(path, 2), path => _ml.Data.LoadFromLibSvmFileLike(path, Training())),
            ("4\n2\n", "Pass featureCount", path => _ml.Data.LoadFromLibSvmFile(path), path => _ml.Data.LoadFromLibSvmFile(path, 2)),
            ("4 1:1\n", "Use LoadFromLibSvmFileLike",
                path => _ml.Data.LoadFromLibSvmFile(path), path => _ml.Data.LoadFromLibSvmFileLike(path, Training())),
            ("4 1:1\n", "LoadFromLibSvmFileAs with a PositiveLabel",
                path => _ml.Data.LoadFromLibSvmFile(path), path => _ml.Data.LoadFromLibSvmFileAs(path, new() { PositiveLabel = 4 })),
        ];
        Assert.All(cases, each =>
        {
            string path = scratch.Write(each.Text);
            Assert.Contains(each.Advice, Assert.Throws<FormatException>(() => each.Fault(path)).Message);
            Assert.True(each.Mend(path).GetColumn<bool>("Label").First());
        });
    }

    [Theory]
    [InlineData("Load every shard with LoadFromLibSvmFileAs")]
    [InlineData("Fit the transforms once")]
    [InlineData("Give every rank the same features and options")]
    public void RanksAgreeOnceTheyDoAsTheyAreTold(string advice)
    {
        using var scratch = new Scratch();
        string[] texts = ["1 0:1 3:1\n0 1:1\n", "1 1:1 4:1\n0 2:1\n"];
        string[] files = [.. texts.Select((text, rank) => scratch.Write(text, $"part{rank}"))];
        IDataView[] halves = [_ml.Data.TakeRows(Rows(), 31), _ml.Data.SkipRows(Rows(), 31)];
        var oneHot = _ml.Transforms.Categorical.OneHotEncoding("Features", "Word");
        string Run(bool mend)
        {
            IDataView Shard(int rank) => advice[0] switch
            {
                'L' => _ml.Data.LoadFromLibSvmFileAs(files[rank], new() { FeatureCount = mend ? 5 : 4, ZeroBased = mend ? true : null }),
                'F' => oneHot.Fit(halves[mend ? 0 : rank]).Transform(halves[rank]),
                _ => halves[rank],
            };
            IDataView[] shards = [Shard(0), Shard(1)];
            return string.Concat(ThreadCluster.Run(2, cluster => Complaint(() => new MLContext().BinaryClassification.Trainers.ACoder(
                new Options
                {
                    LabelColumnName = advice[0] == 'L' ? "Label" : "Flag",
                    L2Regularization = advice[0] == 'G' && !mend ? 1 + cluster.Rank : 1,
                    Cluster = cluster,
                }).Fit(shards[cluster.Rank]))));
        }

        Assert.Contains(advice, Run(mend: false));
        Assert.Equal("", Run(mend: true));
    }

    private static string Complaint(Func<ITransformer> fit)
    {
        try
        {
            return string.Join(' ', fit().GetReport().Warnings);
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or OutOfMemoryException or IOException)
        {
            return error.Message;
        }
    }

    [GeneratedRegex(@"mlContext\.Transforms\.[\w.]+\([^()]*\)")]
    private static partial Regex Call();

    private EstimatorChain<ITransformer> Pipeline(string[] calls)
    {
        string code = "using Microsoft.ML; using Microsoft.ML.Data; return; public static class Advice { " +
            $"public static IEstimator<ITransformer>[] Steps(MLContext mlContext) => [{string.Join(", ", calls)}]; }}";
        var steps = (IEstimator<ITransformer>[])Compiler.Compile(code).GetType("Advice").GetMethod("Steps").Invoke(null, [_ml]);
        return steps.Aggregate(new EstimatorChain<ITransformer>(), (chain, step) => chain.Append(step));
    }

    private IDataView Rows()
    {
        IDataView rows = _ml.Data.LoadFromEnumerable(Enumerable.Range(0, 60).Select(i => new
        {
            Flag = i % 3 == 0,
            Word = i % 2 == 0 ? "yes" : "no",
            Tags = i % 2 == 0 ? "a,b" : i % 3 == 0 ? "c" : "",
            Digits = $"{1 + i % 4}",
            Number = (float)(i % 5),
            Half = 1.5f + i % 2,
            Code = 2 + 2 * (i % 2),
            Wide = (double)i,
            Missing = i == 0 ? float.NaN : 100 + i % 7,
            Infinite = i == 0 ? float.NegativeInfinity : 100 + i % 7,
        }).ToList());
        return _ml.Transforms.Concatenate("Features", "Number").Append(_ml.Transforms.Concatenate("Doubles", "Wide"))
            .Append(_ml.Transforms.Concatenate("WithInfinity", "Infinite", "Number"))
            .Append(_ml.Transforms.Conversion.MapValueToKey("Key", "Word")).Fit(rows).Transform(rows);
    }
}
