using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>A quadratic in the lengths along two directions: the newest, and the last move.</summary>
internal record struct PlaneModel(double Slope, double MoveSlope, double Bend, double CrossBend, double MoveBend)
{
    public const int Length = 5;

    public static PlaneModel operator +(PlaneModel left, PlaneModel right) => new(
        left.Slope + right.Slope, left.MoveSlope + right.MoveSlope, left.Bend + right.Bend, left.CrossBend + right.CrossBend,
        left.MoveBend + right.MoveBend);

    public readonly double At(Lengths at) =>
        at.Step * (Slope + at.Step * Bend / 2 + at.Move * CrossBend) + at.Move * (MoveSlope + at.Move * MoveBend / 2);
}

/// <summary>A point of that plane.</summary>
internal readonly record struct Lengths(double Step, double Move);

/// <summary>
/// Every row's scores, and how the newest direction and the last move change them. With these, trying a point takes no product
/// with the rows. The loss is measured above its tangent at the start, which leaves the rounding of the products second-order.
/// </summary>
internal sealed class RowScores : RowSum
{
    // A well-fitted row has no curvature until a step runs into it, as into a wall. So it keeps this share of its last.
    private const float CurvatureMemory = 0.5f;

    // Smaller values would be subnormal in products, which is slow.
    private const float Negligible = 1e-22f;

    private readonly ModelPoint _origin;
    private readonly int[] _firstRows;
    private readonly int _scores;
    private readonly NativeVector _current;
    private readonly NativeVector _firstPulls;
    private readonly NativeArray<float> _steps;
    private readonly NativeArray<float> _moves;
    private readonly NativeArray<float> _slopes;
    private readonly NativeArray<float> _curvatures;
    private readonly NativeVector _sums;
    private Job _job;
    private Lengths _at;

    public RowScores(ModelPoint origin, Arena arena)
    {
        _origin = origin;
        _firstRows = origin.Rows.FirstRows();
        _scores = origin.Rows.Layout.Scores;
        int length = checked((int)origin.Rows.Shape.Rows * _scores + RowChunk.Slack);
        _current = arena.Vector(length);
        _firstPulls = arena.Vector(length);
        _steps = arena.Array<float>(length);
        _moves = arena.Array<float>(length);
        _slopes = arena.Array<float>(length);
        _curvatures = arena.Array<float>(length);
        _sums = arena.Vector(Length);
        Run(Job.Start, default);
        Remainder = Measured;
    }

    private enum Job
    {
        Start,
        Try,
        Evaluate,
        Bend,
        Commit,
    }

    /// <summary>The loss above its tangent at the start, up to a constant. It is that of the last committed point.</summary>
    public double Remainder { get; set; }

    public override int Length => LossSums.Length + PlaneModel.Length;

    private double Measured => _sums.As<LossSums>(0).Loss;

    /// <summary>Where the products with the newest direction go.</summary>
    public LaneColumns Steps(int first, int count) => new(_steps, _scores, first, count);

    /// <summary>How far the loss's derivatives are from those at the start, at the point last evaluated.</summary>
    public LaneColumns Slopes(int first, int count) => new(_slopes, _scores, first, count);

    /// <summary>The diagonal of each row's curvature there.</summary>
    public LaneColumns Curvatures(int first, int count) => new(_curvatures, _scores, first, count);

    /// <summary>The remainder at a point of the plane.</summary>
    public double Try(Lengths at) => Run(Job.Try, at);

    /// <summary>The same, and takes the slopes and the curvatures there.</summary>
    public double Evaluate(Lengths at) => Run(Job.Evaluate, at);

    /// <summary>The remainder's Taylor series in the plane. The committed point must be the last that was evaluated.</summary>
    public PlaneModel Expand()
    {
        Run(Job.Bend, default);
        return _sums.As<PlaneModel>(LossSums.Length);
    }

    /// <summary>Moves to a point of the plane, by what is then the last move.</summary>
    public void Commit(Lengths at) => Run(Job.Commit, at);

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        int start = _firstRows[visit.Index] * _scores;
        int count = visit.Chunk.Rows * _scores;
        NativeVector current = _current.Slice(start, count);
        Span<float> steps = _steps.Slice(start, count).Span;
        Span<float> moves = _moves.Slice(start, count).Span;
        NativeVector values = visit.RowBuffer();
        if (_job == Job.Commit)
        {
            Singles.Combine((float)_at.Step, steps, (float)_at.Move, moves, moves);
            Singles.AddWidened(current, moves, current);
            return;
        }

        if (_job == Job.Bend)
        {
            AddBends(visit, steps, moves, _slopes.Slice(start, count).Span, ref sums.As<PlaneModel>(LossSums.Length));
            return;
        }

        if (_job == Job.Start)
        {
            values = _origin.ScoresOf(visit);
            current.CopyFrom(values.Slice(0, count));
            steps.Clear();
            moves.Clear();
            _curvatures.Slice(start, count).Span.Clear();
        }
        else
        {
            Span<float> change = visit.Scratch.Array<float>(count).Span;
            Singles.Combine((float)_at.Step, steps, (float)_at.Move, moves, change);
            Singles.AddWidened(current, change, values.Slice(0, count));
        }

        NativeVector firstPulls = _firstPulls.Slice(start, count);
        double tangent = _job == Job.Start ? 0 : Vectors.Dot(firstPulls, values);
        _origin.ToPulls(visit, values, ref sums.As<LossSums>(0));
        visit.Chunk.NoteStamp = 0;
        if (_job == Job.Start)
        {
            firstPulls.CopyFrom(values.Slice(0, count));
            tangent = Vectors.Dot(firstPulls, current);
        }

        sums.As<LossSums>(0).Loss += tangent;
        if (_job == Job.Try)
            return;
        Vectors.Combine(1, firstPulls, -1, values, values.Slice(0, count));
        Singles.Narrow(values, Negligible, _slopes.Slice(start, count).Span);
        _origin.Loss.WriteDiagonals(visit.Chunk, values);
        Singles.NarrowAbove(values, CurvatureMemory, Negligible, _curvatures.Slice(start, count).Span);
    }

    private double Run(Job job, Lengths at)
    {
        (_job, _at) = (job, at);
        _origin.Rows.SumWithoutFeatures(this, _sums);
        return Measured;
    }

    private void AddBends(ChunkVisit visit, Span<float> steps, Span<float> moves, Span<float> slopes, ref PlaneModel sums)
    {
        NativeVector step = visit.RowBuffer().Slice(0, steps.Length);
        NativeVector move = visit.RowBuffer().Slice(0, steps.Length);
        NativeVector other = visit.RowBuffer().Slice(0, steps.Length);
        Singles.Widen(steps, step);
        Singles.Widen(moves, move);
        Singles.Widen(slopes, other);
        sums.Slope += Vectors.Dot(other, step);
        sums.MoveSlope += Vectors.Dot(other, move);
        other.CopyFrom(step);
        _origin.Loss.ApplyCurvature(visit.Chunk, other);
        sums.Bend += Vectors.Dot(other, step);
        sums.CrossBend += Vectors.Dot(other, move);
        other.CopyFrom(move);
        _origin.Loss.ApplyCurvature(visit.Chunk, other);
        sums.MoveBend += Vectors.Dot(other, move);
    }
}
