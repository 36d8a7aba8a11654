using ACoder.ML.Common;
using ACoder.ML.Plots;

namespace ACoder.ML.Tests.Selection;

public class DisplayTests
{
    private const string Markup = "<b>&north";

    private readonly MLContext _ml = new(seed: 1);

    [Fact]
    public void ResultsPrintShortAndKeepNamesAsText()
    {
        ACoderTransformer model = CrossValidated();
        IReadOnlyList<PathPoint> path = _ml.BinaryClassification.Trainers.ACoder("Left").FitPath(Data());
        foreach (object result in new object[] { model, model.GetCoefficients(), model.CrossValidation, path })
        {
            Assert.InRange(result.ToString().Split('\n').Length, 8, 25);
            string html = ((IPrintable)result).Print().ToHtml();
            Assert.Contains("<table>", html, StringComparison.Ordinal);
            Assert.DoesNotContain("<b>", html, StringComparison.Ordinal);
        }

        Assert.Contains(Markup, model.ToString(), StringComparison.Ordinal);
        Assert.Contains("&lt;b&gt;&amp;north", ((IPrintable)model).Print().ToHtml(), StringComparison.Ordinal);
    }

    [Fact]
    public void AWideTablePrintsItsStrongestWeights()
    {
        CoefficientTable table = _ml.BinaryClassification.Trainers.ACoder("Left")
            .Fit(Customers.View(_ml, Customers.All.Select(row => row with { Region = $"r{row.Id}" }), "Region", "Plan")).GetCoefficients();
        string[] lines = table.ToString().Split('\n');
        Assert.InRange(lines.Length, 20, 25);
        Assert.StartsWith(table.Features.MaxBy(row => Math.Abs(row.Effect.Value)).Name + " ", lines[2], StringComparison.Ordinal);
    }

    [Fact]
    public void EveryPictureSavesInBothFormats()
    {
        using var scratch = new Scratch();
        ACoderTransformer model = CrossValidated();
        ACoderTransformer empty = _ml.BinaryClassification.Trainers.ACoder("Left", l1Regularization: 100).Fit(Data());
        (Chart Chart, string Text)[] charts =
        [
            (model.Report.Plot(), "duality gap"), (model.CrossValidation.Plot(), "held-out LogLoss"),
            (model.CrossValidation.Points.Select(point => point.Fit).Plot(), "Plan.premium"),
            (model.GetCoefficients().Plot(), "Plan.premium"),
            (empty.Report.Plot(), "Converged"), (empty.GetCoefficients().Plot(), "Every weight is zero"),
        ];
        foreach ((Chart chart, string text) in charts)
        {
            chart.Save(scratch.PathOf("a.png"));
            chart.Save(scratch.PathOf("a.svg"));
            Assert.Equal("PNG"u8.ToArray(), File.ReadAllBytes(scratch.PathOf("a.png"))[1..4]);
            Assert.Contains(text, System.Xml.Linq.XDocument.Load(scratch.PathOf("a.svg")).Root.Value, StringComparison.Ordinal);
        }

        Assert.Throws<ArgumentException>(() => charts[0].Chart.Save(scratch.PathOf("a.gif")));
        Assert.DoesNotContain(typeof(ACoderTrainer).Assembly.GetReferencedAssemblies(), name => name.Name == "ScottPlot");
    }

    [Fact]
    public void AnOffsetIsNeitherListedNorCountedNorDrawn()
    {
        var options = new ACoderPoissonTrainer.Options { LabelColumnName = "Calls", FeatureRules = [new("LogMonths") { FixedWeight = 1 }] };
        ACoderPoissonTrainer trainer = _ml.Regression.Trainers.ACoderPoisson(options);
        IDataView rows = Customers.View(_ml, Customers.All, "Region", "LogMonths");
        var model = trainer.Fit(rows);
        IReadOnlyList<PathPoint> path = trainer.FitPath(rows, new() { NumberOfPoints = 5 });
        CoefficientTable table = model.GetCoefficients();

        Assert.Equal((4, 0), (model.Report.NonZeroWeightCount, path[0].Report.NonZeroWeightCount));
        Assert.Equal(["LogMonths"], table.Features.Where(row => row.IsFixed).Select(row => row.Name));
        Assert.StartsWith("Fixed, and not fitted", Assert.Single($"{model}".Split('\n'), line => line.Contains("LogMonths")));
        Assert.DoesNotContain(table.Largest(9).Concat(table.Strongest(9)), row => row.IsFixed);
        Assert.All([table.Plot(), path.Plot()], chart => Assert.DoesNotContain("LogMonths", TextOf(chart)));
    }

