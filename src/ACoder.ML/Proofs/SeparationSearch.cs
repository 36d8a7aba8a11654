using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>Looks for unpenalised weights that can run off for ever, and gives its candidates to the checker.</summary>
internal sealed class SeparationSearch(TrainingSet data, Penalty penalty, Checker checker, INewtonSystems systems, ColumnSet free)
{
    // A Newton step moves a row that can be separated by about one. This many of them show where the model is heading.
    private const double StepsAhead = 30;

    // Newton's method on a piecewise quadratic loss takes a handful of rounds, and each strict one gains some eight digits.
    private const int MostRounds = 12;
    private const int MostStrictRounds = 6;

    // A gentle round with a smaller decrement than this has moved no margin to speak of.
    private const double SettledDecrement = 1e-10;

    // A part of a direction that moves the margins by less than this is rounding.
    private const double NegligibleEffect = 1e-7;

    /// <summary>Null if nothing but the biases is free, or the loss has no way to run off.</summary>
    public static SeparationSearch? IfPossible(TrainingSet data, Penalty penalty, Checker checker, INewtonSystems systems, Arena arena)
    {
        if (data.Loss.IsQuadratic)
            return null;
        ColumnSet? columns = null;
        for (int j = 0; j < data.Width; j++)
        {
            if (data.Features.Variances[j] > 0 && (penalty.LetsRunOff(j, 1) || penalty.LetsRunOff(j, -1)))
                (columns ??= new ColumnSet(data.Layout, arena)).Add(j);
        }

        return columns is null ? null : new SeparationSearch(data, penalty, checker, systems, columns);
    }

    /// <summary>Has the checker try the model's own free weights, if it has every row on the right side.</summary>
    public bool TryModel(Iterate at) => at.Totals.Unseparated == 0 && Check(free.Gather(at.Coefficients));

    /// <summary>Searches from a model that is near the infimum, and the Newton step there.</summary>
    public bool Search(Iterate at, ColumnSet columns, double[] step)
    {
        using var arena = new Arena();
        var ahead = new ModelPoint(data.Rows, data.Loss, arena.Copy(at.Coefficients));
        columns.AddScaled(StepsAhead, step, ahead.Coefficients);
        var direction = new Iterate(new MarginPoint(at.Point, ahead, arena), arena);
        if (Survey(direction).Short == 0)
            return false;

        // One-sided columns are proof enough, but where it is affordable the search goes on from them, so that it names the rest.
        double[] oneSided = OneSidedColumns(arena);
        bool isFound = Check(oneSided);
        if (isFound)
        {
            free.Scatter(oneSided, direction.Coefficients);
            if (!systems.CanFactorise(free.Count) || Survey(direction).Short == 0)
                return true;
        }

        Penalty cone = Cone(arena);
        if (!DrawApart(direction, cone))
            return isFound;
        if (Purify(direction, cone) || isFound)
            return true;

        // One huge cell can lead the gentle rounds astray, and the model's own weights are then a second guess.
        free.Scatter(free.Gather(ahead.Coefficients), direction.Coefficients);
        cone.Project(direction.Coefficients);
        return Purify(direction, cone);
    }

    private static (double Separated, double Short) Survey(Iterate direction)
    {
        direction.Evaluate();
        return MarginPoint.CountsOf(direction);
    }

    /// <summary>Returns whether any rows could be drawn away from the pinned ones.</summary>
    private bool DrawApart(Iterate direction, Penalty cone)
    {
        for (int round = 0; round < MostRounds; round++)
        {
            double decrement = TakeStep(direction, cone).Decrement;
            if (Survey(direction).Short == 0 || decrement < SettledDecrement)
                break;
        }

        return MarginPoint.CountsOf(direction).Separated > 0;
    }

    /// <summary>Takes out of a direction all that moves the rows which it does not separate, and tries what is left.</summary>
    private bool Purify(Iterate direction, Penalty cone)
    {
        ((MarginPoint)direction.Point).IsStrict = true;
        for (int round = 0; round < MostStrictRounds && Survey(direction).Separated > 0; round++)
        {
            double[] lengths = TakeStep(direction, cone).Lengths;
            if (Check(free.Gather(direction.Coefficients)))
                return true;
            double[] parts = WithoutRounding(free.Gather(direction.Coefficients), lengths);
            free.Scatter(parts, direction.Coefficients);
            if (Check(parts))
                return true;
        }

        return false;
    }

