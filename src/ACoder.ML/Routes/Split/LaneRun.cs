using System.Runtime.Intrinsics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>How far a point is from the conditions for optimality.</summary>
/// <param name="Squares">Σ violation² / 2, each over its ridge or, with none, its curvature.</param>
/// <param name="OverL1">The largest violation, as a share of its L1.</param>
internal readonly record struct Violations(double Squares, double OverL1)
{
    public static Violations operator +(Violations left, Violations right) =>
        new(left.Squares + right.Squares, Math.Max(left.OverL1, right.OverL1));
}

/// <summary>
/// The coefficients of up to eight scores, as offsets in single precision from where the step began. A round takes the gradient
/// at x + β m, where m is the last move, and solves those scores' quadratic models there for v.
/// </summary>
internal sealed class LaneRun
{
    // The metric is the ridge plus this share of the curvature. Rare columns can stand in for a common one, which leaves it far
    // less stiff than its diagonal says.
    private const float CurvatureShare = 0.01f;

    // A weight with an L1 and no curvature would move without end. It counts as having this many times the least that it would
    // have at the optimum.
    private const float LeastCurvature = 3;

    // The bias adds this share to the rows' mean constant. Less slows it down, and more slows the rest.
    private const float BiasShare = 0.05f;

    // A weight at zero is left out of the round unless its pull is this close to its L1.
    private const float NearViolation = 0.8f;

    private const float SmallestMetric = 1e-30f;

    private readonly SplitProblem _problem;
    private readonly RowScores _rows;

    /// <summary>The objective's gradient at the start, on each weight's side of its corner.</summary>
    private readonly NativeArray<Floats> _slopes;
    private readonly NativeArray<Floats> _points; // x
    private readonly NativeArray<Floats> _moves; // m
    private readonly NativeArray<Floats> _targets; // v

    /// <summary>The weights at the start. A zero has the sign that its pull would give it. It is empty under a smooth penalty.</summary>
    private readonly NativeArray<Floats> _starts;

    /// <summary>The move that has been chosen and is not yet made.</summary>
    private Lengths? _pending;
    private float _momentum;

    public LaneRun(SplitProblem problem, RowScores rows, int first, int count, ref NativeArray<Floats> spare, Arena arena)
    {
        _problem = problem;
        _rows = rows;
        First = first;
        Mask = Lanes.First(count);
        _slopes = Take(ref spare, problem.Terms.Length, arena);
        _points = Take(ref spare, problem.Terms.Length, arena);
        _moves = Take(ref spare, problem.Terms.Length, arena);
        _targets = Take(ref spare, problem.Terms.Length, arena);
        _starts = Take(ref spare, problem.IsSmooth ? 0 : problem.Terms.Length, arena);
        Count = count;
        Totals = arena.Array<float>(problem.Terms.Length);
    }

    /// <summary>Its first score.</summary>
    public int First { get; }

    public int Count { get; }

    /// <summary>All bits set in the lanes that have a score.</summary>
    public Floats Mask { get; }

    /// <summary>For each term, the sum of the newest direction over these scores.</summary>
    public NativeArray<float> Totals { get; }

    /// <summary>The penalty and the loss's tangent in the round's plane, apart from the corners.</summary>
    public PlaneModel Plane { get; private set; }

    /// <summary>What the corners add on the way from x to v.</summary>
    public double Corners { get; private set; }

    /// <summary>Those at the point where the round took its gradient.</summary>
    public Violations Violations { get; private set; }

    /// <summary>The weights that reach zero or leave it on the way from x to v.</summary>
    public int FaceChanges { get; private set; }

    /// <summary>The weights that may move in this round.</summary>
    public int AllMovable { get; private set; }

    /// <summary>The most weights that one score may move in this round.</summary>
    public int Movable { get; private set; }

