using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Certificates;

/// <summary>A dual point: the rows' pulls at a model, moved along their curvature as some steps would move them.</summary>
/// <param name="Model">The evaluated model.</param>
/// <param name="Block">The variables of the steps. Their pulls are summed exactly.</param>
/// <param name="Steps">They are kept apart, so that each can correct the rounding of those before it.</param>
internal sealed record DualPoint(Iterate Model, Block Block, IReadOnlyList<double[]> Steps);

/// <summary>The pass that finds how hard a dual point pulls on every column.</summary>
internal sealed class DualSum : RowSum
{
    // The loss's sums, and the two that follow them.
    private const int Totals = LossSums.Length + 2;

    // Centring gains little on a column whose mean is within this many standard deviations of zero.
    private const double OffCentre = 10;

    private readonly Block _block;
    private readonly ModelPoint _model;
    private readonly NativeVector[] _steps;
    private readonly NativeVector _sums;

    /// <summary>A typical row's distance from its best score. A row that is fitted exactly has its rounding measured by this.</summary>
    private readonly double _distance;

    public DualSum(DualPoint point, Arena arena)
    {
        _block = point.Block;
        _model = point.Model.Point.Exact();
        _steps = [.. point.Steps.Select(step => arena.Copy(step))];
        _distance = point.Model.Curvature > 0 ? Math.Sqrt(point.Model.Loss / point.Model.Curvature) : 0;
        _distance = _model.Loss.IsQuadratic ? _distance : Math.Min(_distance, 1);
        Centres = [.. Enumerable.Range(0, _block.Size).Select(CentreOf)];
        _sums = _model.Rows.Sum(this, arena);
    }

    public override int Length => Totals + _model.Weights.Length + ExactSums.LengthFor(_block);

    public RowGap Rows => new(_sums.As<LossSums>(0), Moved: _sums[LossSums.Length]);

    /// <summary>Σ pull² / weight, over the rows and their scores.</summary>
    public double PullSquares => _sums[LossSums.Length + 1];

    /// <summary>The plain sums, for the columns outside the block.</summary>
    public NativeVector Pulls => _sums.Slice(Totals, _model.Weights.Length);

    /// <summary>A bias takes up any shift of a column, so one that is far from zero has its rounding measured about its mean.</summary>
    public double[] Centres { get; }

    public ExactSums BlockPulls => BlockPart(_sums);

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        NativeVector pulls = _model.Evaluate(visit, ref sums.As<LossSums>(0));
        RowChunk selected = _block.Select(visit);
        int scores = selected.Scores;
        int count = selected.Rows * scores;
        NativeVector changes = visit.Scratch.Zeros(count);
        NativeVector buffer = visit.RowBuffer();
        foreach (NativeVector step in _steps)
        {
            _block.Multiply(selected, step, buffer);
            // What all of a row's scores share has no effect, and would round the smaller steps away.
            for (int i = 0; scores > 1 && i < selected.Rows; i++)
                _model.Loss.ToMargins(buffer.Slice(i * scores, scores), selected.Labels[i]);
            Vectors.AddScaled(scores > 1 ? -1 : 1, buffer, changes);
        }

        NativeVector magnitudes = buffer;
        _model.Loss.WriteDiagonals(selected, magnitudes);
        for (int p = 0; p < count; p++)
            magnitudes[p] = _distance * magnitudes[p] + Math.Abs(pulls[p]);
        sums[LossSums.Length] += _model.Loss.MovePulls(selected, changes, pulls);
        for (int i = 0; i < selected.Rows; i++)
        {
            NativeVector row = pulls.Slice(i * scores, scores);
            sums[LossSums.Length + 1] += selected.Weights[i] > 0 ? Vectors.Dot(row, row) / _model.Rows.WeightOf(selected, i) : 0;
        }

        BlockPart(sums).Add(selected, pulls, magnitudes, visit.Scratch);
        if (!_block.Columns.IsIdentity)
            visit.Chunk.AddTransposed(pulls, sums.Slice(Totals, _model.Weights.Length));
    }

    public override void Flush(int worker, NativeVector sums) => BlockPart(sums).Flush();

    private double CentreOf(int variable)
    {
        if (variable >= _block.FirstBias)
            return 0;
        int feature = _block.Columns.Indices[variable] / _block.Data.Scores;
        double mean = _block.Data.FeatureMeans[feature];
        return mean * mean > OffCentre * OffCentre * _block.Data.FeatureVariances[feature] ? mean : 0;
    }

    private ExactSums BlockPart(NativeVector sums) =>
        new(_block, sums.Slice(Totals + _model.Weights.Length, ExactSums.LengthFor(_block)), Centres);
}
