using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Draws the Hessian's terms in proportion to their Lipschitz constants, so that the step size follows the sum of those and not the
/// largest. The sample is systematic: each gets its expected number of draws to within one, which leaves far less noise than
/// independent draws do. A term's curvature over its probability is <see cref="Lipschitz"/> times its inverse length.
/// </summary>
internal sealed class RowSampler : RowSum
{
    private readonly ModelPoint _point;
    private readonly TermLengths _lengths;
    private readonly int[] _firstRows;

    /// <summary>The sum of the constants before each chunk, and after the last.</summary>
    private readonly NativeVector _before;

    private SplitMix _random;
    private NativeArray<Draw> _draws;
    private double _offset;

    public RowSampler(ModelPoint point, TermLengths lengths, long seed, Arena arena)
    {
        _point = point;
        _lengths = lengths;
        _firstRows = point.Rows.FirstRows();
        _random = new SplitMix(seed);
        _before = arena.Zeros(_firstRows.Length + 1);
        point.Rows.SumWithoutFeatures(this, default);
        for (int c = 1; c < _before.Length; c++)
            _before[c] += _before[c - 1];
    }

    /// <summary>The Lipschitz constant of one drawn term's estimate of the gradient.</summary>
    public double Lipschitz => _before.Span[^1];

    public override int Length => 0;

    /// <summary>Fills the draws, in the order of their rows.</summary>
    public void DrawInOrder(NativeArray<Draw> draws)
    {
        _draws = draws;
        _offset = _random.NextDouble();
        _point.Rows.SumWithoutFeatures(this, default);
    }

    /// <summary>Fills the draws, in a random order.</summary>
    [MethodImpl(Compile.Hot)]
    public void Draw(NativeArray<Draw> draws)
    {
        DrawInOrder(draws);
        SplitMix random = _random;
        for (int last = 1; last < draws.Length; last++)
        {
            int place = random.Next(last + 1);
            (draws[last], draws[place]) = (draws[place], draws[last]);
        }

        _random = random;
    }

    /// <summary>
    /// A score's constant is its diagonal curvature times its part of the length. Drawing a score by that, and its partner by their
    /// curvature, draws each pair by its curvature times its whole length.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        int count = visit.Chunk.Rows * visit.Chunk.Scores;
        NativeVector lengths = visit.RowBuffer().Slice(0, count);
        NativeVector constants = visit.RowBuffer().Slice(0, count);
        _point.CurvatureOf(visit);
        _point.Loss.WriteDiagonals(visit.Chunk, constants);
        _lengths.Write(_firstRows[visit.Index], (int)_point.Rows.Shape.Rows, lengths);
        Vectors.Multiply(constants, lengths, constants);
        if (_draws.Length == 0)
            _before[visit.Index + 1] = Vectors.Sum(constants);
        else
            DrawFrom(visit, constants, lengths);
    }

    /// <summary>With the constants laid end to end, and scaled to the number of draws, draw d falls at d plus the offset.</summary>
    [MethodImpl(Compile.Hot)]
    private void DrawFrom(ChunkVisit visit, NativeVector constants, NativeVector lengths)
    {
        int scores = visit.Chunk.Scores;
        int firstRow = _firstRows[visit.Index];
        double spacing = Lipschitz / _draws.Length;
        int next = FirstDrawOf(visit.Index);
        int end = FirstDrawOf(visit.Index + 1);
        double distance = Math.Max((next + _offset) * spacing - _before[visit.Index], 0);
        for (int p = 0; next < end && (p = Vectors.Walk(constants, p, ref distance)) < constants.Length; next++, distance += spacing)
        {
            (int row, int first) = scores == 1 ? (p, 0) : Math.DivRem(p, scores);
            int second = scores == 1 ? -1 : _point.Loss.DrawPartner(visit.Chunk, row, first, distance / constants[p]);
            double length = lengths[p] + (second < 0 ? 0 : lengths[row * scores + second]);
            _draws[next] = new Draw(firstRow + row, first, second, (float)(1 / length));
        }

        // Rounding can leave the last draw unmade, and it then has no weight.
        for (; next < end; next++)
            _draws[next] = new Draw(firstRow, 0, scores == 1 ? -1 : 1, 0);
    }

    private int FirstDrawOf(int chunk) => chunk == _firstRows.Length ? _draws.Length
        : (int)Math.Clamp(Math.Ceiling(_before[chunk] * (_draws.Length / Lipschitz) - _offset), 0, _draws.Length);
}
