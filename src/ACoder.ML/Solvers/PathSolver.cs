using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves for falling strengths λ, with L1 = ratio · λ and L2 = (1 − ratio) · λ. Each solve starts from the line through
/// the last two solutions, and the working set screens columns out until the gap says otherwise.
/// </summary>
internal sealed class PathSolver(TrainingSet data, PenaltyShape shape, SolverSettings settings, double l1Ratio) : IDisposable
{
    // No L2 selects nothing, so a ridge path starts where this share of L1 would.
    private const double SmallestL1Ratio = 1e-3;

    private readonly OuterLoop _loop = new(data, settings);
    private readonly NativeVector _before = data.Rows.Workspace.Arena.Vector(data.Width);
    private double _biasBefore;

    /// <summary>The smallest strength at which no penalised weight leaves its rest.</summary>
    public double LargestStrength()
    {
        _loop.Solve(shape.Pinned(), settings with { Tolerance = 1e-9, MaximumIterations = 300, Progress = null, Form = SolverForm.Tuned });
        Penalty unit = shape.At(1, 0);
        double largest = 0;
        for (int j = 0; j < data.Width; j++)
        {
            if (unit.IsFree(j) || data.Variances[j] == 0)
                continue;
            double pull = data.CentredPull(_loop.Current, j);
            if (unit.Groups?.Of(j) is { } group)
                largest = Math.Max(largest, group[0] == j ? WorkingSet.GroupPull(data, unit, _loop.Current, group) : 0);
            else if (!unit.Blocks(j, unit.Rest(j), pull))
                largest = Math.Max(largest, Math.Abs(pull) / unit.L1[j]);
        }

        // Where no column has any pull, every strength gives the same model.
        return (largest > 0 ? largest * (1 + 1e-9) : 1) / (l1Ratio > 0 ? l1Ratio : SmallestL1Ratio);
    }

    public IEnumerable<Solution> Solve(IReadOnlyList<double> strengths)
    {
        for (int i = 0; i < strengths.Count; i++)
        {
            Penalty penalty = shape.At(l1Ratio * strengths[i], (1 - l1Ratio) * strengths[i]);
            double reach = i < 2 ? 0 : Math.Log(strengths[i - 1] / strengths[i]) / Math.Log(strengths[i - 2] / strengths[i - 1]);
            Extrapolate(Math.Min(reach, 1), penalty);
            yield return _loop.Solve(penalty);
        }
    }

    public void Dispose() => _loop.Dispose();

    [MethodImpl(Compile.Hot)]
    private void Extrapolate(double reach, Penalty penalty)
    {
        (NativeVector last, double lastBias) = (_loop.Current.Weights, _loop.Current.Point.Bias);
        NativeVector guess = _loop.Spare;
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
            _loop.Offer(guess, bias, penalty);
    }
}