    /// <summary>Sets each part that is within rounding of zero, or of an earlier class's, to just that.</summary>
    /// <remarks>A column is measured on the pinned rows, since a huge cell in another row makes any part of it look large.</remarks>
    private double[] WithoutRounding(double[] parts, double[] lengths)
    {
        for (int a = 0; a < parts.Length; a++)
        {
            double least = NegligibleEffect / (lengths[a] > 0 ? Math.Min(lengths[a], SizeOf(a)) : SizeOf(a));
            for (int earlier = a - a % data.Scores; earlier < a; earlier++)
                parts[a] = Math.Abs(parts[a] - parts[earlier]) > least ? parts[a] : parts[earlier];
            parts[a] = Math.Abs(parts[a]) > least ? parts[a] : 0;
        }

        return parts;
    }

    private (double Decrement, double[] Lengths) TakeStep(Iterate direction, Penalty cone)
    {
        using var arena = new Arena();
        INewtonSystem system = systems.At(direction.Point, free, cone, arena);
        free.AddScaled(1, system.Solve(free.Gather(direction.Gradient), double.PositiveInfinity), direction.Coefficients);
        cone.Project(direction.Coefficients);
        return (system.Decrement, [.. Enumerable.Range(0, free.Size).Select(system.LengthOf)]);
    }

    private double SizeOf(int coefficient) => coefficient < free.Layout.WeightCount ? data.Features.Sizes[free.TermOf(coefficient)] : 1;

    /// <summary>No penalty, with each weight kept to the ways in which it may run off.</summary>
    private Penalty Cone(Arena arena)
    {
        Bounds bounds = Bounds.None(data.Width, arena);
        for (int j = 0; j < data.Width; j++)
        {
            bounds.Lower[j] = penalty.LetsRunOff(j, -1) ? bounds.Lower[j] : 0;
            bounds.Upper[j] = penalty.LetsRunOff(j, 1) ? bounds.Upper[j] : 0;
        }

        NativeVector zeros = arena.Zeros(data.Width);
        return new Penalty(zeros, zeros, bounds, null, data.Scores);
    }

    /// <summary>The weights that raise some margins and lower none, as that of a category with one label does.</summary>
    private double[] OneSidedColumns(Arena arena)
    {
        double[] centres = new double[free.Layout.Terms];
        var sums = new ExactSums(free.Layout, data.Rows.Sum(new SideSum(data.Loss, free, centres), arena), centres);
        bool IsOneSided(double total, int a) =>
            a < free.Layout.WeightCount && Math.Abs(total) > (1 - Checker.SumError(data, 1)) * sums.MagnitudeOf(a);
        return [.. sums.Totals().Select((total, a) => IsOneSided(total, a) ? Math.CopySign(1 / SizeOf(a), total) : 0)];
    }

    /// <summary>Has the checker try the parts of a direction that may run off.</summary>
    private bool Check(double[] parts)
    {
        for (int a = 0; a < parts.Length; a++)
            parts[a] = penalty.LetsRunOff(free.TermOf(a), parts[a]) ? parts[a] : 0;
        if (parts.Take(free.Layout.WeightCount).All(part => part == 0))
            return false;
        using var arena = new Arena();
        var direction = new ModelPoint(data.Rows, data.Loss, arena.Zeros(data.Layout.Size));
        free.Scatter(parts, direction.Coefficients);
        return checker.CheckDirection(direction);
    }

    /// <summary>What each weight adds to the sum of the margins that can gain, and what it would if all its rows gained by it.</summary>
    private sealed class SideSum(Loss loss, ColumnSet columns, double[] centres) : RowSum
    {
        public override int Length => ExactSums.LengthFor(columns.Layout);

        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = visit.Select(columns);
            NativeVector sides = visit.RowBuffer();
            NativeVector magnitudes = visit.RowBuffer();
            chunk.CurvatureStamp = 0;
            for (int i = 0, scores = chunk.Scores; i < chunk.Rows; i++)
            {
                Span<double> row = sides.Slice(i * scores, scores);
                row.Clear();
                bool canGain = loss.ToMargins(row, chunk.Labels[i]);
                row.Fill(chunk.Weights[i] > 0 ? 1 : 0);
                loss.FromMargins(chunk, i, row, row);
                for (int k = 0; k < scores; k++)
                {
                    magnitudes[i * scores + k] = Math.Abs(row[k]);
                    row[k] = canGain ? row[k] : 0;
                }
            }

            new ExactSums(columns.Layout, sums, centres).Add(chunk, sides, magnitudes, visit.Scratch);
        }
    }
}
