using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Fills the <see cref="FactorisedModel"/> of all the classes together. A row's curvature is a sum over pairs of classes, each of
/// which pulls its two scores together. Every pair draws its own rows, so a weak pair is measured as well as a strong one.
/// </summary>
internal sealed class PairSample : IParallelJob
{
    // The draws for each weight. Half go to the pairs equally, and half by their share of the curvature.
    private const double DrawsPerWeight = 150;

    // The processor cycles for a pair to look at one row, and to add one entry to the matrix.
    private const double RowCost = 10;
    private const double EntryCost = 6;

    private readonly FactorisedModel _model;
    private readonly SplitProblem _problem;
    private readonly Workspace _workspace;
    private readonly long _seed;
    private readonly int _classes;

    /// <summary>By class and then by row. A pair's curvature in a row is the product of its two roots.</summary>
    private readonly NativeArray<float> _roots;

    /// <summary>Likewise, each row's squared length on a class's weights, in their metric.</summary>
    private readonly NativeArray<float> _lengths;
    private readonly double _total;
    private int _turn;

    [MethodImpl(Compile.Hot)]
    private PairSample(FactorisedModel model, SplitProblem problem, Lane[] lanes, RowSet rows, long seed, Arena arena)
    {
        (_model, _problem, _workspace, _seed, _classes) = (model, problem, rows.Workspace, seed, lanes.Length);
        int count = problem.Rows.Length;
        _roots = arena.Array<float>(_classes * count);
        _lengths = arena.Array<float>(_classes * count);
        int row = 0;
        foreach (RowChunk chunk in rows.Chunks)
        {
            for (int i = 0; i < chunk.Rows; i++, row++)
            {
                NativeVector chances = chunk.ClassNotes(i);
                double scale = Vectors.Sum(chances) is > 0 and double sum ? 1 / Math.Sqrt(sum) : 0;
                for (int k = 0; k < _classes; k++)
                {
                    float curvature = lanes[k].RowCurvatures[row][lanes[k].Index];
                    _roots[k * count + row] = curvature > 0 ? (float)(chances[k] * scale) : 0;
                    _lengths[k * count + row] = curvature > 0 ? lanes[k].ConstantOf(row) / curvature : 0;
                    _total += lanes[k].ConstantOf(row);
                }
            }
        }
    }

    /// <summary>Roughly the processor cycles for a model of so many weights, with its factor.</summary>
    public static double CostOf(SplitProblem problem, int classes, int size)
    {
        double pairs = classes * (classes - 1.0) / 2;
        double width = Math.Min(2.0 * size / classes, problem.Terms.Length);
        return Math.Min(DrawsPerWeight * size, pairs * problem.Rows.Length) * ScoreSample.RowCost(problem, width)
            + pairs * (RowCost * problem.Rows.Length + problem.Terms.Length + EntryCost * width * width) + GrowingFactor.CostOf(size);
    }

    public static void Fill(FactorisedModel model, SplitProblem problem, Lane[] lanes, RowSet rows, long seed)
    {
        // As in a league, every class meets one other in a turn, so no two threads write one block of the matrix.
        using var arena = new Arena();
        var sample = new PairSample(model, problem, lanes, rows, seed, arena);
        for (int seats = sample.Seats; sample._turn < seats - 1; sample._turn++)
            rows.Workspace.Team.Run(sample, seats / 2);
    }

    private int Seats => Vectors.RoundUp(_classes, 2);

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        int circle = Seats - 1;
        (int first, int second) = ((_turn + item) % circle, item == 0 ? circle : (_turn + circle - item) % circle);
        if (second == _classes)
            return;

        Arena scratch = _workspace.WorkerScratch(worker);
        scratch.Reset();
        NativeArray<int> places = scratch.Array<int>(_problem.Terms.Length);
        places.Span.Fill(-1);
        int size = 0;
        (NativeArray<int>, int) firstPlaces = Join(first, places, ref size, scratch);
        (NativeArray<int>, int) secondPlaces = Join(second, places, ref size, scratch);
        var sum = new SubsetGram(places, size, ScoreSample.IsDense(_problem, size), scratch);
        AddRows(first, second, sum);
        sum.AddTo(_model.Matrix, _model.Size, 1, firstPlaces, firstPlaces);
        sum.AddTo(_model.Matrix, _model.Size, 1, secondPlaces, secondPlaces);
        sum.AddTo(_model.Matrix, _model.Size, -1, firstPlaces, secondPlaces);
        sum.AddTo(_model.Matrix, _model.Size, -1, secondPlaces, firstPlaces);
    }

    /// <summary>Gives a class's terms places in the pair's own matrix. Returns those, and where they begin in the model's.</summary>
    [MethodImpl(Compile.Hot)]
    private (NativeArray<int> Places, int First) Join(int score, NativeArray<int> places, ref int size, Arena arena)
    {
        int first = _model.FirstPlace(score);
        NativeArray<int> own = arena.Array<int>(_model.FirstPlace(score + 1) - first);
        for (int p = 0; p < own.Length; p++)
        {
            ref int place = ref places[_model.TermAt(_problem, first + p)];
            own[p] = place = place < 0 ? size++ : place;
        }

        return (own, first);
    }

    [MethodImpl(Compile.Hot)]
    private void AddRows(int first, int second, SubsetGram sum)
    {
        int count = _problem.Rows.Length;
        double Curvature(int row) => (double)_roots[first * count + row] * _roots[second * count + row];
        double Constant(int row) => Curvature(row) * (_lengths[first * count + row] + _lengths[second * count + row]);
        double total = 0;
        for (int i = 0; i < count; i++)
            total += Constant(i);
        double drawsPerUnit = DrawsPerWeight * _model.Size * (1 / (total * _classes * (_classes - 1)) + 0.5 / _total);
        double due = new SplitMix(_seed + first * _classes + second).NextDouble();
        for (int i = 0; i < count && total > 0; i++)
        {
            double chance = Math.Min(Constant(i) * drawsPerUnit, 1);
            if (!((due += chance) >= 1))
                continue;
            due--;
            sum.Add(_problem.Rows[i], Curvature(i) / chance);
            _workspace.Checkpoint();
        }
    }
}
