using ACoder.ML.Kernels;
using ACoder.ML.Optimization;
using ACoder.ML.Penalties;

namespace ACoder.ML.Benchmarks.Paper.Baselines;

/// <summary>
/// What ACDM and APCG share. Each step mixes two whole vectors x and v, which are kept as base + s · direction for two
/// scalars s, so that a step costs one column. The L2 term counts as part of f, which gives f its strong convexity.
/// </summary>
internal abstract class AcceleratedRandomMethod(Problem problem, double lipschitz) : Method
{
    private readonly ScoreTracker _baseScores = new(problem.Loss), _directionScores = new(problem.Loss);
    private readonly double[] _base = new double[problem.Size], _direction = new double[problem.Size];
    private readonly Random _random = new(0);
    private double _xShare, _vShare = 1;

    public override double[] Point => [.. _base.Zip(_direction, (origin, direction) => origin + _xShare * direction)];

    protected double Size => problem.Size;

    /// <summary>The strong convexity of f, in the norm that L defines.</summary>
    protected double Convexity => problem.L2 / (lipschitz + problem.L2);

    public override bool Step()
    {
        for (int step = 0; step < _base.Length; step++)
        {
            (double mix, double share, double reach) = NextCoefficients();
            _xShare += mix * (_vShare - _xShare);
            _vShare += share * (_xShare - _vShare);
            if (_vShare - _xShare < 1e-4)
                Rebase();

            int j = _random.Next(_base.Length);
            double y = _base[j] + _xShare * _direction[j], v = _base[j] + _vShare * _direction[j], size = reach / (lipschitz + problem.L2);
            double derivative = _baseScores.Derivative(j, _directionScores, _xShare) + problem.L2 * y;
            double vStep = Penalty.Shrink(v - size * derivative, size * problem.L1, 0) - v, xStep = vStep / reach;
            double directionStep = (vStep - xStep) / (_vShare - _xShare), baseStep = xStep - _xShare * directionStep;
            _base[j] = _base[j] + baseStep;
            _direction[j] = _direction[j] + directionStep;
            _baseScores.Move(j, baseStep);
            _directionScores.Move(j, directionStep);
        }

        Passes++;
        return true;
    }

    /// <summary>y = x + mix (v − x); v moves that share towards y; then v steps reach times as far as x does from y.</summary>
    protected abstract (double Mix, double Share, double Reach) NextCoefficients();

    private void Rebase()
    {
        Vectors.AddScaled(_xShare, _direction, _base);
        Vectors.Combine(_vShare - _xShare, _direction, 0, _direction, _direction);
        _xShare = 0;
        _vShare = 1;
        _baseScores.MoveTo(_base);
        _directionScores.MoveTo(_direction);
    }
}

/// <summary>Accelerated coordinate descent (Nesterov, 2012). It was stated for smooth problems; here v takes a proximal step.</summary>
internal sealed class Acdm(Problem problem, double lipschitz) : AcceleratedRandomMethod(problem, lipschitz)
{
    private double _gamma = 1 / (2.0 * problem.Size); // a_k / b_k, which is the last γ

    protected override (double Mix, double Share, double Reach) NextCoefficients()
    {
        double linear = (1 - Convexity * _gamma * _gamma) / Size;
        _gamma = (linear + Math.Sqrt(linear * linear + 4 * _gamma * _gamma)) / 2;
        return ((Size - _gamma * Convexity) / (_gamma * (Size * Size - Convexity)), _gamma * Convexity / Size, _gamma);
    }
}

/// <summary>The accelerated proximal coordinate gradient method (Lin, Lu and Xiao, 2015).</summary>
internal sealed class Apcg(Problem problem, double lipschitz) : AcceleratedRandomMethod(problem, lipschitz)
{
    private double _gamma = 1;

    protected override (double Mix, double Share, double Reach) NextCoefficients()
    {
        double gamma = _gamma, excess = gamma - Convexity;
        double alpha = (Math.Sqrt(excess * excess + 4 * Size * Size * gamma) - excess) / (2 * Size * Size);
        _gamma = (1 - alpha) * gamma + alpha * Convexity;
        return (alpha * gamma / (alpha * gamma + _gamma), alpha * Convexity / _gamma, 1 / (Size * alpha));
    }
}
