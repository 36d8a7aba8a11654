using ACoder.ML.Certificates;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>Looks for unpenalised weights that can run off for ever, and offers what it finds to the checker.</summary>
internal sealed class SeparationSearch(Penalty penalty, Checker checker, Block free)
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

    private TrainingSet Data => free.Data;

    /// <summary>Null if nothing but the biases is free, or the loss has no way to run off.</summary>
    public static SeparationSearch? IfPossible(TrainingSet data, Penalty penalty, Checker checker, Arena arena)
    {
        if (data.Loss.IsQuadratic || penalty.IsUniform && !penalty.IsZero)
            return null;
        ColumnSet? columns = null;
        for (int j = 0; j < data.Width - data.BiasColumns; j += data.Scores)
        {
            if (data.Variances[j] > 0 && (penalty.LetsRunOff(j, 1) || penalty.LetsRunOff(j, -1)))
                (columns ??= data.NewColumnSet(arena)).Add(j);
        }

        if (data.BiasColumns > 0)
            columns?.Add(data.Width - 1);
        return columns is null ? null : new SeparationSearch(penalty, checker, new Block(data, columns));
    }

    /// <summary>Offers the model's own free weights, if it has every row on the right side.</summary>
    public bool TryModel(Iterate at) => at.Totals.Unseparated == 0 && Offer(free.Gather(at.Weights, at.Point.Bias));

    /// <summary>Searches from a model that is near the infimum, and the Newton step there.</summary>
    public bool Search(Iterate at, Block block, double[] step)
    {
        using var arena = new Arena();
        var ahead = new ModelPoint(Data.Rows, Data.Loss, arena.Copy(at.Weights)) { Bias = at.Point.Bias };
        block.Move(ahead, StepsAhead, step);
        var direction = new MarginPoint(at.Point, ahead, arena);
        direction.MarkMoved();
        (double[] gradient, _, double farMargins) = direction.Survey(free);
        if (farMargins == 0)
            return false;

        // One-sided columns are proof enough, but where it is affordable the search goes on from them, so that it names the rest.
        double[] oneSided = OneSidedColumns(arena);
        bool isFound = Offer(oneSided);
        if (isFound)
        {
            free.Place(direction, oneSided);
            (gradient, _, farMargins) = direction.Survey(free);
            if (farMargins == 0 || double.IsInfinity(ExactModel.CostOf(Data, free.Columns.Count)))
                return true;
        }

        Penalty cone = Cone(arena);
        if (!DrawApart(direction, gradient, cone))
            return isFound;
        if (Purify(direction, cone) || isFound)
            return true;

        // One huge cell can lead the gentle rounds astray, and the model's own weights are then a second guess.
        free.Place(direction, free.Gather(ahead.Weights, ahead.Bias));
        cone.Bounds!.Project(0, direction.Weights);
        return Purify(direction, cone);
    }

    /// <summary>Returns whether any rows could be drawn away from the pinned ones.</summary>
    private bool DrawApart(MarginPoint direction, double[] gradient, Penalty cone)
    {
        double separated = 0;
        for (int round = 0; round < MostRounds; round++)
        {
            double decrement = TakeStep(direction, gradient, cone);
            (gradient, separated, double stillShort) = direction.Survey(free);
            if (stillShort == 0 || decrement < SettledDecrement)
                break;
        }

        return separated > 0;
    }

    /// <summary>Takes out of a direction all that moves the rows which it does not separate, and offers what is left.</summary>
    private bool Purify(MarginPoint direction, Penalty cone)
    {
        direction.IsStrict = true;
        direction.MarkMoved();
        for (int round = 0; round < MostStrictRounds; round++)
        {
            (double[] gradient, double separated, _) = direction.Survey(free);
            if (separated == 0)
                break;
            TakeStep(direction, gradient, cone);
            if (Offer(free.Gather(direction.Weights, direction.Bias)))
                return true;
            RemoveRounding(direction);
            if (Offer(free.Gather(direction.Weights, direction.Bias)))
                return true;
        }

        return false;
    }

    private double TakeStep(MarginPoint direction, double[] gradient, Penalty cone)
    {
        using var arena = new Arena();
        var system = INewtonSystem.Create(direction, free, cone, arena);
        free.Move(direction, 1, system.Solve(gradient, double.PositiveInfinity));
        cone.Bounds!.Project(0, direction.Weights);
        return system.Decrement;
    }

    private void RemoveRounding(ModelPoint direction)
    {
        double[] parts = free.Gather(direction.Weights, direction.Bias);
        for (int a = 0; a < parts.Length; a++)
        {
            double size = a < free.Columns.Count ? Data.FeatureSizes[free.Columns.Indices[a] / Data.Scores] : 1;
            parts[a] = Math.Abs(parts[a]) * size > NegligibleEffect ? parts[a] : 0;
        }

        free.Place(direction, parts);
    }

    /// <summary>No penalty, with each weight kept to the ways in which it may run off.</summary>
    private Penalty Cone(Arena arena)
    {
        var bounds = new Bounds(arena.Vector(Data.Width), arena.Vector(Data.Width));
        for (int j = 0; j < Data.Width; j++)
        {
            bounds.Lower[j] = penalty.LetsRunOff(j, -1) ? double.NegativeInfinity : 0;
            bounds.Upper[j] = penalty.LetsRunOff(j, 1) ? double.PositiveInfinity : 0;
        }

        NativeVector zeros = arena.Zeros(Data.Width);
        return new Penalty(zeros, zeros, bounds, null);
    }

    /// <summary>The weights that raise some margins and lower none, as that of a category with one label does.</summary>
    private double[] OneSidedColumns(Arena arena)
    {
        double[] centres = new double[free.Size];
        var sums = new ExactSums(free, Data.Rows.Sum(new SideSum(free, centres), arena), centres);
        double[] direction = sums.Totals();
        for (int a = 0; a < direction.Length; a++)
        {
            double magnitude = sums.MagnitudeOf(a);
            bool isOneSided = a < free.FirstBias && Math.Abs(direction[a]) > (1 - Checker.SumError(Data, 1)) * magnitude;
            direction[a] = isOneSided ? Math.CopySign(1 / Data.FeatureSizes[free.Columns.Indices[a] / Data.Scores], direction[a]) : 0;
        }

        return direction;
    }

    /// <summary>Offers the parts of a direction that may run off.</summary>
    private bool Offer(double[] parts)
    {
        for (int a = 0; a < free.Columns.Count; a++)
            parts[a] = penalty.LetsRunOff(free.Columns.Indices[a], parts[a]) ? parts[a] : 0;
        if (parts.Take(free.FirstBias).All(part => part == 0))
            return false;
        using var arena = new Arena();
        var direction = new ModelPoint(Data.Rows, Data.Loss, arena.Zeros(Data.Width));
        free.Place(direction, parts);
        return checker.CheckDirection(direction);
    }

    /// <summary>What each weight adds to the sum of the margins that can gain, and what it would if all its rows gained by it.</summary>
    private sealed class SideSum(Block block, double[] centres) : RowSum
    {
        public override int Length => ExactSums.LengthFor(block);

        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = block.Select(visit);
            NativeVector sides = visit.RowBuffer();
            NativeVector magnitudes = visit.RowBuffer();
            chunk.NoteStamp = 0;
            for (int i = 0, scores = chunk.Scores; i < chunk.Rows; i++)
            {
                Span<double> row = sides.Slice(i * scores, scores);
                row.Clear();
                bool canGain = block.Data.Loss.ToMargins(row, chunk.Labels[i]);
                row.Fill(chunk.Weights[i] > 0 ? 1 : 0);
                block.Data.Loss.FromMargins(chunk, i, row, row);
                for (int k = 0; k < scores; k++)
                {
                    magnitudes[i * scores + k] = Math.Abs(row[k]);
                    row[k] = canGain ? row[k] : 0;
                }
            }

            new ExactSums(block, sums, centres).Add(chunk, sides, magnitudes, visit.Scratch);
        }
    }
}