    /// <summary>Starts some terms at a point.</summary>
    [MethodImpl(Compile.Hot)]
    public void Load(Iterate at, Penalty penalty, int from, int to)
    {
        ColumnSet columns = _problem.Columns;
        int scores = columns.Layout.Scores;
        for (int a = from; a < to; a++)
        {
            _slopes[a] = _points[a] = _moves[a] = default;
            if (_starts.Length > 0)
                _starts[a] = default;
            if (a == columns.Layout.Terms)
                continue;

            int term = columns.TermAt(a);
            (double l1, double l2) = a < columns.Count ? (penalty.L1[term], penalty.L2[term]) : (0, 0);
            l2 += _problem.Terms[a].FirstRidge;
            double centre = _problem.Terms[a].Centre;
            Span<float> slopes = Lanes.AsSpan(ref _slopes[a]);
            for (int k = 0, j = term * scores + First; k < Count; k++, j++)
            {
                double weight = at.Coefficients[j];
                double slope = at.Gradient[j] + l2 * weight - (centre == 0 ? 0 : centre * at.BiasGradients[First + k]);
                if (_starts.Length > 0)
                {
                    float start = Lanes.AsSpan(ref _starts[a])[k] = (float)(weight != 0 ? weight : Math.CopySign(0, -slope));
                    slope += Math.CopySign(Math.Min(l1, _problem.Terms[a].L1 * 2), start);
                }

                slopes[k] = (float)slope;
            }
        }
    }

    /// <summary>Adds some terms' offsets to the coefficients. Zeros and bounds are met exactly.</summary>
    [MethodImpl(Compile.Hot)]
    public void Store(NativeVector coefficients, Penalty penalty, NativeArray<float> shifts, int from, int to)
    {
        ColumnSet columns = _problem.Columns;
        RowLayout layout = columns.Layout;
        for (int a = from; a < Math.Min(to, layout.Terms); a++)
        {
            MakeMove(a, shifts);
            int term = columns.TermAt(a);
            TermFacts facts = _problem.Terms[a];
            Span<float> offsets = Lanes.AsSpan(ref _points[a]);
            for (int k = 0, j = term * layout.Scores + First; k < Count; k++, j++)
            {
                coefficients[j] += Vectors.Widen(offsets[k]);
                if (_starts.Length == 0 || a == columns.Count || offsets[k] == 0)
                    continue;
                float start = _starts[a][k];
                double weight = offsets[k] == -start ? 0 : offsets[k] == facts.Lower - start ? double.NegativeInfinity
                    : offsets[k] == facts.Upper - start ? double.PositiveInfinity : coefficients[j];
                coefficients[j] = penalty.Clamp(term, weight);
            }
        }
    }

    /// <summary>Turns the offsets round once they are stored, so that storing them again goes back to the start.</summary>
    public void Reverse()
    {
        _pending = null;
        foreach (ref Floats offsets in _points.Span)
            offsets = -offsets;
    }

    /// <summary>Has the biases make up for the centring, once every term is stored.</summary>
    public void StoreCentres(NativeVector biases)
    {
        foreach (int a in _problem.Centred)
        {
            for (int k = 0; k < Count; k++)
                biases[First + k] -= (double)_problem.Terms[a].Centre * _points[a][k];
        }
    }

    /// <summary>Notes the move to a point of the round's plane, which the next sweep makes.</summary>
    public void Commit(Lengths at) => _pending = at;

    /// <summary>Makes the last move, and writes the gradient and the curvature at x + β m to the cells.</summary>
    /// <param name="cells">The worker's room.</param>
    /// <param name="momentum">β.</param>
    /// <param name="shifts">For each term, what to take from the direction of that move in every score.</param>
    [MethodImpl(Compile.Hot)]
    public void Prepare(LaneCells cells, float momentum, NativeArray<float> shifts)
    {
        for (int a = 0; a < _points.Length; a++)
        {
            MakeMove(a, shifts);
            cells.Models[a] = new(_slopes[a] + (_points[a] + _moves[a] * momentum) * _problem.Ridges[a], default);
        }

        (_pending, _momentum) = (null, momentum);
        cells.AddMoments(_rows.Slopes(First, Count), _rows.Curvatures(First, Count));
    }

