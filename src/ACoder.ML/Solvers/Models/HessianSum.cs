using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Builds the loss's Hessian on some features. It is a sum over pairs of scores, each of which couples its two, so it takes one Gram
/// matrix of the rows [x, 1] for each pair and nothing in it cancels. A lone score is paired with zero.
/// </summary>
internal sealed class HessianSum : RowSum
{
    /// <summary>Dense rows cost this many times as much in double precision as in single.</summary>
    public const double DoubleCost = 4;

    // A scale stays within what a float can hold.
    private const double LargestScale = 1e37;

    private readonly ModelPoint _point;
    private readonly ColumnSet _columns;
    private readonly Arena _arena;
    private readonly Buffers?[] _buffers;
    private readonly int _terms;
    private readonly int _run;
    private readonly double _rowsPerCurvature = double.PositiveInfinity;

    // In single precision the rows are shifted and scaled first, and their weights are shares of this mass.
    private readonly NativeArray<float> _shift;
    private readonly NativeArray<float> _scale;
    private readonly double _mass;

    /// <summary>The true Hessian, from every row and in double precision.</summary>
    public HessianSum(ModelPoint point, ColumnSet columns, double relativeCost, Arena arena)
    {
        _point = point;
        _columns = columns;
        _arena = arena;
        _buffers = new Buffers?[point.Rows.Workspace.Team.Size];
        _terms = columns.Count + 1;
        _run = PairGram.RunFor(Pairs);
        RelativeCost = relativeCost;
    }

    /// <summary>An estimate for one score, from a sample of the rows. Dense rows are multiplied in single precision.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="near">An evaluated point at or near <paramref name="point"/>, which sets the shift and the scale.</param>
    /// <param name="point">Where the curvature is taken.</param>
    /// <param name="columns">The features.</param>
    /// <param name="sampleSize">About how many rows to draw, in proportion to their curvature, or infinity for all.</param>
    /// <param name="relativeCost">See <see cref="RowSum.RelativeCost"/>.</param>
    /// <param name="arena">Memory that outlasts the sum.</param>
    [MethodImpl(Compile.Hot)]
    public HessianSum(
        TrainingSet data, Iterate near, ModelPoint point, ColumnSet columns, double sampleSize, double relativeCost, Arena arena)
        : this(point, columns, relativeCost, arena)
    {
        _mass = near.Curvature;
        _rowsPerCurvature = sampleSize / _mass;
        RowShape shape = data.Rows.Shape;
        if (DoubleCost * shape.DenseGramCost + shape.SparseGramCost < shape.Rows * DenseChunk.GramCostPerRow(data.Width))
            return;

        _shift = arena.Array<float>(GramPanel.StrideFor(_terms));
        _scale = arena.Array<float>(_shift.Length);
        _shift.Span.Clear();
        _scale.Span.Clear();
        _scale[columns.Count] = 1;
        for (int a = 0; a < columns.Count; a++)
        {
            // The mean under the residuals is at hand, and is close to the mean under the curvature.
            int j = columns.Indices[a];
            double variance = data.Features.Variances[j];
            _shift[a] = (float)near.MeanUnderResiduals(j, data.Features.Means[j]);
            _scale[a] = variance > 0 ? (float)Math.Clamp(1 / Math.Sqrt(variance), 1 / LargestScale, LargestScale) : 1;
        }
    }

    public override int Length => IsSingle ? GramPanel.LengthFor(_terms, _shift.Length) : _terms * _terms * _run;

    public override double RelativeCost { get; }

    private bool IsSingle => _shift.Length > 0;

    private int Scores => _columns.Layout.Scores;

    private int Pairs => Math.Max(Scores * (Scores - 1) / 2, 1);

