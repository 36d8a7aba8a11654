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
    private readonly NativeVector _before = data.Rows.Workspace.Arena.Vector(data.Layout.Size);

    public double L1Ratio => l1Ratio;

    /// <summary>Solves at an endless L1, from where the strengths worth trying can be seen.</summary>
    public PathRange FindRange()
    {
        _loop.Solve(shape.Pinned(), settings.ForOwnUse());
        return new PathRange(data, shape.At(1, 1), _loop.Points.Current, l1Ratio);
    }

    /// <summary>Starts the next solve from an earlier solution.</summary>
    public void Resume(Solution solution, double strength) =>
        _loop.Points.Offer(Array.ConvertAll(solution.Coefficients, value => (double)value), PenaltyAt(strength));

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
        NativeVector last = _loop.Points.Current.Coefficients;
        NativeVector guess = _loop.Points.Trial.Coefficients;
        if (reach > 0)
            Vectors.Combine(1 + reach, last, -reach, _before, guess);
        for (int j = 0; reach > 0 && l1Ratio > 0 && j < data.Layout.WeightCount; j++)
        {
            // A weight that would change sign stops at zero, and the bias makes up for the difference.
            if (guess[j] * last[j] > 0 || guess[j] == 0)
                continue;
            if (data.HasBias)
                guess[data.Layout.BiasOf(j)] += data.Features.Means[j / data.Scores] * guess[j];
            guess[j] = 0;
        }

        _before.CopyFrom(last);
        if (reach > 0)
            _loop.Points.Offer(guess, penalty);
    }
}
