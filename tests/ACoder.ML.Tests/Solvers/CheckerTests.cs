using ACoder.ML.Losses;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Tests.Solvers;

/// <summary>Gives the checker candidates that no solver would, beside a minimum that an independent solver has found.</summary>
public class CheckerTests
{
    private const int Width = 5;
    private const double Tolerance = 1e-6;

    private static readonly Table Rows = Table.Random(3, 200, Width);

    // The last column separates the first rows, which are made positive, and is zero in the rest.
    private static readonly Table Separated = new([.. Rows.Map((x, i) => [.. x[..^1], i < 10 ? 1 : 0]).Rows
        .Select((row, i) => new Example { Label = row.Label || i < 10, Features = row.Features })]);

    public static TheoryData<double, double> Penalties => new() { { 0, 0.01 }, { 0.02, 0 }, { 0.01, 0.01 }, { 0, 0 } };

    [Theory]
    [MemberData(nameof(Penalties))]
    public void TheOptimumIsAccepted(double l1, double l2)
    {
        using var trial = new Trial(Rows, l1, l2);
        Iterate optimum = trial.Stored.At(trial.Optimum);

        trial.Checker.CheckModel(optimum, trial.Scratch);
        trial.CheckNewtonSteps(optimum);

        Assert.Equal(StopReason.Converged, trial.Checker.Verdict(optimum.Objective(trial.Penalty)));
    }

    [Theory]
    [MemberData(nameof(Penalties))]
    public void AWrongModelIsRefusedWithAGapThatCoversItsError(double l1, double l2)
    {
        using var trial = new Trial(Rows, l1, l2);
        var random = new Random(1);
        for (int draw = 0; draw < 60; draw++)
        {
            double size = Math.Pow(10, draw % 5 - 2);
            Iterate model = trial.Stored.At(trial.Optimum.Select(value => value + size * (random.Next(2) - 0.5)));

            trial.Checker.CheckModel(model, trial.Scratch);

            trial.AssertRefused(model);
        }
    }

    [Theory]
    [MemberData(nameof(Penalties))]
    public void AProofOfTheOptimumDoesNotPassAnotherModel(double l1, double l2)
    {
        using var trial = new Trial(Rows, l1, l2);
        trial.Checker.CheckModel(trial.Stored.At(trial.Optimum), trial.Scratch);
        trial.CheckNewtonSteps(trial.Stored.At(trial.Optimum));

        trial.AssertRefused(trial.Stored.At(trial.Optimum.Select(value => 1.01 * value)));
    }

