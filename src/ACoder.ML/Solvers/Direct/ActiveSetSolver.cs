using ACoder.ML.Kernels;
using ACoder.ML.Penalties;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Minimises an <see cref="ExactModel"/> plus its penalty. L1, bounds and groups are not separable in whitened variables, so
/// it works a <see cref="FreeSet"/> at a time: a variable leaves where a step meets zero or a bound, and enters where it
/// violates optimality.
/// </summary>
internal sealed class ActiveSetSolver : INewtonSystem
{
    // A correlation counts once it exceeds what holds a variable by this share of the terms that it is the sum of.
    private const double Rounding = 1e-12;

    // The change that a step makes is known to this share of its first-order terms.
    private const double ChangeRounding = 1e-14;

    // A round that gains less than this share of all the gain so far has nothing left to add.
    private const double NegligibleGain = 1e-12;

    // A group's norm is not quadratic, so a step on it may have to be shortened.
    private const int MostHalvings = 40;

    // Rounds are limited to about a second's multiply-adds, within these. The outer loop carries on from there.
    private const double WorkLimit = 2e9;
    private const int FewestRounds = 20;
    private const int MostRounds = 2000;

    // A part of a null direction below this share of its dependent variable's is rounding, and so is this share of a slope along it.
    private const double NullRounding = 1e-13;
    private const double FlatSlope = 1e-9;

    // Rounding can pass that share, so a direction is followed only for a penalised part of at least this one.
    private const double TellingPart = 1e-10;

    private readonly ExactModel _model;
    private readonly double[] _sign;
    private readonly bool[] _isFree;
    private double[] _gradient = [];
    private double[] _gradientSize = [];
    private double _gain;

    /// <param name="model">The model.</param>
    /// <param name="penalty">The penalty on its variables, each as a feature of its own.</param>
    public ActiveSetSolver(ExactModel model, Penalty penalty)
    {
        _model = model;
        Penalty = penalty;
        FreeSet = new FreeSet(model, Penalty);
        Point = [.. model.Start];
        _sign = Array.ConvertAll(Point, value => (double)Math.Sign(value));
        _isFree = [.. Enumerable.Range(0, model.Size).Select(IsInside)];
    }

    /// <summary>The penalty on the model's variables.</summary>
    public Penalty Penalty { get; }

    public FreeSet FreeSet { get; }

    public double[] Point { get; private set; }

    /// <summary>
    /// The way that the last solve went. It keeps steps that are too small to change the point's bits.
    /// </summary>
    public double[] Step { get; private set; } = [];

    /// <summary>The linear systems that it has solved.</summary>
    public int Solves { get; private set; }

    public double Decrement { get; private set; }

    public ColumnSet Columns => _model.Columns;

    public double[] Solve(double[] gradient, double mostDecrement)
    {
        double[] start = Point;
        Step = new double[_model.Size];
        _gradient = [.. gradient];
        _gradientSize = Array.ConvertAll(gradient, Math.Abs);
        _gain = 0;
        Minimise();
        Decrement = -(Vectors.Dot(gradient, Step) + Penalty.Along(start, Step).Change);
        return Step;
    }

    public double LengthOf(int variable) => _model.LengthOf(variable);

    public bool SeesEveryRow(double curvature) => NullDirections.AreTrue(_model, curvature);

    /// <summary>Whether a variable can move both ways, with the penalty smooth there.</summary>
    public bool IsInside(int a) => !Penalty[a].IsAtCorner(Point[a]) && !IsInClosedGroup(a);

    private bool IsInClosedGroup(int a) => Penalty.Groups?.Of(a) is { } group && Penalty.Groups.Dot(group, Point, Point) == 0;

    private void Minimise()
    {
        int rounds = (int)Math.Clamp(WorkLimit / Math.Pow(_model.Size + 1, 3) * 6, FewestRounds, MostRounds);
        Admit();
        double gainAtAdmission = double.NegativeInfinity;
        for (int round = 0; round < rounds; round++)
        {
            _model.Point.Rows.Workspace.Checkpoint();
            if (!StepOnFreeSet())
                continue;
            if (_gain - gainAtAdmission <= NegligibleGain * _gain || !Admit())
                return;
            gainAtAdmission = _gain;
        }
    }

    /// <summary>The penalty's slope in each free variable.</summary>
    private double[] PenaltySlopes()
    {
        double[] slopes = [.. Point.Select((value, a) => Penalty[a].Slope(value, _sign[a]))];
        foreach (int[] group in Penalty.Groups?.Members ?? [])
        {
            double norm = Math.Sqrt(Penalty.Groups!.Dot(group, Point, Point));
            foreach (int a in norm > 0 ? group : [])
                slopes[a] += Penalty.Groups.Weights[a] * Penalty.Groups.Weights[a] * Point[a] / norm;
        }

        return slopes;
    }

