namespace ACoder.ML.Tests.Solvers;

public class RoughDataTests
{
    private static readonly Table Plain = Table.Random(1, 300, 5);
    private static readonly (double L1, double L2)[] Penalties = [(0, 1e-3), (1e-3, 1e-3), (1e-3, 0), (0, 0)];

    private static readonly Dictionary<string, Func<float[], int, float[]>> Spoilers = new()
    {
        ["constant"] = (row, _) => [.. row, 1, 0.1f, 1.7e9f],
        ["empty"] = (row, _) => [0, .. row, 0],
        ["duplicate"] = (row, _) => [.. row, row[0], -2 * row[3]],
        ["id"] = (row, i) => [.. row, 100_000 + i],
        ["timestamp"] = (row, i) => [.. row, 1.7e9f + 86_400 * (i + 30 * row[0])],
        ["milliseconds"] = (row, i) => [.. row, 1.7e12f + 8.64e7f * (i + 30 * row[0])],
        ["huge"] = (row, _) => [1e30f * row[0], .. row[1..]],
        ["largest"] = (row, _) => [row[0] > 0 ? float.MaxValue : float.MinValue, .. row[1..]],
        ["tiny"] = (row, _) => [.. row[..4], 1e-38f * row[4]],
        ["sparse timestamp"] = (row, i) => [.. row, 1.7e9f + 86_400 * i, .. new float[30]],
    };

    public static IEnumerable<object[]> Cases() =>
        from name in Spoilers.Keys from vr in new[] { false, true } select new object[] { name, vr };

    [Theory]
    [MemberData(nameof(Cases))]
    public void AwkwardColumnsStillReachTheOptimum(string name, bool vr)
    {
        Table table = Plain.Map(Spoilers[name]);

        // The bias takes up a shift, so these have the same optimum, and the reference solver can find it.
        Table tamed = name == "constant" ? Plain : name == "id" ? Plain.Map((row, i) => [.. row, i]) : table;
        foreach ((double l1, double l2) in Penalties)
        {
            ACoderTransformer model = table.Fit(new() { L1Regularization = l1, L2Regularization = l2 }, vr);
            Reference.AssertCertified(table, model, Reference.Optimum(tamed, l1, l2));
            Assert.True(name != "constant" || model.Weights()[5..] is [0, 0, 0]);
            Assert.Empty(model.Report.Warnings);
        }
    }

    [Theory]
    [InlineData(1e30f, false)]
    [InlineData(-1e30f, false)]
    [InlineData(1e10f, false)]
    [InlineData(-1e10f, false)]
    [InlineData(1e30f, true)]
    public void OneWildValueNeverEarnsAFalseCertificate(float value, bool vr)
    {
        Table table = Plain.Map((row, i) => [i == 0 ? value : row[0], .. row[1..]]);
        ACoderTransformer model = table.Fit(new() { L2Regularization = 1e-3 }, vr);

        // The wild row is either scored perfectly by the others' model, or holds its column's weight near zero.
        double Attainable(Table from)
        {
            (double[] weights, double bias) = Reference.Minimise(from, _ => (0, 1e-3, double.NegativeInfinity, double.PositiveInfinity));
            return Reference.Objective(table, weights, bias, 0, 1e-3);
        }

        double attainable = Math.Min(Attainable(new Table(Plain.Rows[1..])), Attainable(Plain.Map((row, _) => [0, .. row[1..]])));
        Assert.InRange(Reference.Objective(table, model) - attainable, -1, model.Report.DualityGap.Value);
        Assert.InRange(Reference.Objective(table, model), 0, model.Report.History[0].Objective);
        Assert.Equal(model.Report.Converged, model.Report.Warnings.Count == 0);
    }