    // summary(lm(Charge ~ Plan + Months, weights = Calls + 1))
    [Fact]
    public void LeastSquaresHasLmsSummaryAndNoRatios()
    {
        CoefficientTable table = _ml.Regression.Trainers.ACoder("Charge", exampleWeightColumnName: "CallsAndOne", l2Regularization: 0)
            .Fit(Customers.View(_ml, Customers.All, "Plan", "Months")).GetCoefficients();
        Assert.Equal(0.616421525, table.Statistics.RSquared.Value, 1e-7);
        Assert.Equal(0.6152661681, table.Statistics.AdjustedRSquared.Value, 1e-7);
        Assert.Equal(16.52659773, table.Statistics.ResidualStandardError.Value, 1e-5);
        Assert.Null(table["Months"].Ratio);
        Assert.Contains(" <2E-16 ", $"{table}".Split('\n').Single(line => line.StartsWith("Plan.premium", StringComparison.Ordinal)));
    }

    [Fact]
    public void ARateRatioStandsBesideItsOwnInterval()
    {
        CoefficientTable table = _ml.Regression.Trainers.ACoderPoisson("Calls", l2Regularization: 0)
            .Fit(Customers.View(_ml, Customers.All, "Months")).GetCoefficients();
        Coefficient row = table["Months"];
        double[] ratios = [Math.Exp(row.Weight), Math.Exp(row.ConfidenceLower.Value), Math.Exp(row.ConfidenceUpper.Value)];
        Assert.Equal(ratios, new[] { row.RateRatio.Value, row.RatioLower.Value, row.RatioUpper.Value });
        Assert.Matches(string.Join(" +", ratios.Select(ratio => FormattableString.Invariant($"{ratio:G5}"))), $"{table}");
        Assert.Null(table.Statistics.RSquared);
        Assert.Null(CrossValidated().GetCoefficients().Features[0].RateRatio);
    }

    [Fact]
    public void EffectsRankFeaturesInAnyUnitsAndKeepTheirSigns()
    {
        Customer[] rows = [.. Customers.All.Select(row => row with { Months = 1e6f * row.Months })];
        CoefficientTable table = _ml.BinaryClassification.Trainers.ACoder("Left", l2Regularization: 0)
            .Fit(Customers.View(_ml, rows, "Plan", "Region", "Months", "Charge", "Calls")).GetCoefficients();
        double deviation = MathNet.Numerics.Statistics.Statistics.PopulationStandardDeviation(rows.Select(row => (double)row.Months));

        Assert.Equal(1, table["Months"].Effect.Value / (table["Months"].Weight * deviation), 1e-6);
        Assert.Equal("Months", table.Largest(99)[^1].Name);
        Assert.Equal(("Charge", "Months"), (table.StrongestFor(1)[0].Name, table.StrongestAgainst(1)[0].Name));
        Assert.All(table.StrongestFor(99), row => Assert.True(row.Weight > 0));
        Assert.Contains("Months", TextOf(table.Plot(count: 2)));
    }

    [Fact]
    public void AWordOfOneRowHasItsOwnDeviationThoughItsColumnWasMerged()
    {
        Table words = Table.Random(1, 200, 40_000, density: 0.001);
        CoefficientTable table = words.Fit(new()).GetCoefficients();
        double[] sums = new double[words.Width], squares = new double[words.Width];
        foreach ((int slot, float value) in words.Rows.SelectMany(row => row.Features.Items()))
            (sums[slot], squares[slot]) = (sums[slot] + value / 200.0, squares[slot] + value * value / 200.0);
        Assert.All(table.Features, (row, j) =>
            Assert.Equal(Math.Sqrt(squares[j] - sums[j] * sums[j]), row.FeatureStandardDeviation.Value, 1e-6));
    }

    [Fact]
    public void ClassesHaveTheirOwnBiasesAndPanels()
    {
        IDataView rows = Customers.View(_ml, Customers.All, "Region", "Charge");
        ACoderMulticlassTrainer trainer = _ml.MulticlassClassification.Trainers.ACoder("PlanKey");
        CoefficientTable table = trainer.Fit(rows).GetCoefficients();
        IReadOnlyList<PathPoint> path = trainer.FitPath(rows, new() { NumberOfPoints = 5 });

        Assert.Equal(table.Classes.Select(each => each.Bias), table.Biases);
        Assert.All([table.Plot(), path.Plot()], chart => Assert.Equal(3, chart.Panels.Count));
        Assert.All([table.Plot(["premium", "basic"]), path.Plot(["premium", "basic"])], chart =>
        {
            Assert.Matches("(?s)premium.*basic", TextOf(chart));
            Assert.DoesNotContain("family", TextOf(chart));
        });
        Assert.Contains("no class 'gold'", Assert.Throws<ArgumentException>(() => table.Plot(["gold"])).Message);
    }

