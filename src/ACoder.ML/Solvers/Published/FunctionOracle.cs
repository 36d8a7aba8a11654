using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Solvers;

namespace ACoder.ML.Optimization;

/// <summary>The caller's f and g as the recurrences ask for them, on vectors in block order.</summary>
internal sealed class FunctionOracle(
    ISmoothFunction function, IPenalty penalty, Partition blocks, int seed) : CycleOracle, ISampledOracle, IProximal
{
    // The adaptive tests compare differences of f, which near the optimum are mostly rounding.
    private const double Rounding = 1e-14;

    private readonly ScoreTracker? _scores = function is LinearLoss loss ? new ScoreTracker(loss) : null;
    private readonly IFiniteSum? _sum = function as IFiniteSum;
    private readonly Random _random = new(seed);
    private readonly double[] _point = new double[blocks.Dimension];
    private readonly double[] _before = new double[blocks.Dimension];
    private readonly double[] _after = new double[blocks.Dimension];
    private int _term;

    /// <summary>The data read so far, in passes. See <see cref="SolverResult.Passes"/>.</summary>
    public double Passes { get; private set; }

    public void Gradient(NativeVector point, NativeVector gradient)
    {
        Passes++;
        if (_scores is null)
        {
            function.Gradient(InOrder(point), blocks.Order, gradient);
            return;
        }

        _scores.MoveTo(InOrder(point));
        _scores.Gradient(blocks.Order, gradient);
    }

    public override void BeginCycle(double share, NativeVector x, NativeVector gradient) => Gradient(x, gradient);

    [MethodImpl(Compile.Hot)]
    public override void BlockGradient(int start, NativeVector point, NativeVector gradientAtX, NativeVector partial)
    {
        Passes += (double)partial.Length / blocks.Dimension;
        ReadOnlySpan<int> block = blocks.Order.AsSpan(start, partial.Length);
        if (_scores is null)
            function.Gradient(InOrder(point), block, partial);
        else if (block.Length == 1)
            partial[0] = _scores.Derivative(block[0]);
        else
            _scores.Gradient(block, partial);
    }

    [MethodImpl(Compile.Hot)]
    public override void MoveBlock(int start, NativeVector step)
    {
        for (int i = 0; i < step.Length; i++)
            _scores?.Move(blocks.Order[start + i], step[i]);
    }

    public override double Divergence(NativeVector y, NativeVector step, NativeVector gradientAtX)
    {
        double atY = Value(y);
        Vectors.Combine(1, y, -1, step, _before);
        return Divergence(atY, Value(_before), Vectors.Dot(gradientAtX, step)).Least;
    }

    /// <summary>The range that rounding leaves for f(to) − f(from) − slope.</summary>
    public static (double Least, double Most) Divergence(double atTo, double atFrom, double slope)
    {
        double divergence = atTo - atFrom - slope;
        double rounding = double.IsFinite(atTo) ? Rounding * (Math.Abs(atTo) + Math.Abs(atFrom)) : 0;
        return (divergence - rounding, divergence + rounding);
    }

    public double Value(ReadOnlySpan<double> point)
    {
        Passes++;
        return function.Value(InOrder(point));
    }

    public override void Accept(double share, NativeVector gradientAtX)
    {
    }

    public void Draw()
    {
        _term = _random.Next(_sum!.TermCount);
        Passes += 1.0 / _sum.TermCount;
    }

    [MethodImpl(Compile.Hot)]
    public void AddDifference(NativeVector from, NativeVector to, double factor, int start, NativeVector sums)
    {
        TermGradients(_term, from, to, blocks.Order.AsSpan(start, sums.Length));
        for (int i = 0; i < sums.Length; i++)
            sums[i] += factor * (_after[i] - _before[i]);
    }

    /// <summary>The mean over the terms of ‖∇f_t(to) − ∇f_t(from)‖².</summary>
    public double MeanSquaredDifference(NativeVector from, NativeVector to)
    {
        Passes++;
        double total = 0;
        for (int term = 0; term < _sum!.TermCount; term++)
        {
            TermGradients(term, from, to, blocks.Order);
            Vectors.AddScaled(-1, _before, _after);
            total += Vectors.Dot(_after, _after);
        }

        return total / _sum.TermCount;
    }

    public void Prox(int start, NativeVector values, double step) => penalty.Prox(blocks.Order.AsSpan(start, values.Length), values, step);

    [MethodImpl(Compile.Inline)]
    private ReadOnlySpan<double> InOrder(ReadOnlySpan<double> point) => blocks.FromBlockOrder(point, _point);

    [MethodImpl(Compile.Inline)]
    private void TermGradients(int term, NativeVector from, NativeVector to, ReadOnlySpan<int> block)
    {
        _sum!.TermGradient(term, InOrder(from), block, _before.AsSpan(0, block.Length));
        _sum.TermGradient(term, InOrder(to), block, _after.AsSpan(0, block.Length));
    }
}
