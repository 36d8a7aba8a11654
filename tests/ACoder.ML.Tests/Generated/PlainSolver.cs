namespace ACoder.ML.Tests.Generated;

/// <summary>
/// Newton's method in 32 digits, with barriers for norms and bounds. It shares no code with the product. The variables are each
/// feature's weights for every score in turn, and then the biases.
/// </summary>
internal sealed class PlainSolver
{
    private readonly SmallProblem _problem;
    private readonly int _scores;
    private readonly int _size;
    private readonly double[] _shares;
    private readonly double[] _ridges;
    private readonly double[] _normWeights;
    private readonly int[][] _norms;

    public PlainSolver(SmallProblem problem)
    {
        _problem = problem;
        _scores = problem.Scores;
        _size = (problem.Width + 1) * _scores;
        double total = problem.Weights.Sum(weight => (double)weight);
        _shares = [.. problem.Weights.Select(weight => weight / total)];
        _ridges = new double[_size];
        _normWeights = new double[_size];

        int[][] grouped = problem.Groups ?? [];
        int[][] slotSets = [.. grouped, .. Enumerable.Range(0, problem.Width).Except(grouped.SelectMany(group => group)).Chunk(1)];
        List<int[]> norms = [];
        foreach (int[] slots in slotSets)
        {
            int[] variables = [.. slots.SelectMany(slot => Enumerable.Range(slot * _scores, _scores))];
            foreach (int a in variables)
            {
                double factor = problem.Factors?[a / _scores] ?? 1;
                double variance = problem.IsStandardised ? Variance(a / _scores) : 1;
                _ridges[a] = (problem.L2 ?? 1 / total) * factor * variance;
                _normWeights[a] = problem.L1 * factor * Math.Sqrt(variance * slots.Length);
            }

            norms.AddRange(problem.IsJoint || grouped.Contains(slots) ? [variables] : variables.Chunk(1));
        }

        _norms = [.. norms.Where(norm => norm.Any(a => _normWeights[a] > 0))];
    }

    public int Size => _size;

    public double Lower(int a) => a < _size - _scores ? _problem.Lower?[a / _scores] ?? double.NegativeInfinity
        : _problem.HasBias ? double.NegativeInfinity : 0;

    public double Upper(int a) => a < _size - _scores ? _problem.Upper?[a / _scores] ?? double.PositiveInfinity
        : _problem.HasBias ? double.PositiveInfinity : 0;

    public bool IsUnpenalised(int a) => _ridges[a] == 0 && _normWeights[a] == 0;

    public double Entry(int row, int a) => a < _size - _scores ? _problem.Features[row][a / _scores] : 1;

    public double Objective(IEnumerable<double> point) => Evaluate([.. point.Select(value => (Quad)value)], 0, null, null).High;

    /// <summary>The last point found, and the least objective seen, which is never below the minimum.</summary>
    public (double[] Point, double Objective) Minimise()
    {
        double Start(int a)
        {
            double inside = 1e-3 / (1 + Enumerable.Range(0, _shares.Length).Max(i => Math.Abs(Entry(i, a))));
            return Lower(a) == Upper(a) ? Lower(a) : Math.Clamp(0, Lower(a) + inside, Upper(a) - inside);
        }

        Quad[] point = [.. Enumerable.Range(0, _size).Select(a => (Quad)Start(a))];
        double best = Evaluate(point, 0, null, null).High;
        double floor = 1e-30 * best;
        for (double barrier = 0.01 * best; barrier > Math.Max(1e-13 * best, floor); barrier *= 0.02)
        {
            bool hasGained = true;
            for (int step = 0; step < 60 && hasGained; step++)
                hasGained = TryStep(ref point, barrier);
            best = Math.Min(best, Evaluate(point, 0, null, null).High);
        }

        return (Array.ConvertAll(point, value => value.High), best);
    }