    /// <summary>Turns the cells' curvature into their metric, with its inverse as the factors.</summary>
    [MethodImpl(Compile.Hot)]
    public void WriteMetric(LaneCells cells)
    {
        Floats squares = default, overL1 = default, dimension = default, movable = default;
        for (int a = 0; a < _points.Length; a++)
        {
            ref TermFacts facts = ref _problem.Terms[a];
            (Floats violation, Floats curvature) = cells.Models[a];
            Floats isFree = facts.IsHeld || facts.IsOut ? default : Mask;
            Floats ridge = Lanes.All(_problem.ModelRidges[a]);
            cells.Curvatures[a] = curvature + ridge;
            Floats stiffness = curvature;
            if (_starts.Length > 0)
            {
                violation = WriteLimits(cells, a, ref isFree);
                overL1 = facts.L1 > 0 ? Lanes.Max(overL1, Vector256.Abs(violation & isFree) * (1 / facts.L1)) : overL1;
                stiffness += facts.L1 > 0 ? (Vector256.Abs(violation) + Lanes.All(facts.L1)) * (LeastCurvature * facts.Reach) : default;
            }

            Floats metric = a < _points.Length - 1 ? Lanes.MultiplyAdd(stiffness, Lanes.All(CurvatureShare), ridge)
                : curvature / Lanes.Max(dimension * BiasShare, Floats.One);
            isFree &= Vector256.GreaterThan(metric, Lanes.All(SmallestMetric));
            Floats inverse = cells.Factors[a] = (Floats.One / metric) & isFree;
            cells.Models[a].Metric = Vector256.ConditionalSelect(isFree, metric, Lanes.All(float.PositiveInfinity));
            cells.Sums[a] = default;
            dimension = Lanes.MultiplyAdd(curvature, inverse, dimension);
            movable += Floats.One & isFree;
            if (facts.Weight == 0)
                squares += (violation / (_problem.Ridges[a] > 0 ? ridge : stiffness) * violation) & isFree;
        }

        Violations = new(Vector256.Sum(squares) / 2, Lanes.Largest(overL1));
        (Movable, AllMovable) = ((int)Lanes.Largest(movable), (int)Vector256.Sum(movable));
    }

    /// <summary>Takes v as the proximal point of the epoch's mean sums, at this time.</summary>
    [MethodImpl(Compile.Hot)]
    public void TakeMeans(LaneCells cells, float time)
    {
        for (int a = 0; a < _points.Length; a++)
        {
            Floats inverse = Floats.One / (cells.Models[a].Metric + Lanes.All(time * _problem.ModelRidges[a]));
            Floats numerator = cells.Sums[a].Mean - cells.Models[a].Drift * time;
            Floats offset = numerator * inverse;
            if (_starts.Length > 0)
                offset = Lanes.Median(offset, (numerator + cells.Corners[a].Flip * time) * inverse, cells.Corners[a].Zero);
            cells.Factors[a] = offset;
        }
    }

    /// <summary>Takes the cells' factors as the offsets of v from the round's point, and measures that direction.</summary>
    [MethodImpl(Compile.Hot)]
    public void Finish(LaneCells cells)
    {
        Floats slope = default, moveSlope = default, bend = default, crossBend = default, moveBend = default;
        Floats corners = default, changes = default;
        for (int a = 0; a < _points.Length; a++)
        {
            Floats from = RoundPointOf(a);
            Floats to = from + cells.Factors[a];
            if (_starts.Length > 0)
            {
                Floats zero = -_starts[a];
                to = Vector256.ConditionalSelect(Vector256.Equals(cells.Factors[a], cells.Corners[a].Zero), zero, to);
                if (_problem.HasBounds)
                    to = Clamp(cells, a, to) & Mask;
                Floats flip = cells.Corners[a].Flip;
                changes += Floats.One & (Vector256.Equals(to, zero) ^ Vector256.Equals(_points[a], zero));
                corners += Lanes.Max(flip * (zero - to), default) - Lanes.Max(flip * (zero - _points[a]), default);
            }

            Floats step = cells.Factors[a] = to - from;
            Floats ridge = Lanes.All(_problem.Ridges[a]);
            Floats tangent = Lanes.MultiplyAdd(ridge, _points[a], _slopes[a]);
            _targets[a] = to;
            slope = Lanes.MultiplyAdd(tangent, step, slope);
            moveSlope = Lanes.MultiplyAdd(tangent, _moves[a], moveSlope);
            bend = Lanes.MultiplyAdd(ridge * step, step, bend);
            crossBend = Lanes.MultiplyAdd(ridge * step, _moves[a], crossBend);
            moveBend = Lanes.MultiplyAdd(ridge * _moves[a], _moves[a], moveBend);
            Totals[a] = Vector256.Sum(step);
        }

        Plane = new(
            Vector256.Sum(slope), Vector256.Sum(moveSlope), Vector256.Sum(bend), Vector256.Sum(crossBend), Vector256.Sum(moveBend));
        Corners = Vector256.Sum(corners);
        FaceChanges = (int)Vector256.Sum(changes);
        cells.Multiply(_rows.Steps(First, Count));
    }