    /// <summary>Frees every held variable that violates optimality, and returns whether there was one.</summary>
    private bool Admit()
    {
        bool hasAdmitted = false;
        foreach (int[] group in Penalty.Groups?.Members ?? [])
            hasAdmitted |= Penalty.Groups!.Dot(group, Point, Point) == 0 && OpenGroup(group);
        for (int a = 0; a < Point.Length; a++)
            _sign[a] = Math.Sign(Point[a] != 0 ? Point[a] : -_gradient[a]);

        double[] slopes = PenaltySlopes();
        for (int a = 0; a < Point.Length; a++)
        {
            double correlation = -(_gradient[a] + slopes[a]);
            bool isHeldAtZero = Point[a] == 0 && Penalty[a].HasKink && correlation * _sign[a] <= 0;
            if (_isFree[a] || IsInClosedGroup(a) || isHeldAtZero || Penalty.Blocks(a, Point[a], correlation))
                continue;
            _isFree[a] = Math.Abs(correlation) > Rounding * _gradientSize[a];
            hasAdmitted |= _isFree[a];
        }

        return hasAdmitted;
    }

    /// <summary>
    /// A group's norm has no curvature at zero to factorise, so a group enters along its correlation, as far as that gains.
    /// </summary>
    private bool OpenGroup(int[] group)
    {
        double[] direction = new double[Point.Length];
        foreach (int a in group)
            direction[a] = Penalty.Blocks(a, 0, -_gradient[a]) ? 0 : -_gradient[a] / Math.Pow(Penalty.Groups!.Weights[a], 2);
        double norm = Math.Sqrt(Penalty.Groups!.Dot(group, direction, direction));
        if (norm <= 1 + Rounding)
            return false;

        double[] image = _model.Factor.Image(direction);
        double curvature = Vectors.Dot(image, image) + group.Sum(a => Penalty[a].Curvature * direction[a] * direction[a]);
        Move(Trial(direction, (norm * norm - norm) / curvature));
        Array.ForEach(group, a => _isFree[a] = IsInside(a));
        return true;
    }

    /// <summary>Newton's steps only draw a group towards zero. It goes there at once if its norm would hold it there.</summary>
    private void TryClose(int[] group)
    {
        double squaredNorm = 0;
        foreach (int a in group)
        {
            double correlation = -_gradient[a];
            foreach (int b in group)
                correlation += _model.Matrix[a * _model.Size + b] * Point[b];
            squaredNorm += Penalty.Blocks(a, 0, correlation) ? 0 : Math.Pow(correlation / Penalty.Groups!.Weights[a], 2);
        }

        if (!(squaredNorm < 1) || Penalty.Groups!.Dot(group, Point, Point) == 0)
            return;
        double[] direction = new double[Point.Length];
        Array.ForEach(group, a => direction[a] = -Point[a]);
        if (Trial(direction, 1) is { IsNoWorse: true } closed)
            Move(closed);
    }

    /// <summary>Takes one step, and returns whether the point is now the minimum over the free set.</summary>
    private bool StepOnFreeSet()
    {
        double[] slopes = PenaltySlopes();
        FreeSet.Factorise(_model.InOrder(Enumerable.Range(0, Point.Length).Where(a => _isFree[a])), Point, GroupResidual(slopes));
        if (FollowFlatDirection(slopes))
            return false;

        double[] direction = FreeSet.Solve([.. _gradient.Zip(slopes, (loss, penalty) => loss + penalty)]);
        Solves++;
        double stepLimit = StepLimit(direction);
        if (stepLimit == 0)
        {
            Leave(direction);
            return false;
        }

        // Stopping every variable at its own limit often gains more than stopping all at the first.
        Candidate best = Trial(direction, 1);
        double fraction = Math.Min(stepLimit, 1);
        if (stepLimit < 1 && Trial(direction, fraction) is var shorter && shorter.Change < best.Change)
            best = shorter;
        bool isCurved = Penalty.Groups is not null && FreeSet.Variables.Any(a => Penalty.Groups.Of(a) is not null);
        for (int halving = 0; isCurved && !best.IsNoWorse && halving < MostHalvings; halving++)
            best = Trial(direction, fraction /= 2);
        // A whole step on a quadratic is right even where its gain is lost in rounding.
        if (isCurved ? !best.IsNoWorse : double.IsNaN(best.Change))
            return true;

        Move(best);
        foreach (int[] group in isCurved ? Penalty.Groups!.Members : [])
            TryClose(group);
        bool hasLeft = Leave(direction);
        return !hasLeft && (!isCurved || -best.Change <= Math.Max(NegligibleGain * _gain, best.Noise));
    }