    [Fact]
    public void AModelThatSinglePrecisionCannotHoldIsNotCalledConverged()
    {
        Table table = Plain.Map((row, _) => [1e-44f * row[0], .. row[1..]]);
        ACoderTransformer model = table.Fit(new() { L2Regularization = 0 });
        Assert.Equal(StopReason.PrecisionLimit, model.Report.StopReason);
        Assert.Equal(Reference.Objective(table, model), model.Report.Objective, 1e-9);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(40, true)]
    public void OneClassGivesAModelThatPredictsItAndAWarning(int rows, bool label)
    {
        var table = new Table([.. Plain.Rows.Where(row => row.Label == label).Take(rows)]);
        ACoderTransformer model = table.Fit();
        Assert.Equal((StopReason.SingleClass, 0), (model.Report.StopReason, model.Report.NonZeroWeightCount));
        Assert.Equal(Math.Log(2 * rows + 1) * (label ? 1 : -1), model.Bias(), 1e-6);
        Assert.Contains("one class", Assert.Single(model.Report.Warnings));
        Assert.True(table.Fit(new() { FitIntercept = false }).Report.Converged);
        ACoderTransformer unbiased = table.Fit(new() { FitIntercept = false, L2Regularization = 1.0 / rows });
        Reference.AssertCertified(table, unbiased, Reference.Optimum(table, 0, 1.0 / rows, intercept: false));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SeparableDataWithNoPenaltyStopsAtASeparatingModel(bool vr)
    {
        var table =
            new Table(
                [.. Plain.Rows.Select(row =>
                    new Example { Features = row.Features, Label = row.Features.GetItemOrDefault(0) > row.Features.GetItemOrDefault(1) })]);
        ACoderTransformer model = table.Fit(new() { L2Regularization = 0 }, vr);
        Assert.Equal((StopReason.Separable, null), (model.Report.StopReason, model.Report.DualityGap));
        Assert.Equal(1, new MLContext().BinaryClassification.Evaluate(model.Transform(table.View())).Accuracy);
        Assert.Contains("separable", Assert.Single(model.Report.Warnings));
    }

    [Fact]
    public void PartlySeparableDataWithNoPenaltyWarns()
    {
        Table table = Plain.Map((row, i) => [.. row, Plain.Rows[i].Label && i < 20 ? 1 : 0]);
        ACoderTransformer model = table.Fit(new() { L2Regularization = 0 });
        Assert.Equal(Reference.Optimum(table, 0, 0), Reference.Objective(table, model), 1e-6);
        Assert.Contains("separable", Assert.Single(model.Report.Warnings));
    }

    [Fact]
    public void AWeightOfAThousandEqualsAThousandCopies()
    {
        Example heavy = new() { Label = Plain.Rows[5].Label, Features = Plain.Rows[5].Features, Weight = 1000 };
        ACoderTransformer weighted = new Table([.. Plain.Rows, heavy]).Fit(new() { ConvergenceTolerance = 1e-11 });
        ACoderTransformer copied =
            new Table([.. Plain.Rows, .. Enumerable.Repeat(Plain.Rows[5], 1000)]).Fit(new() { ConvergenceTolerance = 1e-11 });
        Assert.Equal(copied.Weights().Append(copied.Bias()), weighted.Weights().Append(weighted.Bias()), (a, b) => Math.Abs(a - b) < 1e-5);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(double.MaxValue)]
    public void AHugeL1LeavesTheLogOddsAndGivesTheConversionFromLbfgs(double l1)
    {
        var table = new Table([.. Plain.Rows.Where(row => row.Label).Take(7), .. Plain.Rows.Where(row => !row.Label).Take(3)]);
        ACoderTransformer model = table.Fit(new() { L1Regularization = l1 });
        Assert.Equal(((float)Math.Log(7.0 / 3), 0, true), (model.Bias(), model.Report.NonZeroWeightCount, model.Report.Converged));
        Assert.Contains(l1 == 1 ? "which gives 0.1 here" : "L-BFGS", Assert.Single(model.Report.Warnings));
    }

    [Fact]
    public void RowsWithNoFeaturesLeaveTheLogOdds()
    {
        foreach ((double l1, double l2) in Penalties)
        {
            ACoderTransformer model = Table.Of([[0, 0], [0, 0], [0, 0]], [true, true, false])
                .Fit(new() { L1Regularization = l1, L2Regularization = l2 });
            Assert.Equal(((float)Math.Log(2), true), (model.Bias(), model.Report.Converged));
        }
    }
}
