using MathNet.Numerics.Distributions;

namespace ACoder.ML.Tests.Generated;

/// <summary>Draws a small problem with awkward columns, under any loss, penalty, bounds and weights.</summary>
internal sealed class ProblemGenerator(int seed)
{
    private readonly Random _random = new(seed);
    private readonly List<double[]> _columns = [];

    /// <summary>What the columns were made from, which the labels follow.</summary>
    private readonly List<double[]> _signals = [];

    private int _rows;

    public SmallProblem Draw() => Draw(Pick(Enum.GetValues<LossKind>()));

    public SmallProblem Draw(LossKind loss)
    {
        _rows = Pick(4, 6, 9, 14, 22, 40);
        for (int count = _random.Next(1, 4); count > 0 && _columns.Count < 5; count--)
            AddColumns();
        float[][] features = [.. Enumerable.Range(0, _rows).Select(i => _columns.Select(column => (float)column[i]).ToArray())];
        double spread = Pick(0, 0, 0.5, 3);
        bool vr = Chance(0.15);
        double power = loss == LossKind.Tweedie ? Pick(1, 1.01, 1.3, 1.5, 1.9, 2, 2) : 1;
        bool isExposed = loss is LossKind.Poisson or LossKind.Tweedie && Chance(0.4);
        return WithBounds(WithPenalty(new SmallProblem(loss, features, DrawLabels(loss, power))
        {
            Power = power,
            Exposures = isExposed ? [.. features.Select(_ => (float)PowerOfTen(-2, 1))] : null,
            Weights = [.. features.Select(_ => (float)PowerOfTen(-spread, spread))],
            HasBias = Chance(0.85),
            IsVarianceReduced = vr,
            Budget = !vr && Chance(0.1) ? 560_000 : null,
        }));
    }

    private T Pick<T>(params T[] choices) => choices[_random.Next(choices.Length)];

    private bool Chance(double chance) => _random.NextDouble() < chance;

    private double PowerOfTen(double least, double most) => Math.Pow(10, least + (most - least) * _random.NextDouble());

    private double[] Column(Func<int, double> value) => [.. Enumerable.Range(0, _rows).Select(value)];

    private void AddColumns()
    {
        double[] normal = Column(_ => Normal.Sample(_random, 0, 1));
        int levels = _random.Next(2, 5);
        double[] level = Column(_ => _random.Next(levels));
        double shift = Pick(2000, 3e4, 202_400, 1e6);
        double scale = PowerOfTen(-8, 10);
        int row = _random.Next(_rows);
        IEnumerable<double[]> oneHot = Enumerable.Range(0, levels).Select(each => Column(i => level[i] == each ? 1 : 0));
        double[] last = _columns.LastOrDefault() ?? level;
        (double[] signal, IEnumerable<double[]> columns) = Pick("plain", "plain", "shifted", "scaled", "levels", "coded levels", "copy",
            "sum", "rare", "huge cell", "constant", "timestamp") switch
        {
            "plain" => (normal, [normal]),
            "shifted" => (level, [Column(i => shift + level[i])]),
            "scaled" => (normal, [Column(i => scale * normal[i])]),
            "levels" => (level, oneHot),
            "coded levels" => (level, oneHot.Prepend(Column(i => shift + level[i]))),
            "copy" => (level, [level, Column(i => 2 * last[i])]),
            "sum" => (level, [level, Column(i => Math.Round(4 * normal[i])), Column(i => level[i] + Math.Round(4 * normal[i]))]),
            "rare" => (level, [Column(i => i == row || i == 0 && levels == 2 ? normal[i] : 0)]),
            "huge cell" => (normal, [Column(i => i == row ? Pick(-1, 1) * PowerOfTen(4, 10) : normal[i])]),
            "constant" => (level, [Column(_ => levels == 2 ? 0 : 7)]),
            _ => (normal, (IEnumerable<double[]>)[Column(i => 1.7e9 + 1e5 * normal[i])]),
        };
        _signals.Add(signal);
        _columns.AddRange(columns);
    }

    /// <summary>It can be called again, for other labels on the same columns.</summary>
    public double[] DrawLabels(LossKind loss, double power = 1)
    {
        double strength = Pick(0, 0.5, 2);
        double[] Scores()
        {
            double[] slopes = [.. _signals.Select(_ => strength * Normal.Sample(_random, 0, 1))];
            return Column(i => _signals.Zip(slopes, (signal, slope) => slope * (signal[i] - signal.Average())).Sum());
        }

        double[][] scores = [.. Enumerable.Range(0, loss == LossKind.Multiclass ? _random.Next(2, 5) : 2).Select(_ => Scores())];
        double Gumbel() => -Math.Log(-Math.Log(_random.NextDouble()));
        double noise = Pick(0, 0.01, 1, 1);
        double unit = Pick(1, 1, 1e-4, 1e5);
        double offset = Pick(0, 0, 100);
        double rate = Pick(0.5, 3, 1000);
        return loss switch
        {
            LossKind.Squared => Column(i => (float)(unit * (offset + scores[0][i] + noise * Normal.Sample(_random, 0, 1)))),
            LossKind.Poisson => Column(i => (i == 0 ? 1 : 0) + Poisson.Sample(_random, rate * Math.Exp(Math.Min(scores[0][i], 5)))),
            LossKind.Tweedie => Column(i => i > 0 && power < 2 && Chance(0.4) ? 0
                : (float)(unit * Math.Exp(Math.Min(scores[0][i], 5) + noise * Normal.Sample(_random, 0, 1)))),
            _ => Column(i => i < scores.Length ? i : Enumerable.Range(0, scores.Length).MaxBy(k => scores[k][i] + Gumbel())),
        };
    }

    private SmallProblem WithPenalty(SmallProblem problem)
    {
        double l1 = PowerOfTen(-6, -1);
        double l2 = PowerOfTen(-8, 0);
        problem = Pick(
            problem, problem, problem with { L2 = null }, problem with { L2 = l2 }, problem with { L1 = l1 }, problem with { L1 = l1 },
            problem with { L1 = l1, L2 = l2 });
        double[] factors = Chance(0.25) ? [.. _columns.Select(_ => Pick(0, 0, 1, 1, 0.1, 5))] : null;
        int[][] groups = problem.L1 > 0 && Chance(0.2) ? [.. Enumerable.Range(0, problem.Width).Chunk(_random.Next(2, 4))] : null;
        foreach (int[] group in factors is null ? [] : groups ?? [])
            Array.ForEach(group, slot => factors[slot] = factors[group[0]]);
        return problem with
        {
            Factors = factors,
            Groups = groups,
            IsJoint = problem is { Loss: LossKind.Multiclass, L1: > 0 } && Chance(0.2),
            IsStandardised = Chance(0.1),
        };
    }

    private SmallProblem WithBounds(SmallProblem problem)
    {
        if (Chance(0.75))
            return problem;
        const double Far = double.PositiveInfinity;
        List<(double Lower, double Upper)> kinds = [(-Far, Far), (0, Far), (0, Far), (-Far, 0)];
        if (problem is { Groups: null, IsJoint: false })
            kinds.AddRange([(-0.5, 0.25), (-Far, 1), (0, 0)]);
        (double Lower, double Upper)[] bounds = [.. _columns.Select(_ => Pick([.. kinds]))];
        return problem with { Lower = [.. bounds.Select(bound => bound.Lower)], Upper = [.. bounds.Select(bound => bound.Upper)] };
    }
}