    /// <summary>A term's weights at the start.</summary>
    public Floats StartOf(int term) => _starts[term];

    /// <summary>Its offsets at x.</summary>
    public Floats PointOf(int term) => _points[term];

    /// <summary>Its offsets at x + β m.</summary>
    [MethodImpl(Compile.Inline)]
    public Floats RoundPointOf(int term) => _points[term] + _moves[term] * _momentum;

    public LaneColumns RowCurvatures() => _rows.Curvatures(First, Count);

    private static NativeArray<Floats> Take(ref NativeArray<Floats> spare, int length, Arena arena)
    {
        if (spare.Length < length)
            return arena.Array<Floats>(length);
        NativeArray<Floats> taken = spare.Slice(0, length);
        spare = spare.Slice(length, spare.Length - length);
        return taken;
    }

    [MethodImpl(Compile.Inline)]
    private void MakeMove(int a, NativeArray<float> shifts)
    {
        if (_pending is not { } at)
            return;
        if (_starts.Length > 0 && at.Step == 1)
        {
            (_moves[a], _points[a]) = (_targets[a] - _points[a], _targets[a]);
            return;
        }

        // A direction that is not taken may not be finite. Only a whole step is taken with momentum.
        Floats step = at.Step == 0 ? default : _targets[a] - _points[a] - (Lanes.All(shifts[a]) & Mask);
        _moves[a] = step * (float)at.Step + _moves[a] * (float)at.Move;
        _points[a] += _moves[a];
    }

    [MethodImpl(Compile.Inline)]
    private Floats Clamp(LaneCells cells, int term, Floats to)
    {
        Floats lower = Lanes.All(_problem.Terms[term].Lower) - _starts[term];
        Floats upper = Lanes.All(_problem.Terms[term].Upper) - _starts[term];
        to = Vector256.ConditionalSelect(Vector256.LessThanOrEqual(cells.Factors[term], cells.Bounds[term].Lower), lower, to);
        to = Vector256.ConditionalSelect(Vector256.GreaterThanOrEqual(cells.Factors[term], cells.Bounds[term].Upper), upper, to);
        return Lanes.Min(Lanes.Max(to, lower), upper);
    }

    /// <summary>Returns the least subgradient, and leaves out the weights that a corner holds firmly.</summary>
    [MethodImpl(Compile.Inline)]
    private Floats WriteLimits(LaneCells cells, int term, ref Floats isFree)
    {
        ref TermFacts facts = ref _problem.Terms[term];
        Floats start = _starts[term];
        Floats point = RoundPointOf(term);
        Floats zero = -start - point;
        Floats flip = Lanes.All(2 * facts.L1) | (start & Lanes.All(-0f));
        Floats drift = cells.Models[term].Drift;
        cells.Corners[term] = new(zero, flip);

        // Momentum carries a weight that has just met a corner past it, so its side is taken from x.
        Floats toZero = -start - _points[term];
        Floats violation = Vector256.ConditionalSelect(
            Vector256.Equals(toZero, default),
            Lanes.Median(drift, drift - flip, default),
            drift - (flip & Vector256.GreaterThan(toZero * flip, default)));
        Floats isFirm = Vector256.LessThan(Vector256.Abs(drift - flip * 0.5f), Lanes.All(NearViolation * facts.L1));
        Floats isHeld = Vector256.Equals(zero, default) & isFirm;
        if (_problem.HasBounds)
        {
            Floats lower = Lanes.All(facts.Lower) - start - point;
            Floats upper = Lanes.All(facts.Upper) - start - point;
            cells.Bounds[term] = new(lower, upper);
            isHeld |= Vector256.Equals(lower, default) & Vector256.GreaterThan(violation, default);
            isHeld |= Vector256.Equals(upper, default) & Vector256.LessThan(violation, default);
        }

        isFree = Vector256.AndNot(isFree, isHeld);
        return violation;
    }
}