    /// <summary>The largest violation of a variable in a group, as a share of what the group can hold, and up to one.</summary>
    private double GroupResidual(double[] slopes) => (Penalty.Groups?.Members ?? []).SelectMany(group => group)
        .Where(a => _isFree[a]).Select(a => Math.Min(Math.Abs(_gradient[a] + slopes[a]) / Penalty.Groups!.Weights[a], 1))
        .DefaultIfEmpty().Max();

    /// <summary>Along columns that cancel exactly, only the penalty changes. If it falls, this follows them to the first limit.</summary>
    private bool FollowFlatDirection(double[] penaltySlopes)
    {
        foreach (int dependent in FreeSet.Factor.Dependent)
        {
            double[] untrimmed = FreeSet.Spread(FreeSet.Factor.NullDirection(dependent));
            double[] direction = _model.Trim(untrimmed, FreeSet.Variables[dependent], NullRounding);
            double least = TellingPart * _model.LengthOf(FreeSet.Variables[dependent]);
            if (!direction.Where((step, a) => step * penaltySlopes[a] != 0 && Math.Abs(step) * _model.LengthOf(a) >= least).Any())
                continue;
            double slope = Vectors.Dot(direction, penaltySlopes);
            if (Math.Abs(slope) <= FlatSlope * direction.Zip(penaltySlopes, (step, each) => Math.Abs(step * each)).Sum())
                continue;
            Vectors.Combine(-Math.Sign(slope), direction, 0, direction, direction);
            double stepLimit = StepLimit(direction);
            if (double.IsInfinity(stepLimit) || Trial(direction, stepLimit) is not { Change: <= 0 } candidate)
                continue;
            Move(candidate);
            if (Leave(direction))
                return true;
        }

        return false;
    }

    /// <summary>The value at which a variable stops in the direction of <paramref name="step"/>: a bound, or zero under L1.</summary>
    private double LimitOf(int a, double step)
    {
        double bound = Penalty[a].BoundTowards(step);
        bool meetsZero = Penalty[a].HasKink && step * _sign[a] < 0 && bound * _sign[a] < 0;
        return meetsZero ? 0 : bound;
    }

    private double StepLimitOf(int a, double step) => step == 0 ? double.PositiveInfinity : Math.Abs((LimitOf(a, step) - Point[a]) / step);

    /// <summary>A group stops where its weights have nothing left of their present direction.</summary>
    private double StepLimitOf(int[] group, double[] direction)
    {
        double along = Penalty.Groups!.Dot(group, Point, direction);
        return along < 0 ? -Penalty.Groups.Dot(group, Point, Point) / along : double.PositiveInfinity;
    }

    private double StepLimit(double[] direction) => FreeSet.Variables.Select(a => StepLimitOf(a, direction[a]))
        .Concat((Penalty.Groups?.Members ?? []).Select(group => StepLimitOf(group, direction)))
        .DefaultIfEmpty(double.PositiveInfinity).Min();

    /// <summary>Takes out of the free set what has met a limit, and returns whether anything had.</summary>
    private bool Leave(double[] direction)
    {
        bool hasLeft = false;
        foreach (int a in FreeSet.Variables)
        {
            _isFree[a] = StepLimitOf(a, direction[a]) > 0 && !IsInClosedGroup(a);
            hasLeft |= !_isFree[a];
        }

        return hasLeft;
    }

    private Candidate Trial(double[] direction, double fraction)
    {
        double[] step = new double[Point.Length];
        double[] point = new double[Point.Length];
        for (int a = 0; a < step.Length; a++)
        {
            bool closes = Penalty.Groups?.Of(a) is { } group && StepLimitOf(group, direction) <= fraction;
            bool stops = StepLimitOf(a, direction[a]) <= fraction;
            point[a] = closes ? 0 : stops ? LimitOf(a, direction[a]) : Point[a] + fraction * direction[a];
            step[a] = closes || stops ? point[a] - Point[a] : fraction * direction[a];
        }

        double[] image = _model.Factor.Image(step);
        double change = Vectors.Dot(_gradient, step) + Vectors.Dot(image, image) / 2 + Penalty.Along(Point, step).Change;
        double noise = ChangeRounding * step.Select((each, a) => Math.Abs(each) * _gradientSize[a]).Sum();
        return new Candidate(point, step, image, change, noise);
    }

    private void Move(Candidate candidate)
    {
        Point = candidate.Point;
        _gain -= Math.Min(candidate.Change, 0);
        Vectors.AddScaled(1, candidate.Step, Step);
        for (int a = 0; a < Point.Length; a++)
        {
            double change = Vectors.Dot(candidate.Image, _model.Factor.Row(a));
            _gradient[a] += change;
            _gradientSize[a] += Math.Abs(change);
        }
    }

    private sealed record Candidate(double[] Point, double[] Step, double[] Image, double Change, double Noise)
    {
        public bool IsNoWorse => Change <= Noise;
    }
}
