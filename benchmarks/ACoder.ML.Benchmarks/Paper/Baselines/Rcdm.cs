using ACoder.ML.Optimization;

namespace ACoder.ML.Benchmarks.Paper.Baselines;

/// <summary>Random coordinate descent (Nesterov, 2012), with proximal steps.</summary>
internal sealed class Rcdm(Problem problem, double lipschitz) : Method
{
    private readonly ScoreTracker _scores = new(problem.Loss);
    private readonly double[] _x = new double[problem.Size];
    private readonly Random _random = new(0);

    public override double[] Point => _x;

    public override bool Step()
    {
        for (int step = 0; step < _x.Length; step++)
        {
            int j = _random.Next(_x.Length);
            double next = problem.Prox(_x[j] - _scores.Derivative(j) / lipschitz, 1 / lipschitz);
            _scores.Move(j, next - _x[j]);
            _x[j] = next;
        }

        Passes++;
        return true;
    }
}