    [Fact]
    public void LabelsHavePanelsOfTheirOwnAndOneCurve()
    {
        IDataView rows = Families.Tagged.Random(1, 300, 8, 1, labels: 3).View();
        ACoderMultiLabelTrainer trainer = _ml.MulticlassClassification.Trainers.ACoderMultiLabel();
        var model = trainer.WithCrossValidation().Fit(rows);
        IReadOnlyList<PathPoint> path = trainer.FitPath(rows, new() { NumberOfPoints = 5 });

        Assert.All([model.GetCoefficients().Plot(), path.Plot()], chart => Assert.Equal(3, chart.Panels.Count));
        Assert.All([model.GetCoefficients().Plot(["Label[2]"]), path.Plot(["Label[2]"])], chart =>
        {
            Assert.Contains("Label[2]", TextOf(chart));
            Assert.DoesNotContain("Label[0]", TextOf(chart));
        });
        Assert.Contains("nonzero", TextOf(model.CrossValidation.Plot()), StringComparison.OrdinalIgnoreCase);
        Assert.Contains("gap", TextOf(model.Report.Plot()), StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void ACurveMarksTheCountsThatAreOnlyTheFoldsMean()
    {
        // Each of the first rows has a word of its own, which one fold never sees.
        const int Width = 6, Words = 50;
        Table table = Table.Random(1, 400, Width)
            .Map((features, i) => [.. features, .. Enumerable.Range(0, Words).Select(word => word == i ? 1f : 0)]);
        var model = _ml.BinaryClassification.Trainers.ACoder().WithCrossValidation(l1Ratio: 0).Fit(table.View());
        CrossValidationCurve curve = model.CrossValidation;

        Chart chart = curve.Plot();
        TextOf(chart);

        Assert.False(curve.Selected.IsCountEstimated);
        Assert.Equal(Width + Words, curve.Selected.NonZeroWeightCount);
        Assert.True(curve.Points[0].IsCountEstimated);
        Assert.Equal($"~{Width + Words * 4 / 5}", chart.Plot.Axes.Top.TickGenerator.Ticks.MaxBy(tick => tick.Position).Label);
        Assert.Equal(
            ["best: 56 weights, selected", "within one standard error: ~46 weights"],
            chart.Plot.Legend.GetItems().Select(item => item.LabelText));
    }

    [Fact]
    public void APathShowsItsRelativeGapsItsCountsAndAWholeLegend()
    {
        IReadOnlyList<PathPoint> path = _ml.BinaryClassification.Trainers.ACoder().FitPath(Table.Random(1, 400, 60).View());
        TrainingReport last = path[^1].Report;
        Assert.EndsWith(FormattableString.Invariant($"{last.DualityGap / last.Objective:0.0e+0}"), $"{path}");

        Chart chart = path.Plot(namedLines: 45);
        TextOf(chart);
        Assert.Equal("0", chart.Plot.Axes.Top.TickGenerator.Ticks.MaxBy(tick => tick.Position).Label);
        ScottPlot.PixelRect room = chart.Plot.LastRender.DataRect;
        using var paint = ScottPlot.Paint.NewDisposablePaint();
        ScottPlot.LegendLayout legend = chart.Plot.Legend.GetLayout(room.Size, paint);
        Assert.Equal(45, legend.LabelRects.Length);
        Assert.Single(legend.LabelRects.DistinctBy(label => label.Left));
    }

    [Fact]
    public void LongNamesStayApartAndTextMarksAreReadable()
    {
        string filler = new('x', 60);
        string[] names =
        [
            .. Enumerable.Range(0, 12).SelectMany(i => new[] { $"{filler}{i}", $"{filler}{i}{filler}" }), "Char.<␂>|a|<␠>", $"😀{filler}",
        ];
        string[] shown = ShortNames.Of(names, 40);
        Assert.Equal(names.Length, shown.Distinct().Count());
        Assert.All(shown, name => Assert.InRange(name.Length, 1, 42));
        Assert.Equal("Char.<start>|a|␣", shown[^2]);
    }

    [Fact]
    public void PicturesUseThePackagesOwnFontWhichHasTheirLetters()
    {
        string name = CrossValidated().GetCoefficients().Plot().Plot.Axes.Left.TickLabelStyle.FontName;
        Assert.DoesNotContain(name, SkiaSharp.SKFontManager.Default.FontFamilies);
        using var font = new SkiaSharp.SKFont(ScottPlot.Fonts.GetTypeface(name, false, false));
        Assert.True(font.ContainsGlyphs("weight ×␣…éЖ"));
    }

    private static string TextOf(Chart chart)
    {
        using var scratch = new Scratch();
        chart.Save(scratch.PathOf("a.svg"));
        return System.Xml.Linq.XDocument.Load(scratch.PathOf("a.svg")).Root.Value;
    }

    private IDataView Data() => Customers.View(
        _ml, Customers.All.Select(row => row.Region == "south" ? row with { Region = Markup } : row), "Plan", "Region", "Months", "Charge");

    private ACoderTransformer CrossValidated() => _ml.BinaryClassification.Trainers.ACoder("Left").WithCrossValidation().Fit(Data());
}
