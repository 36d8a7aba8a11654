using ACoder.ML.Training;

namespace ACoder.ML.Tests.Input;

/// <summary>What follows from the steps that made a column, and from its slots' names.</summary>
public class LineageTests
{
    private readonly MLContext _ml = new(0);

    private IDataView Rows => _ml.Data.LoadFromEnumerable(Customers.All);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ANormalisedExposureOrOffsetIsRefusedWithTheStepAndTheColumn(bool isOffset)
    {
        var options = new ACoderPoissonTrainer.Options
        {
            LabelColumnName = "Calls",
            ExposureColumnName = isOffset ? null : "Months",
            FeatureRules = isOffset ? [new("Log") { FixedWeight = 1 }] : null,
        };
        ITransformer Fit(params string[] normalised) => _ml.Transforms
            .NormalizeMinMax([.. normalised.Select(name => new InputOutputColumnPair(name))])
            .Append(_ml.Transforms.Expression("Log", "x => log(x)", "Months")).AppendCacheCheckpoint(_ml)
            .Append(_ml.Transforms.Concatenate("Features", "Charge", "Log"))
            .Append(_ml.Regression.Trainers.ACoderPoisson(options)).Fit(Rows);

        string message = Assert.Throws<ArgumentOutOfRangeException>(() => Fit("Charge", "Months")).Message;
        Assert.Contains("the normaliser of the column 'Months' (NormalizingTransformer)", message);
        Assert.True(Fit("Charge").GetReport().Converged);
    }

    [Fact]
    public void ARuleOnAVectorWithoutSlotNamesTakesAllItsSlots()
    {
        CoefficientTable table = _ml.Transforms.Categorical.OneHotHashEncoding("Hashed", "Plan", numberOfBits: 4)
            .Append(_ml.Transforms.Concatenate("Inner", "Months", "Hashed"))
            .Append(_ml.Transforms.Concatenate("Features", "Calls", "Inner"))
            .Append(_ml.Transforms.NormalizeMinMax("Features"))
            .Append(_ml.BinaryClassification.Trainers.ACoder(
                new Options { LabelColumnName = "Left", FeatureRules = [new("Hashed") { LowerBound = 0.25, UpperBound = 0.25 }] }))
            .Fit(Rows).GetCoefficients();
        Assert.Equal([false, false, .. Enumerable.Repeat(true, 16)], table.Features.Select(row => row.Weight == 0.25));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AWarmStartMatchesSlotsAndClassesByName(bool isLoaded)
    {
        ACoderMulticlassTrainer trainer = _ml.MulticlassClassification.Trainers.ACoder("PlanKey", l2Regularization: 1e-3);
        IDataView View(IEnumerable<Customer> rows) => Customers.View(_ml, rows, "Region", "Charge");
        var yesterday = trainer.Fit(View(Customers.All));
        TrainingReport Warm(IDataView today) =>
            (isLoaded ? trainer.Fit(today, KeptModels.Reload(_ml, yesterday)) : trainer.Fit(today, yesterday.Model)).Report;

        Customer[] reordered = [.. Customers.All.OrderByDescending(row => (row.Plan, row.Region))];
        Assert.NotEqual(NamedModel.Of(yesterday).ClassNames, NamedModel.Of(trainer.Fit(View(reordered))).ClassNames);
        Assert.Equal(yesterday.Report.Objective, Warm(View(reordered)).History[0].Objective, 1e-7);

        IDataView grown = View(reordered.Prepend(reordered[0] with { Plan = "new", Region = "abroad" }));
        (TrainingReport cold, TrainingReport warm) = (trainer.Fit(grown).Report, Warm(grown));
        Assert.Equal(cold.Objective, warm.Objective, 1e-6);
        Assert.InRange(warm.History[0].Objective, 0, 0.75 * cold.History[0].Objective);
    }

    [Fact]
    public void AViewMayGiveTwoCursorsWhenAskedForOne()
    {
        Table table = Table.Random(1, 500, 4);
        IDataView split = new TwoCursors(_ml.Data.Cache(table.View()));
        IDataView mapped = _ml.Transforms.CustomMapping<Example, Copy>((row, copy) => copy.Same = row.Label, null)
            .Fit(split).Transform(split);
        Reference.AssertSameBits(table.Fit(), _ml.BinaryClassification.Trainers.ACoder("Same").Fit(mapped));
    }

    [Fact]
    public void ControlCharactersInNamesArePrintedAsText()
    {
        const string Name = "a\u001B[2J\n\u202E";
        Customer Rename(Customer row) => row with { Region = row.Id % 2 == 0 ? Name : "b", Plan = row.Id == 0 ? Name : row.Plan };
        IDataView data = Customers.View(_ml, Customers.All.Select(Rename), "Region");
        var classes = _ml.MulticlassClassification.Trainers.ACoder("PlanKey").Fit(data);
        var offset = _ml.BinaryClassification.Trainers
            .ACoder(new Options { LabelColumnName = "Left", FeatureRules = [new("Region." + Name) { FixedWeight = 1 }] }).Fit(data);
        string refusal =
            Assert.Throws<ArgumentOutOfRangeException>(() => _ml.BinaryClassification.Trainers.ACoder("PlanKey").Fit(data)).Message;

        object[] shown = [classes, classes.Report, offset, offset.GetCoefficients().Features[0], new ClassProbability(Name, 1), refusal];
        Assert.All(shown, each => Assert.Contains(@"a\u001B[2J\n\u202E", each.ToString()));
        Assert.All(shown, each => Assert.Equal(-1, each.ToString().AsSpan().IndexOfAny('\u001B', '\u202E')));
    }

    public sealed class Copy
    {
        public bool Same { get; set; }
    }

    private sealed class TwoCursors(IDataView source) : IDataView
    {
        public bool CanShuffle => false;

        public DataViewSchema Schema => source.Schema;

        public long? GetRowCount() => null;

        public DataViewRowCursor GetRowCursor(IEnumerable<DataViewSchema.Column> columnsNeeded, Random rand = null) =>
            source.GetRowCursor(columnsNeeded);

        public DataViewRowCursor[] GetRowCursorSet(IEnumerable<DataViewSchema.Column> columnsNeeded, int n, Random rand = null)
        {
            DataViewRowCursor[] cursors = source.GetRowCursorSet(columnsNeeded, 2);
            Assert.Equal(2, cursors.Length);
            return cursors;
        }
    }
}