    /// <summary>What has been taken from a feature in every row.</summary>
    public double ShiftOf(int position) => IsSingle ? _shift[position] : 0;

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        Buffers buffers = _buffers[visit.Worker] ??= new Buffers(this);
        RowChunk chunk = visit.Chunk;
        NativeVector curvatures = _point.CurvatureOf(visit);
        var sample = new SystematicSample(visit.Index, _rowsPerCurvature);
        for (int i = 0; i < chunk.Rows; i++)
        {
            double weight = buffers.Weights[0] = sample.WeightOf(curvatures[i]);
            if (weight == 0)
                continue;
            if (Scores > 1)
                _point.Loss.WritePairs(chunk, i, buffers.Weights);
            SparseRow row = chunk.Gather(i, _columns, buffers.Indices, buffers.Values);
            if (buffers.Panel is { } panel)
                panel.Add(buffers.Densify(row), _shift, _scale, (float)Math.Sqrt(weight / _mass), sums);
            else
                buffers.Gram.Add(row, buffers.Weights, sums);
        }
    }

    public override void Flush(int worker, NativeVector sums)
    {
        _buffers[worker]?.Panel?.Flush(sums);
        _buffers[worker]?.Gram.Flush(sums);
    }

    /// <summary>Turns the finished sums into the full square matrix of the first terms: the features, with or without the one.</summary>
    [MethodImpl(Compile.Hot)]
    public void Assemble(NativeVector sums, int terms, Span<double> matrix)
    {
        NativeVector units = _arena.Vector(IsSingle ? terms : 0);
        for (int f = 0; f < units.Length; f++)
            units[f] = Math.Sqrt(_mass) / _scale[f];

        for (int f = 0; f < terms; f++)
        {
            for (int g = 0; g <= f && Scores == 1; g++)
            {
                double sum = IsSingle ? sums[f * _shift.Length + g] * units[f] * units[g] : SumOf(sums, f, g, 0);
                matrix[f * terms + g] = matrix[g * terms + f] = sum;
            }

            for (int g = 0; g < terms && Scores > 1; g++)
                AssemblePairs(sums, f, g, matrix[((f * terms * Scores + g) * Scores)..], terms * Scores);
        }
    }

    /// <summary>Each product has gone to one side of the diagonal or the other.</summary>
    [MethodImpl(Compile.Inline)]
    private double SumOf(NativeVector sums, int f, int g, int pair) =>
        sums[(f * _terms + g) * _run + pair] + (f == g ? 0 : sums[(g * _terms + f) * _run + pair]);

    [MethodImpl(Compile.Hot)]
    private void AssemblePairs(NativeVector sums, int f, int g, Span<double> block, int stride)
    {
        block[0] = 0;
        for (int first = 1, pair = 0; first < Scores; first++)
        {
            block[first * stride + first] = 0;
            for (int second = 0; second < first; second++)
            {
                double sum = SumOf(sums, f, g, pair++);
                block[first * stride + second] = block[second * stride + first] = -sum;
                block[first * stride + first] += sum;
                block[second * stride + second] += sum;
            }
        }
    }

    /// <summary>Lays the rows' probabilities end to end, and draws one point in each unit of that line.</summary>
    private struct SystematicSample
    {
        private readonly double _rowsPerCurvature;
        private SplitMix _random;
        private double _place;
        private double _toNext;

        public SystematicSample(int seed, double rowsPerCurvature)
        {
            _rowsPerCurvature = rowsPerCurvature;
            _random = new SplitMix(seed);
            _toNext = _place = _random.NextDouble();
        }

        /// <summary>A row's curvature over its probability, times its draws.</summary>
        [MethodImpl(Compile.Inline)]
        public double WeightOf(double curvature)
        {
            double probability = curvature * _rowsPerCurvature;
            if (!(probability < 1))
                return curvature;
            int count = 0;
            for (_toNext -= probability; _toNext < 0; count++)
            {
                double place = _random.NextDouble();
                _toNext += 1 + place - _place;
                _place = place;
            }

            return count == 0 ? 0 : count / _rowsPerCurvature;
        }
    }

    /// <summary>One worker's row in hand, and the dense rows that it has not yet multiplied.</summary>
    private sealed class Buffers
    {
        private readonly NativeArray<float> _dense;

        public Buffers(HessianSum sum)
        {
            Indices = sum._arena.Array<int>(sum._terms);
            Values = sum._arena.Array<float>(Math.Max(sum._terms, sum._shift.Length));
            Values.Span.Clear();
            Weights = sum._arena.Zeros(sum._run);
            Gram = new PairGram(sum._terms, sum.Pairs, sum._arena);
            Panel = sum.IsSingle ? new GramPanel(sum._terms, sum._shift.Length, sum._arena) : null;
            _dense = sum._arena.Array<float>(sum._shift.Length);
        }

        public NativeArray<int> Indices { get; }

        public NativeArray<float> Values { get; }

        public NativeVector Weights { get; }

        public PairGram Gram { get; }

        public GramPanel? Panel { get; }

        [MethodImpl(Compile.Inline)]
        public NativeArray<float> Densify(SparseRow row)
        {
            if (row.IsDense)
                return Values;
            _dense.Span.Clear();
            row.AddTo(_dense);
            return _dense;
        }
    }
}
