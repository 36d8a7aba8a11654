using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves for falling strengths λ, with L1 = ratio · λ and L2 = (1 − ratio) · λ. Each solve starts from the line through
/// the last two solutions, and the working set screens columns out until the gap says otherwise.
/// </summary>
internal sealed class PathSolver(TrainingSet data, PenaltyShape shape, SolverSettings settings, double l1Ratio) : IDisposable
{
    private readonly OuterLoop _loop = new(data, settings);
    private readonly NativeVector _before = data.Rows.Workspace.Arena.Vector(data.Width);
    private double _biasBefore;

    public double L1Ratio => l1Ratio;

    /// <summary>Solves at an endless L1, from where the strengths worth trying can be seen.</summary>
    public PathRange FindRange()
    {
        _loop.Solve(shape.Pinned(), settings.ForOwnUse());
        return new PathRange(data, shape.At(1, 1), _loop.Points.Current, l1Ratio);
    }

    /// <summary>Starts the next solve from an earlier solution.</summary>
    public void Resume(Solution solution, double strength) =>
        _loop.Points.Offer(Array.ConvertAll(solution.Weights, weight => (double)weight), solution.Bias, PenaltyAt(strength));

    public IEnumerable<Solution> Solve(IReadOnlyList<double> strengths)
    {
        for (int i = 0; i < strengths.Count; i++)
        {
            Penalty penalty = PenaltyAt(strengths[i]);
            double reach = i < 2 ? 0 : Math.Log(strengths[i - 1] / strengths[i]) / Math.Log(strengths[i - 2] / strengths[i - 1]);
            Extrapolate(data.Rows.Workspace.IsOutOfTime ? 0 : Math.Min(reach, 1), penalty);
            yield return _loop.Solve(penalty);
        }
    }

    public void Dispose() => _loop.Dispose();

    private Penalty PenaltyAt(double strength) => shape.At(l1Ratio * strength, (1 - l1Ratio) * strength);

    [MethodImpl(Compile.Hot)]
    private void Extrapolate(double reach, Penalty penalty)
    {
        NativeVector last = _loop.Points.Current.Weights;
        double lastBias = _loop.Points.Current.Point.Bias;
        NativeVector guess = _loop.Points.Trial.Weights;
        double bias = lastBias + reach * (lastBias - _biasBefore);
        guess.CopyFrom(last);
        for (int j = 0; reach > 0 && (j = Vectors.NextDifference(last, _before, j)) < last.Length; j++)
        {
            // A weight that would change sign stops at zero, and the bias makes up for the difference.
            double straight = last[j] + reach * (last[j] - _before[j]);
            guess[j] = l1Ratio > 0 && straight * last[j] <= 0 ? 0 : straight;
            bias += data.Means[j] * (straight - guess[j]);
        }

        _before.CopyFrom(last);
        _biasBefore = lastBias;
        if (reach > 0)
            _loop.Points.Offer(guess, bias, penalty);
    }
}
