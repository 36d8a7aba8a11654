using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Subproblems;

/// <summary>
/// The loss's true second-order model on some columns, in double precision and factorised. The variables are those
/// columns' weights and then any bias. A row counts by its curvature alone, so one that is already fitted sets no scale.
/// </summary>
internal sealed class ExactModel
{
    // Dense rows cost this many times their single-precision Gram matrix, and a factorisation this many cycles for each k³.
    private const double DoubleCost = 4;
    private const double FactorCost = 0.3;

    // Categories make about this share of the variables exact combinations of others. Each takes a product to measure.
    private const double WeakShare = 0.1;

    private readonly int[] _implied;

    /// <param name="point">Where the model is taken, with its true curvature.</param>
    /// <param name="block">The variables.</param>
    /// <param name="arena">Memory that outlasts the model.</param>
    public ExactModel(ModelPoint point, Block block, Arena arena)
    {
        Block = block;
        Point = point;
        Size = block.Size;
        Start = block.Gather(point.Weights, point.Bias);
        double relativeCost = CostOf(block.Data, Columns.Count) / point.Rows.Shape.Cost;
        int scores = block.Data.Scores;
        Matrix = scores > 1 ? ClassCurvature.Matrix(Point, Columns, relativeCost, arena) : SumMatrix(relativeCost, arena);
        Factor = new CurvatureFactor(Size);

        // Adding the same to all of a feature's scores changes nothing, so the stiffest one's variable follows from the others.
        _implied = scores == 1 ? [] : [.. Enumerable.Range(0, Size).Chunk(scores).Select(run => run.MaxBy(LengthOf))];
        Factor.Factorise(Matrix, Size, InOrder(Enumerable.Range(0, Size).Except(_implied)), Measure, point.Rows.Workspace);
        foreach (int variable in _implied)
            Factor.AddBalance(variable, variable - variable % scores, scores);
    }

    public ModelPoint Point { get; }

    public Block Block { get; }

    public ColumnSet Columns => Block.Columns;

    public int Size { get; }

    public double[] Start { get; }

    /// <summary>H. It is only a first guide: products with it go through <see cref="Factor"/>.</summary>
    public double[] Matrix { get; }

    public CurvatureFactor Factor { get; }

    /// <summary>Roughly the processor cycles that a model of this many columns takes to solve, or infinity if they are too many.</summary>
    public static double CostOf(TrainingSet data, int columns)
    {
        if (columns > data.Rows.Workspace.Memory.GramLimit)
            return double.PositiveInfinity;
        RowShape shape = data.Rows.Shape;
        double share = (double)columns / data.Width;
        double pairsOfScores = shape.Rows * data.Scores * (data.Scores - 1);
        double matrix = ((data.Scores > 1 ? 1 : DoubleCost) * shape.DenseGramCost * share + shape.SparseGramCost) * share + pairsOfScores;
        double products = 2 + (shape.SparseCost > shape.DenseCost ? WeakShare * columns * share : 0);
        return matrix + products * shape.Cost + FactorCost * Math.Pow(columns, 3);
    }

    /// <summary>
    /// Some variables in the order to factorise them in. The bias is never the one found to be dependent, and an implied one always is.
    /// </summary>
    public int[] InOrder(IEnumerable<int> variables) =>
        [.. variables.OrderBy(a => (a < Block.FirstBias, Array.BinarySearch(_implied, a) >= 0))];

    /// <summary>The root of a variable's own curvature.</summary>
    public double LengthOf(int variable) => Math.Sqrt(Matrix[variable * (Size + 1)]);

    /// <summary>Zeroes the parts of a dependent variable's null direction that are below a share of its own.</summary>
    public double[] Trim(double[] direction, int dependent, double share)
    {
        for (int a = 0; a < direction.Length; a++)
            direction[a] = a == dependent || Math.Abs(direction[a]) * LengthOf(a) > share * LengthOf(dependent) ? direction[a] : 0;
        return direction;
    }

    [MethodImpl(Compile.Hot)]
    private double[] SumMatrix(double relativeCost, Arena arena)
    {
        int stride = Columns.Count + 1;
        NativeVector sums = Point.Rows.Sum(new MatrixSum(Point, Columns, relativeCost, arena), arena);
        double[] matrix = new double[Size * Size];
        for (int a = 0; a < Size; a++)
        {
            for (int b = 0; b <= a; b++)
                matrix[a * Size + b] = matrix[b * Size + a] = sums[a * stride + b] + (a == b ? 0 : sums[b * stride + a]);
        }

        return matrix;
    }

    private void Measure(ReadOnlySpan<double> directions, int count, bool withPairs, Span<double> products)
    {
        using var arena = new Arena();
        Point.Rows.Sum(new DirectionSum(Point, Block, arena.Copy(directions), count, withPairs), arena).Span.CopyTo(products);
    }

    /// <summary>Σ h [x, 1] [x, 1]ᵀ. Each pair's sum is split between the two sides of the diagonal.</summary>
    private sealed class MatrixSum(ModelPoint point, ColumnSet columns, double relativeCost, Arena arena) : RowSum
    {
        private readonly DoubleGramPanel?[] _panels = new DoubleGramPanel?[point.Rows.Workspace.Team.Size];
        private readonly int _stride = columns.Count + 1;

        public override int Length => _stride * _stride;

        public override double RelativeCost => relativeCost;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector curvature = point.CurvatureOf(visit);
            NativeArray<float> row = visit.Scratch.Array<float>(_stride);
            NativeArray<int> indices = visit.Scratch.Array<int>(_stride);
            for (int i = 0; i < visit.Chunk.Rows; i++)
            {
                if (visit.Chunk is SparseChunk sparse)
                {
                    sparse.AddOuterProduct(i, columns, curvature[i], indices, row, sums, _stride);
                    continue;
                }

                ((DenseChunk)visit.Chunk).GatherRow(i, columns, row.Span);
                row[columns.Count] = 1;
                (_panels[visit.Worker] ??= new DoubleGramPanel(_stride, arena)).Add(row.Span, Math.Sqrt(curvature[i]), sums);
            }
        }

        public override void Flush(int worker, NativeVector sums) => _panels[worker]?.Flush(sums);
    }
}
