using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// Solves for one strength λ after another, with L1 = ratio · λ and L2 = (1 − ratio) · λ. Each solve starts from the line through
/// two earlier solutions, and the working set screens columns out until the gap says otherwise.
/// </summary>
internal sealed class PathSolver(TrainingSet data, PenaltyShape shape, SolverSettings settings, double l1Ratio) : IDisposable
{
    private readonly ILoop _loop = ILoop.For(data, settings);

    public TrainingSet Data => data;

    public double L1Ratio => l1Ratio;

    public SearchPoints Points => _loop.Points;

    /// <summary>Where the last solve ended.</summary>
    public Iterate Current => _loop.Points.Current;

    /// <summary>Solves at an endless L1, from where the strengths worth trying can be seen.</summary>
    public PathRange FindRange()
    {
        _loop.Solve(shape.Pinned(), settings.ForOwnUse());
        return new PathRange(data, shape.At(1, 1), Current, l1Ratio);
    }

    /// <param name="strength">λ.</param>
    /// <param name="histories">Solutions to start from. The guesses of several histories are averaged.</param>
    /// <param name="stopping">Settings that say otherwise when to stop.</param>
    public Solution Solve(double strength, PathHistory[] histories, SolverSettings? stopping = null)
    {
        Penalty penalty = shape.At(l1Ratio * strength, (1 - l1Ratio) * strength);
        if (histories is [{ Count: > 0 }, ..] && stopping?.IsRough == true && data.Loss.IsOfClasses)
            _loop.Points.StartAt(Guess(strength, histories), penalty, isRough: true);
        else if (histories is [{ Count: > 0 }, ..])
            _loop.Points.Consider(Guess(strength, histories), penalty);
        return _loop.Solve(penalty, (stopping ?? settings) with { Strength = strength });
    }

    public void Dispose() => _loop.Dispose();

    [MethodImpl(Compile.Hot)]
    private NativeVector Guess(double strength, PathHistory[] histories)
    {
        NativeVector guess = _loop.Points.Trial.Coefficients;
        NativeVector last = _loop.Points.Trial.Gradient;
        guess.Span.Clear();
        last.Span.Clear();
        bool hasCorners = false;
        foreach (PathHistory history in histories)
        {
            (PackedWeights nearest, PackedWeights other, double reach) = history.Around(strength);
            nearest.AddTo((1 + reach) / histories.Length, guess);
            other.AddTo(-reach / histories.Length, guess);
            hasCorners = l1Ratio > 0 && reach > 0;
            if (hasCorners)
                nearest.AddTo(1, last);
        }

        for (int j = 0; hasCorners && j < data.Layout.WeightCount; j++)
        {
            // A weight that would change sign stops at zero, and the bias makes up for the difference.
            if (guess[j] * last[j] > 0 || guess[j] == 0)
                continue;
            if (data.HasBias)
                guess[data.Layout.BiasOf(j)] += data.Features.Means[j / data.Scores] * guess[j];
            guess[j] = 0;
        }

        return guess;
    }
}
