using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>Where one score's model lies during a round.</summary>
internal readonly record struct Lane(LaneCells Cells, int Index, LaneColumns RowCurvatures)
{
    public bool MayMove(int term) => Lanes.AsSpan(ref Cells.Factors[term])[Index] != 0;

    public float CurvatureOf(int term) => Lanes.AsSpan(ref Cells.Curvatures[term])[Index];

    public float ConstantOf(int row) => Lanes.AsSpan(ref Cells.Constants[row])[Index];
}

/// <summary>
/// The quadratic model of some scores on the weights that they may move, as a matrix from a sample of the rows. It serves from
/// round to round and from step to step. Nearly equal columns, which steps on single rows are slow to tell apart, cost it nothing.
/// </summary>
internal sealed class FactorisedModel : IDisposable
{
    // The matrix, its factor, and the sums that it is made from.
    private const int BytesPerEntry = 17;

    // The most weights whose matrix an int can index.
    private const int Largest = 46_000;

    // The diagonal is raised by this share, which covers the rounding of its sums.
    private const float Lift = 1e-6f;

    // A weight whose curvature has risen by this factor would overshoot, and is held.
    private const float MostRise = 2;

    private readonly Arena _arena = new();
    private readonly int[] _firstPlaces;
    private readonly NativeArray<int> _terms;
    private readonly NativeArray<float> _curvatures;
    private FaceWalk? _walk;

    /// <summary>Takes the weights that may move now, with a matrix that is yet to be filled.</summary>
    [MethodImpl(Compile.Hot)]
    public FactorisedModel(SplitProblem problem, Lane[] lanes)
    {
        _firstPlaces = new int[lanes.Length + 1];
        for (int k = 0; k < lanes.Length; k++)
        {
            for (int a = 0; a < problem.Terms.Length; a++)
                Size += lanes[k].MayMove(a) ? 1 : 0;
            _firstPlaces[k + 1] = Size;
        }

        _terms = _arena.Array<int>(Size);
        _curvatures = _arena.Array<float>(Size);
        for (int k = 0, place = 0; k < lanes.Length; k++)
        {
            for (int a = 0; a < problem.Terms.Length; a++)
            {
                if (lanes[k].MayMove(a))
                    (_terms[place], _curvatures[place++]) = (problem.Columns.TermAt(a), lanes[k].CurvatureOf(a));
            }
        }

        Matrix = _arena.Array<float>(Size * Size);
        Matrix.Span.Clear();
    }

    public int Size { get; }

    public NativeArray<float> Matrix { get; }

    public static bool Fits(long size, long room) => size <= Largest && size * size * BytesPerEntry <= room;

    /// <summary>A lane's weights have the places from this to the next lane's.</summary>
    public int FirstPlace(int lane) => _firstPlaces[lane];

    /// <summary>A weight's term in the working set, or −1 if it has left.</summary>
    [MethodImpl(Compile.Inline)]
    public int TermAt(SplitProblem problem, int place) =>
        _terms[place] < problem.Columns.Positions.Length ? problem.Columns.Positions[_terms[place]] : problem.Columns.Count;

    /// <summary>Adds the penalty, once the matrix has the rows' curvature times the stiffness.</summary>
    [MethodImpl(Compile.Hot)]
    public void Complete(SplitProblem problem, Lane[] lanes, float stiffness)
    {
        for (int k = 0, place = 0; k < lanes.Length; k++)
        {
            for (; place < _firstPlaces[k + 1]; place++)
            {
                // A rare column that the sample has missed gets its true curvature.
                int term = TermAt(problem, place);
                ref float diagonal = ref Matrix[place * Size + place];
                float ridge = problem.Ridges[term];
                diagonal = diagonal < (_curvatures[place] - ridge) / 2 ? stiffness * (_curvatures[place] - ridge) : diagonal;
                diagonal += ridge + Lift * (diagonal + lanes[k].Cells.Models[term].Metric[lanes[k].Index]);
            }
        }

        _walk = new FaceWalk(Matrix, Size, _arena);
    }

    /// <summary>Whether it has every weight that wants to move, and their curvature has risen and fallen by less than these.</summary>
    [MethodImpl(Compile.Hot)]
    public bool Serves(SplitProblem problem, Lane[] lanes, float mostRise, float mostFall)
    {
        int unserved = 0;
        for (int k = 0, place = 0; k < lanes.Length; k++)
        {
            for (int a = 0; a < problem.Terms.Length; a++)
                unserved += WantsToMove(problem, lanes[k], a) ? 1 : 0;
            for (; place < _firstPlaces[k + 1]; place++)
            {
                int term = TermAt(problem, place);
                float change = term >= 0 && WantsToMove(problem, lanes[k], term) ? lanes[k].CurvatureOf(term) / _curvatures[place] : 0;
                unserved -= change < mostRise && change > 1 / mostFall ? 1 : 0;
            }
        }

        return unserved == 0 && _walk is not null;
    }

    /// <summary>Finds the offsets that minimise the model, and returns roughly the processor cycles that this took.</summary>
    [MethodImpl(Compile.Hot)]
    public double Solve(SplitProblem problem, Lane[] lanes, Workspace workspace, WorkerTeam? team = null)
    {
        for (int k = 0, place = 0; k < lanes.Length; k++)
        {
            for (; place < _firstPlaces[k + 1]; place++)
            {
                int term = TermAt(problem, place);
                bool isHeld = term < 0 || lanes[k].CurvatureOf(term) > MostRise * _curvatures[place];
                _walk!.Variables[place] = isHeld ? default : VariableOf(problem, lanes[k], term);
            }
        }

        double work = _walk!.Solve(workspace, team);
        for (int k = 0, place = 0; k < lanes.Length; k++)
        {
            NativeArray<Floats> offsets = lanes[k].Cells.Factors;
            for (int a = 0; a < offsets.Length; a++)
                Lanes.AsSpan(ref offsets[a])[lanes[k].Index] = 0;
            for (; place < _firstPlaces[k + 1]; place++)
            {
                if (TermAt(problem, place) is >= 0 and int term)
                    Lanes.AsSpan(ref offsets[term])[lanes[k].Index] = (float)_walk.Offsets[place];
            }
        }

        return work;
    }

    public void Dispose() => _arena.Dispose();

    [MethodImpl(Compile.Inline)]
    private static FaceVariable VariableOf(SplitProblem problem, in Lane lane, int term)
    {
        (LaneCells cells, int k) = (lane.Cells, lane.Index);
        (float zero, float flip) = problem.IsSmooth ? default : (cells.Corners[term].Zero[k], cells.Corners[term].Flip[k]);
        (float lower, float upper) = problem.HasBounds ? (cells.Bounds[term].Lower[k], cells.Bounds[term].Upper[k])
            : (float.NegativeInfinity, float.PositiveInfinity);
        double drift = cells.Models[term].Drift[k];
        return new FaceVariable(drift - Math.Max(flip, 0), drift - Math.Min(flip, 0), zero, lower, upper);
    }

    [MethodImpl(Compile.Inline)]
    private static bool WantsToMove(SplitProblem problem, in Lane lane, int term) =>
        lane.MayMove(term) && VariableOf(problem, lane, term) is not { Corner: 0, SlopeBelow: < 0, SlopeAbove: > 0 };
}
