using System.Numerics;
using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>
/// A point with the loss and its gradient there. The two classes are summed apart, because the dual point scales
/// them apart.
/// </summary>
internal sealed unsafe class Iterate : RowSum
{
    private readonly NativeVector _sums;
    private readonly int _width;

    public Iterate(RowSet rows, Arena arena)
    {
        _width = rows.Width;
        _sums = arena.Vector(Length);
        Point = new ModelPoint(rows, arena.Zeros(_width));
    }

    public ModelPoint Point { get; }

    public NativeVector Weights => Point.Weights;

    /// <summary>Σ c θ x over the positive rows.</summary>
    public NativeVector PositivePull => _sums.Slice(0, _width);

    /// <summary>Σ c θ x over the negative rows. The gradient is this less <see cref="PositivePull"/>.</summary>
    public NativeVector NegativePull => _sums.Slice(_width, _width);

    public ref ClassSums Positive => ref *(ClassSums*)(_sums.Data + 2 * _width);

    public ref ClassSums Negative => ref *(ClassSums*)(_sums.Data + 2 * _width + ClassSums.Length);

    public double Loss => Positive.Loss + Negative.Loss;

    public double BiasGradient => Negative.Residual - Positive.Residual;

    /// <summary>Σ c θ.</summary>
    public double Residual => Positive.Residual + Negative.Residual;

    /// <summary>The second derivative of the loss in the bias.</summary>
    public double Curvature => Positive.Curvature + Negative.Curvature;

    public override int Length => 2 * (_width + ClassSums.Length);

    public void Evaluate()
    {
        Point.MarkMoved();
        Point.Rows.Sum(this, _sums);
    }

    /// <summary>Evaluates, and takes another sum in the same pass. Returns that sum.</summary>
    public NativeVector EvaluateWith(RowSum other, Arena arena)
    {
        Point.MarkMoved();
        NativeVector both = arena.Vector(Length + other.Length);
        Point.Rows.Sum(new JointSum(this, other), both);
        _sums.CopyFrom(both.Slice(0, Length));
        return both.Slice(Length, other.Length);
    }

    [MethodImpl(Compile.Inline)]
    public double Gradient(int column) => _sums[_width + column] - _sums[column];

    /// <summary>
    /// Skips, a SIMD vector at a time, columns whose weight is zero and whose pull is below share · L1: most of a wide
    /// lasso's. The pull is positive · PositivePull − negative · NegativePull + shift · means.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public int SkipIdleColumns(int column, double positive, double negative, double shift, NativeVector means, double share, NativeVector l1)
    {
        NativeVector weights = Weights, up = PositivePull, down = NegativePull;
        for (; column <= _width - Vector<double>.Count; column += Vector<double>.Count)
        {
            Vector<double> pull = up.Lanes(column) * positive - down.Lanes(column) * negative + means.Lanes(column) * shift;
            if (weights.Lanes(column) != Vector<double>.Zero || !Vector.LessThanAll(Vector.Abs(pull), l1.Lanes(column) * share))
                break;
        }

        return column;
    }

    [SkipLocalsInit]
    public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
    {
        double* residuals = stackalloc double[RowChunk.BufferLength];
        int side = chunk.IsPositive ? 0 : 1;
        Point.Evaluate(chunk, residuals, (ClassSums*)(sums + 2 * _width) + side);
        chunk.AddTransposed(residuals, sums + side * _width);
    }
}
