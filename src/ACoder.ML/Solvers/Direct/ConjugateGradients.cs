using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// A Newton system that is too large to factorise, solved by products with the rows. It serves proofs and never moves the
/// model, so a step need not keep to bounds or signs: it only has to bring each correlation to one that the penalty holds.
/// </summary>
internal sealed class ConjugateGradients : INewtonSystem
{
    // A solve stops well short of rounding, where columns that depend on each other would make it diverge. The next goes on.
    private const double Reduction = 1e-8;

    // Exact arithmetic would need one product a variable.
    private const int ProductsPerVariable = 3;
    private const int SpareProducts = 100;
    private const int MostProducts = 5000;

    private readonly TrainingSet _data;
    private readonly ModelPoint _point;
    private readonly RowLayout _layout;
    private readonly Penalty _penalty;
    private readonly double[] _start;
    private readonly Arena _arena;
    private readonly double[] _moved;
    private readonly double[] _means;
    private readonly double[] _diagonal;
    private readonly bool[] _isMovable;

    public ConjugateGradients(TrainingSet data, ModelPoint point, ColumnSet columns, Penalty penalty, Arena arena)
    {
        _data = data;
        _point = point;
        _arena = arena;
        Columns = columns;
        _layout = columns.Layout;
        _penalty = penalty.Flatten(columns, arena);
        _start = columns.Gather(point.Coefficients);
        int size = _layout.Size;
        _moved = new double[size];
        _means = new double[size];
        _diagonal = new double[size];
        _isMovable = new bool[size];

        NativeVector moments = point.Rows.Sum(new MomentSum(point, columns), arena);
        for (int a = 0; a < size; a++)
        {
            double squares = a < _layout.WeightCount ? moments[size + a] : moments[a];
            if (_layout.HasBias && a < _layout.WeightCount && moments[_layout.BiasOf(a)] > 0)
                _means[a] = moments[a] / moments[_layout.BiasOf(a)];
            _diagonal[a] = Math.Max(squares - _means[a] * moments[a], ColumnMoments.Resolution * squares) + _penalty[a].Curvature;
        }
    }

    public ColumnSet Columns { get; }

    public double Decrement { get; private set; }

    [MethodImpl(Compile.Hot)]
    public double[] Solve(double[] gradient, double mostDecrement)
    {
        ArenaMark before = _arena.Mark();
        int size = _layout.Size;
        double[] residual = Residual(gradient);
        double[] step = new double[size];
        double[] scaled = new double[size];
        NativeVector direction = _arena.Zeros(size);
        NativeVector product = _arena.Vector(size + 1);
        var products = new DirectionSum(_point, Columns, direction, count: 1, withPairs: false);
        double first = Precondition(residual, scaled);
        double left = first;
        direction.CopyFrom(scaled);
        Decrement = 0;

        int limit = Math.Min(ProductsPerVariable * size + SpareProducts, MostProducts);
        for (int taken = 0; taken < limit && left > Reduction * Reduction * first && Decrement <= mostDecrement; taken++)
        {
            _point.Rows.Sum(products, product);
            double curvature = product[size];
            for (int a = 0; a < size; a++)
            {
                product[a] = _isMovable[a] ? product[a] + _penalty[a].Curvature * direction[a] : 0;
                curvature += _penalty[a].Curvature * direction[a] * direction[a];
            }

            if (!(curvature > 0))
                break;
            double length = left / curvature;
            Vectors.AddScaled(length, direction, step);
            Vectors.AddScaled(-length, product, residual);
            Decrement += length * left;
            double next = Precondition(residual, scaled);
            Vectors.Combine(1, scaled, next / left, direction, direction);
            left = next;
        }

        Vectors.AddScaled(1, step, _moved);
        _arena.Rewind(before);
        return step;
    }

    public double LengthOf(int variable) => Math.Sqrt(_diagonal[variable]);

    /// <summary>Products cannot show what they have lost, so rows are not trusted that are huge in several columns.</summary>
    public bool SeesEveryRow(double curvature) => Columns.Indices.Span[..Columns.Count].ToArray().Count(_data.Features.IsExtreme) < 2;

    /// <summary>What each correlation exceeds a nearest one by. A variable joins the system once it has any such excess.</summary>
    private double[] Residual(double[] gradient)
    {
        double[] correlations = [.. gradient.Select((slope, a) => -slope - _penalty[a].Curvature * _moved[a])];
        double[] nearest = _penalty.NearestSubgradients(_start, correlations);
        for (int a = 0; a < correlations.Length; a++)
        {
            correlations[a] -= nearest[a];
            _isMovable[a] |= _diagonal[a] > 0 && (correlations[a] != 0 || IsInside(a));
        }

        return correlations;
    }

    private bool IsInside(int a) => (_start[a] != 0 || _penalty.IsFree(a)) && !_penalty[a].IsAtCorner(_start[a]);

    /// <summary>Divides by the diagonal of the centred columns, and returns the residual's squared length in that metric.</summary>
    [MethodImpl(Compile.Hot)]
    private double Precondition(double[] residual, double[] scaled)
    {
        double length = 0;
        for (int a = residual.Length - 1; a >= 0; a--)
        {
            double centred = residual[a] - (_means[a] != 0 ? _means[a] * residual[_layout.BiasOf(a)] : 0);
            scaled[a] = _isMovable[a] ? centred / _diagonal[a] : 0;
            length += centred * scaled[a];
            if (_means[a] != 0)
                scaled[_layout.BiasOf(a)] -= _means[a] * scaled[a];
        }

        return length;
    }

    /// <summary>Σ h x for each variable, and then Σ h x² for each weight, where h is the curvature in that variable's score.</summary>
    private sealed class MomentSum(ModelPoint point, ColumnSet columns) : RowSum
    {
        public override int Length => 2 * columns.Size;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            point.CurvatureOf(visit);
            RowChunk chunk = visit.Select(columns);
            NativeVector curvatures = visit.RowBuffer();
            point.Loss.WriteDiagonals(chunk, curvatures);
            chunk.AddTransposed(curvatures, sums);

            int scores = chunk.Scores;
            NativeVector squares = sums.Slice(columns.Size, columns.Size);
            for (int i = 0; i < chunk.Rows; i++)
            {
                SparseRow row = chunk.Stored(i);
                for (int p = 0; p < row.Count; p++)
                {
                    double square = row.ValueAt(p) * row.ValueAt(p);
                    for (int k = 0, a = (int)row.IndexAt(p) * scores; k < scores; k++)
                        squares[a + k] += square * curvatures[i * scores + k];
                }
            }
        }
    }
}