    [Theory]
    [MemberData(nameof(Penalties))]
    public void AnInfeasibleDualPointNeverRaisesTheBoundPastTheMinimum(double l1, double l2)
    {
        using var trial = new Trial(Rows, l1, l2);
        var random = new Random(2);
        Iterate model = trial.Stored.At(trial.Optimum.Select(value => 0.8 * value));
        for (int draw = 0; draw < 60; draw++)
        {
            // The longer steps would take the residuals out of the conjugate's domain, and all leave the columns unbalanced.
            double size = Math.Pow(10, draw % 8 - 4);
            double[] step = [.. trial.Optimum.Select(_ => size * (random.NextDouble() - 0.5))];

            trial.Checker.CheckDualPoint(new DualPoint(model, trial.Columns(Width), [step]), trial.Scratch);

            trial.AssertRefused(model);
        }
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0.02, 0)]
    [InlineData(0, 0.01)]
    public void ADualPointThatBalancesOnlyItsOwnColumnsProvesNothingOfTheOthers(double l1, double l2)
    {
        // This model is the optimum of the problem without the last two columns.
        using var trial = new Trial(Rows, l1, l2);
        using var smaller = new Trial(Rows.Map((x, _) => x[..3]), l1, l2);
        Iterate model = trial.Stored.At([.. smaller.Optimum[..3], 0, 0, smaller.Optimum[3]]);

        trial.CheckNewtonSteps(model, columns: 3);

        trial.AssertRefused(model);
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    [InlineData(1e300)]
    public void ACandidateThatIsNotFiniteProvesNothing(double value)
    {
        using var trial = new Trial(Rows, 0, 0.01);
        Iterate model = trial.Stored.At(new double[Width + 1]);
        double[] wild = [value, 0, 0, 0, 0, 0];

        trial.Checker.CheckModel(trial.Stored.At(wild), trial.Scratch);
        trial.Checker.CheckDualPoint(new DualPoint(model, trial.Columns(Width), [wild]), trial.Scratch);

        trial.AssertRefused(model);
        Assert.Null(trial.Checker.Verdict(double.NaN));
    }

    [Theory]
    [InlineData(true, 0, 0, 1, 0)]
    [InlineData(false, 0, 0, -1, 0)]
    [InlineData(false, 0, 0, 0, 0)]
    [InlineData(false, 0, 1e-9, 1, 0)]
    [InlineData(false, 0, 0, 1, 1e-9)]
    [InlineData(false, 0, 0, 1, -1e-9)]
    [InlineData(false, 0, 0, double.NaN, 0)]
    [InlineData(false, 1e-12, 0, 1, 0)]
    public void ADirectionSeparatesOnlyIfNoRowLosesAndNoPenaltyGrows(bool isTrue, double l2, double other, double own, double bias)
    {
        using var trial = new Trial(Separated, 0, l2);

        bool isAccepted = trial.Checker.CheckDirection(trial.Stored.At([other, 0, 0, 0, own, bias]).Point);

        Assert.Equal(isTrue, isAccepted);
        Assert.Equal(isTrue ? StopReason.Separable : null, trial.Checker.Verdict(1));
    }

    [Fact]
    public void OneRowOnTheWrongSideOrABoundSpoilsADirection()
    {
        int negative = Array.FindIndex(Separated.Rows, row => !row.Label);
        using var spoiled = new Trial(Separated.Map((x, i) => [.. x[..^1], i == negative ? 1e-6f : x[^1]]), 0, 0);
        using var bounded = new Trial(Separated, 0, 0, upper: 100);

        Assert.All([spoiled, bounded], trial => Assert.False(trial.Checker.CheckDirection(trial.Stored.At([0, 0, 0, 0, 1, 0]).Point)));
    }

    private sealed class Trial : IDisposable
    {
        private readonly Table _table;
        private readonly Lazy<double[]> _optimum;

        public Trial(Table table, double l1, double l2, double upper = double.PositiveInfinity)
        {
            _table = table;
            Stored = new StoredRows(
                [.. table.Rows.Select(row => row.Features.DenseValues().ToArray())], [.. table.Rows.Select(row => row.Label ? 1f : 0)],
                new ScalarLoss<LogisticLoss>(default));
            Bounds bounds = double.IsFinite(upper) ? Bounds.None(table.Width, Stored.Arena) : null;
            bounds?.Upper.Span.Fill(upper);
            Penalty = new PenaltyShape(table.Width, Stored.Arena, bounds: bounds).At(l1, l2);
            Checker = new Checker(Stored.Data, Penalty, Tolerance, Stored.Arena);
            Scratch = Iterate.Blank(Stored.Data.Rows, Stored.Data.Loss, Stored.Arena);
            _optimum = new(() =>
            {
                (double[] weights, double bias) = Reference.Minimise(table, _ => (l1, l2, double.NegativeInfinity, upper));
                return [.. weights, bias];
            });
        }

        public StoredRows Stored { get; }

        public Penalty Penalty { get; }

        public Checker Checker { get; }

        public Iterate Scratch { get; }

        public double[] Optimum => _optimum.Value;

        public ColumnSet Columns(int count)
        {
            var columns = new ColumnSet(Stored.Data.Layout, Stored.Arena);
            for (int j = 0; j < count; j++)
                columns.Add(j);
            return columns;
        }

        /// <summary>Has the dual point of a Newton step on the first columns checked, and then its corrections.</summary>
        public void CheckNewtonSteps(Iterate model, int columns = Width)
        {
            ColumnSet set = Columns(columns);
            INewtonSystem system = new ML.Solvers.NewtonSystems(Stored.Data).At(model.Point.Exact(), set, Penalty, Stored.Arena);
            List<double[]> steps = [system.Solve(set.Gather(model.Gradient), 0)];
            while (steps.Count <= 3)
            {
                if (Checker.CheckDualPoint(new DualPoint(model, set, steps), Scratch) is not { } correlations)
                    break;
                steps.Add(system.Solve(Array.ConvertAll(correlations, correlation => -correlation), 0));
            }
        }

        public void AssertRefused(Iterate model)
        {
            double objective = model.Objective(Penalty);
            double minimum = Reference.Loss(_table, Optimum[..^1], Optimum[^1]) + Penalty.Value(Stored.Arena.Copy(Optimum));
            Assert.True(objective > minimum * (1 + Tolerance), "The model is not wrong enough to test with.");
            Assert.Null(Checker.Verdict(objective));
            Assert.InRange(Checker.GapAt(objective), objective - minimum - 1e-14, objective);
        }

        public void Dispose() => Stored.Dispose();
    }
}
