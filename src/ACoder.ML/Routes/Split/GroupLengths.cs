using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>
/// A round that changes only the length of each feature's weights, on a matrix of all the lengths together. One of two nearly equal
/// features gives way to the other at once, where <see cref="GroupRidges"/> would drain it over hundreds of rounds.
/// </summary>
internal sealed class GroupLengths(SplitProblem problem, LaneRun[] runs, LaneCells[] cells)
{
    // Such a round ends the momentum, which other slow directions need. So it waits this many rounds, and longer each time.
    private const double FirstWait = 30;
    private const double WaitGrowth = 1.5;

    // The matrix comes from about this many scores of single rows for each length.
    private const double DrawsPerLength = 30;

    // A row's curvature is between one and two times its diagonal.
    private const float Stiffness = 1.5f;

    // The matrix's diagonal is raised by this share, which covers the rounding of its sums.
    private const float Lift = 1e-6f;

    private double _wait = FirstWait;
    private int _waited;

    /// <summary>The features that are a group each, and are not zero.</summary>
    private int[] _terms = [];
    private double[] _lengths = [];

    /// <summary>The curvature along each one's weights, without its ridge.</summary>
    private double[] _curvatures = [];

    /// <summary>Counts a round of so much work, and says whether it is to be one of lengths: once the others have cost as much.</summary>
    public bool IsDue(double roundWork, long room)
    {
        if (_waited++ < _wait)
            return false;
        int size = problem.Groups.Count(group => group.To == group.From + 1 && !problem.Terms[group.From].IsOut);
        double cost = DrawsPerLength * size * ScoreSample.RowCost(problem, size) + GrowingFactor.CostOf(size);
        if (size < 2 || !FactorisedModel.Fits(size, room) || _waited * roundWork < cost)
            return false;
        (_waited, _wait) = (0, WaitGrowth * _wait);
        return true;
    }

    /// <summary>Writes the offsets to the cells' factors.</summary>
    [MethodImpl(Compile.Hot)]
    public void Solve(long seed, Workspace workspace)
    {
        using var arena = new Arena();
        Measure();
        var walk = new FaceWalk(Sample(seed, workspace, arena), _terms.Length, arena);
        for (int place = 0; place < _terms.Length; place++)
        {
            int a = _terms[place];
            double pull = 0;
            for (int r = 0; r < runs.Length; r++)
                pull += Vector256.Dot(cells[r].Models[a].Drift, WeightsOf(r, a));
            double standIn = problem.ModelRidges[a] - problem.Ridges[a];
            double slope = pull / _lengths[place] - standIn * _lengths[place] + problem.Terms[a].Weight;
            walk.Variables[place] = new FaceVariable(slope, slope, 0, -_lengths[place], double.PositiveInfinity);
        }

        walk.Solve(workspace, workspace.Team);
        foreach (ref TermFacts facts in problem.Terms.Span)
            facts.IsOut = false;
        Array.ForEach(cells, room => room.Factors.Span.Clear());
        for (int place = 0; place < _terms.Length; place++)
        {
            int a = _terms[place];
            problem.Terms[a].IsOut = walk.Offsets[place] == -_lengths[place];
            for (int r = 0; r < runs.Length; r++)
                cells[r].Factors[a] = WeightsOf(r, a) * (float)(walk.Offsets[place] / _lengths[place]);
        }
    }

    [MethodImpl(Compile.Hot)]
    private void Measure()
    {
        bool IsNonzero(int term) => runs.Any(run => run.StartOf(term) != -run.PointOf(term));
        _terms = [.. problem.Groups.Where(group => group.To == group.From + 1).Select(group => group.From).Where(IsNonzero)];
        _lengths = new double[_terms.Length];
        _curvatures = new double[_terms.Length];
        for (int place = 0; place < _terms.Length; place++)
        {
            Floats squares = default, bend = default;
            for (int r = 0, a = _terms[place]; r < runs.Length; r++)
            {
                Floats weights = WeightsOf(r, a);
                squares += weights * weights;
                bend += weights * weights * (cells[r].Curvatures[a] - Lanes.All(problem.ModelRidges[a]));
            }

            _lengths[place] = Math.Sqrt(Vector256.Sum(squares));
            _curvatures[place] = Vector256.Sum(bend) / Vector256.Sum(squares);
        }
    }

    [MethodImpl(Compile.Inline)]
    private Floats WeightsOf(int run, int term) => runs[run].StartOf(term) + runs[run].PointOf(term);

    [MethodImpl(Compile.Hot)]
    private NativeArray<float> Sample(long seed, Workspace workspace, Arena arena)
    {
        int size = _terms.Length;
        NativeArray<int> places = arena.Array<int>(problem.Terms.Length);
        NativeArray<int> same = arena.Array<int>(size);
        places.Span.Fill(-1);
        for (int place = 0; place < size; place++)
            places[_terms[place]] = same[place] = place;

        var sum = new SubsetGram(places, size, ScoreSample.IsDense(problem, size), arena);
        for (int r = 0; r < runs.Length; r++)
            AddRows(r, sum, new SplitMix(seed + r).NextDouble(), workspace);
        NativeArray<float> matrix = arena.Array<float>(size * size);
        matrix.Span.Clear();
        sum.AddTo(matrix, size, Stiffness, (same, 0), (same, 0));
        for (int place = 0; place < size; place++)
        {
            ref float diagonal = ref matrix[place * size + place];
            diagonal = diagonal < _curvatures[place] / 2 ? Stiffness * (float)_curvatures[place] : diagonal;
            diagonal += problem.Ridges[_terms[place]] + Lift * (diagonal + problem.Terms[_terms[place]].Weight / (float)_lengths[place]);
        }

        return matrix;
    }

    /// <summary>Each of a run's scores of each row is drawn by its share of the diagonal, so that no rare feature is missed.</summary>
    [MethodImpl(Compile.Hot)]
    private void AddRows(int run, SubsetGram sum, double due, Workspace workspace)
    {
        using var arena = new Arena();
        NativeArray<int> indices = arena.Array<int>(problem.Terms.Length);
        NativeArray<float> values = arena.Array<float>(problem.Terms.Length);
        NativeArray<Floats> directions = arena.Array<Floats>(problem.Terms.Length);
        directions.Span.Clear();
        cells[run].Factors.Span.Clear();
        for (int place = 0; place < _terms.Length; place++)
        {
            Floats direction = directions[_terms[place]] = WeightsOf(run, _terms[place]) / (float)_lengths[place];
            cells[run].Factors[_terms[place]] = _curvatures[place] > 0 ? direction * direction / (float)_curvatures[place] : default;
        }

        LaneColumns curvatures = runs[run].RowCurvatures();
        cells[run].WriteConstants(curvatures);
        for (int i = 0; i < problem.Rows.Length; i++)
        {
            for (int k = 0; k < runs[run].Count; k++)
            {
                double chance = Math.Min(Lanes.AsSpan(ref cells[run].Constants[i])[k] * DrawsPerLength, 1);
                if (!((due += chance) >= 1))
                    continue;
                due--;
                SparseRow row = problem.Rows[i];
                for (int p = 0; p < row.Count; p++)
                {
                    indices[p] = (int)row.IndexAt(p);
                    values[p] = (float)row.ValueAt(p) * Lanes.AsSpan(ref directions[indices[p]])[k];
                }

                sum.Add(new SparseRow(indices.Slice(0, row.Count), values.Slice(0, row.Count)), curvatures[i][k] / chance);
                workspace.Checkpoint();
            }
        }
    }
}