    private static Quad[] Solve(Quad[,] matrix, Quad[] right)
    {
        int size = right.Length;
        for (int a = 0; a < size; a++)
            matrix[a, a] += matrix[a, a] * 1e-27 + 1e-200;
        for (int a = 0; a < size; a++)
        {
            for (int b = a + 1; b < size; b++)
            {
                Quad factor = matrix[a, b] / matrix[a, a];
                for (int c = b; c < size && factor.High != 0; c++)
                    matrix[b, c] -= factor * matrix[a, c];
                right[b] -= factor * right[a];
            }
        }

        for (int a = size - 1; a >= 0; a--)
        {
            for (int b = a + 1; b < size; b++)
                right[a] -= matrix[a, b] * right[b];
            right[a] /= matrix[a, a];
        }

        return right;
    }

    private static double LogOnePlus(double x) => x < 1e-4 ? x * (1 - x * (0.5 - x * (1.0 / 3 - x / 4))) : Math.Log(1 + x);

    private static double AboveTangent(double t) =>
        Math.Abs(t) < 0.01 ? t * t * (0.5 + t * (1.0 / 6 + t * (1.0 / 24 + t * (1.0 / 120 + t / 720)))) : Math.Exp(t) - 1 - t;

    private double Variance(int slot)
    {
        double first = _problem.Features[0][slot];
        double mean = _shares.Select((share, i) => share * (_problem.Features[i][slot] - first)).Sum();
        return _shares.Select((share, i) => share * Math.Pow(_problem.Features[i][slot] - first - mean, 2)).Sum();
    }

    /// <summary>Halves a Newton step until it gains, or doubles it for as long as it does. False once nothing is left to gain.</summary>
    private bool TryStep(ref Quad[] point, double barrier)
    {
        var gradient = new Quad[_size];
        var matrix = new Quad[_size, _size];
        Quad value = Evaluate(point, barrier, gradient, matrix);
        for (int a = 0; a < _size; a++)
            matrix[a, a] = Lower(a) == Upper(a) ? 1e200 : matrix[a, a];
        Quad[] step = Solve(matrix, [.. gradient]);

        Quad[] from = point;
        Quad[] At(double length) => [.. from.Select((each, a) => Lower(a) == Upper(a) ? each : each - step[a] * length)];
        double GainAt(double length) => (value - Evaluate(At(length), barrier, null, null)).High;
        double length = 1;
        double gain = GainAt(length);
        for (; !(gain >= 0) && length > 1e-14; gain = GainAt(length))
            length /= 2;
        for (; length >= 1 && length < 64 && GainAt(2 * length) > gain; gain = GainAt(length))
            length *= 2;
        point = gain >= 0 ? At(length) : point;
        return gain > 0.01 * barrier;
    }

    /// <summary>The smoothed objective. Given slack for them, it adds up the gradient and the upper half of the Hessian.</summary>
    private Quad Evaluate(Quad[] point, double barrier, Quad[] gradient, Quad[,] matrix)
    {
        Quad value = 0;
        for (int i = 0; i < _shares.Length; i++)
            value += AddRow(i, point, gradient, matrix);
        foreach (int[] norm in _norms)
            value += AddNorm(norm, point, barrier, gradient, matrix);
        for (int a = 0; a < _size; a++)
        {
            value += point[a] * point[a] * (_ridges[a] / 2);
            double slope = 0;
            double curvature = 0;
            foreach ((double bound, int side) in new[] { (Lower(a), 1), (Upper(a), -1) })
            {
                if (double.IsInfinity(bound) || Lower(a) == Upper(a) || barrier == 0)
                    continue;

                // Unlike a plain logarithm, this levels off, and so does not push an unbounded weight away for ever.
                double slack = side * (point[a] - bound).High;
                value += slack > 0 ? barrier * LogOnePlus(1 / slack) : double.NaN;
                slope -= side * barrier / (slack * (slack + 1));
                curvature += barrier * (2 * slack + 1) / Math.Pow(slack * (slack + 1), 2);
            }

            if (gradient is null)
                continue;
            gradient[a] += point[a] * _ridges[a] + slope;
            matrix[a, a] += _ridges[a] + curvature;
        }

        return value;
    }

    /// <summary>The least of t − barrier · log(t² − norm²) over t, but for a constant.</summary>
    private Quad AddNorm(int[] norm, Quad[] point, double barrier, Quad[] gradient, Quad[,] matrix)
    {
        Quad squares = (Quad)barrier * barrier;
        foreach (int a in norm)
            squares += point[a] * _normWeights[a] * (point[a] * _normWeights[a]);
        Quad root = squares.Sqrt();
        Quad t = root + barrier;
        foreach (int a in gradient is null ? [] : norm)
        {
            Quad slope = point[a] * _normWeights[a] * _normWeights[a] / t;
            gradient[a] += slope;
            matrix[a, a] += (Quad)_normWeights[a] * _normWeights[a] / t;
            foreach (int b in norm.Where(b => b >= a))
                matrix[a, b] -= slope * (point[b] * _normWeights[b] * _normWeights[b] / t) / root;
        }

        return barrier == 0 ? t : t - barrier * Math.Log(t.High / barrier);
    }

    private Quad AddRow(int row, Quad[] point, Quad[] gradient, Quad[,] matrix)
    {
        var scores = new Quad[_scores];
        for (int a = 0; a < _size; a++)
            scores[a % _scores] += point[a] * Entry(row, a);
        var slopes = new Quad[_scores];
        var curvatures = new Quad[_scores, _scores];
        double loss = RowLoss(scores, _problem.Labels[row] / _problem.ExposureOf(row), slopes, curvatures);
        Quad share = (Quad)_shares[row] * _problem.ExposureOf(row);
        for (int a = 0; gradient is not null && a < _size; a++)
        {
            Quad entry = share * Entry(row, a);
            gradient[a] += entry * slopes[a % _scores];
            for (int b = a; b < _size && entry.High != 0; b++)
                matrix[a, b] += entry * Entry(row, b) * curvatures[a % _scores, b % _scores];
        }

        return share * loss;
    }

    private double RowLoss(Quad[] scores, double label, Quad[] slopes, Quad[,] curvatures)
    {
        if (_problem.Loss == LossKind.Squared)
        {
            slopes[0] = scores[0] - label;
            curvatures[0, 0] = 1;
            return slopes[0].High * slopes[0].High / 2;
        }

        if (_problem.Loss == LossKind.Poisson)
        {
            curvatures[0, 0] = Math.Exp(scores[0].High);
            slopes[0] = curvatures[0, 0] - label;
            double t = label > 0 ? (scores[0] - Math.Log(label)).High : 0;
            return label == 0 ? curvatures[0, 0].High : label * AboveTangent(t);
        }

        if (_problem.Loss == LossKind.Tweedie)
        {
            (double up, double down) = (2 - _problem.Power, _problem.Power - 1);
            (double rising, double falling) = (Math.Exp(up * scores[0].High), label > 0 ? label * Math.Exp(-down * scores[0].High) : 0);
            slopes[0] = (Quad)rising - falling;
            curvatures[0, 0] = up * rising + down * falling;
            double t = label > 0 ? (scores[0] - Math.Log(label)).High : 0;
            double Part(double rate) => rate == 0 ? 0 : AboveTangent(rate * t) / Math.Abs(rate);
            return label == 0 ? rising / up : Math.Pow(label, up) * (Part(up) + Part(-down));
        }

        // A binary row is one of two classes, whose first has a score of zero.
        int first = _scores == 1 ? 1 : 0;
        Quad[] all = _scores == 1 ? [0, scores[0]] : scores;
        int top = Enumerable.Range(0, all.Length).MaxBy(k => all[k].High);
        double[] terms = Array.ConvertAll(all, score => Math.Exp((score - all[top]).High));
        Quad total = terms.Aggregate((Quad)0, (sum, term) => sum + term);
        for (int k = first; k < all.Length; k++)
        {
            Quad others = terms.Where((_, other) => other != k).Aggregate((Quad)0, (sum, term) => sum + term) / total;
            slopes[k - first] = k == label ? -others : terms[k] / total;
            for (int other = first; other < all.Length; other++)
                curvatures[k - first, other - first] = terms[k] / total * (other == k ? others : -terms[other] / total);
        }

        return (all[top] - all[(int)label]).High + LogOnePlus(terms.Where((_, k) => k != top).Sum());
    }
}
