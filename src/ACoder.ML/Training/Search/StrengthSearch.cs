namespace ACoder.ML.Training.Search;

/// <summary>
/// Chooses the strengths to try. What can lie between two of them, or beyond the last, is judged by the training loss: where that
/// does not move, nor does the model, and the held-out loss gains no more than it does. So a shelf is crossed in long strides and
/// is never taken for the end.
/// </summary>
internal sealed class StrengthSearch(IFoldFits fits, double l1Ratio)
{
    /// <summary>Losses within this share of each other are equal.</summary>
    public const double Level = 1e-4;

    // A step down is by one of these factors. An L2 must fall further than an L1 to free the weights as much.
    private const double RidgeStride = 3.2;
    private const double L1Stride = 2.3;
    private const double CheapStride = 1.8;

    // After a step that took less than this share off the training loss, the stride is squared, up to the first factor. After one
    // that took nothing off, it is up to the second.
    private const double SlowShare = 0.02;
    private const double LongStride = 10;
    private const double LongestStride = 100;

    // The turn is far off, and the stride is squared too, while the held-out loss gains this share of what the training loss does.
    private const double UnderfitShare = 0.75;

    // A curve has turned once it is this share above its best, and this many times weaker.
    private const double TurnedShare = 0.01;
    private const double TurnedFactor = 2;

    // With less than this share of the best point's training loss left in the end, the rows can be fitted exactly.
    private const double ExactFitShare = 0.01;

    // Once they are, a step must take this share off the held-out loss. On separable rows it creeps down without end.
    private const double SteepShare = 0.3;

    // A point is added near the best while a parabola says that it would gain this share.
    private const double WorthwhileGain = 5e-4;

    // A long stride is split if it could hide a point that is better by this share. Overfitting is taken to cost the held-out
    // rows up to this many times what it gains the others.
    private const double TellingShare = 0.005;
    private const double OverfitCost = 3;

    // Small tables have ragged curves, so every stretch within this share of the best is split down to this factor.
    private const double RaggedShare = 0.02;
    private const double RaggedSpacing = 1.4;

    // The point within one standard error is found to these shares of the best error and of its standard error.
    private const double CrossingShare = 0.004;
    private const double CrossingShareOfError = 0.3;

    // No two points are closer than this factor, which is that of a path of 100, nor than this share of the way between two others.
    private const double FinestSpacing = 1.1;
    private const double EdgeShare = 0.15;

    // No sound curve needs this many points beyond those that were stated.
    private const int MostAddedPoints = 150;

    private readonly List<Trial> _trials = [];
    private bool _probes = fits.CanProbe;

    /// <summary>From the strongest to the weakest.</summary>
    public IReadOnlyList<Trial> Trials => _trials;

    public bool RanOutOfTime { get; private set; }

    /// <summary>Of equals, the strongest.</summary>
    public Trial Best => _trials.MinBy(trial => trial.Error)!;

    public Trial WithinOneError
    {
        get
        {
            Trial best = Best;
            return _trials.First(trial => trial.Error <= best.Error + best.StandardError || trial == best);
        }
    }

    private double Stride => fits.AreCheap ? CheapStride : l1Ratio > 0 ? L1Stride : RidgeStride;

    /// <summary>Tries these, and unless the range is fixed goes on at the same spacing.</summary>
    /// <param name="strengths">Falling strengths.</param>
    /// <param name="isFixed">Whether to stop there.</param>
    /// <param name="empty">The strength beyond which the model is empty.</param>
    public void Follow(IReadOnlyList<double> strengths, bool isFixed, double empty)
    {
        if (strengths.All(Try) && !isFixed && strengths.Count > 1)
            Repeat(() => Stronger(empty) ?? Weaker(strengths[0] / strengths[1]));
    }

    /// <summary>The best point is refined first, while the folds still hold the solutions around it.</summary>
    public void Explore(double first, double empty)
    {
        Try(first);
        Repeat(() => NearBest() ?? Weaker(Stride) ?? Stronger(empty) ?? InGap() ?? AtOneError());
    }

    private static bool IsBelow(double value, double other, double share) => value < other - share * Math.Abs(other);

    private static double Between(Trial strong, Trial weak, double share)
    {
        double kept = double.IsNaN(share) ? 0.5 : Math.Clamp(share, EdgeShare, 1 - EdgeShare);
        return strong.Strength * Math.Pow(weak.Strength / strong.Strength, kept);
    }

    /// <summary>The held-out loss if all that the training loss gains on the way came first, but for what the overfitting takes.</summary>
    private static double LeastBetween(Trial strong, Trial weak) =>
        strong.Loss - (OverfitCost * (strong.TrainingLoss - weak.TrainingLoss) + strong.Loss - weak.Loss) / (1 + OverfitCost);

    private void Repeat(Func<double?> next)
    {
        for (int added = 0; added < MostAddedPoints && next() is > 0 and < double.MaxValue and double strength && Try(strength);)
            added++;
    }

    private bool Try(double strength)
    {
        Trial? trial = fits.Measure(strength);
        if (trial is not null)
            _trials.Insert(_trials.Count(other => other.Strength > strength), trial);
        RanOutOfTime = trial is null;
        return !RanOutOfTime;
    }

    private double? Stronger(double empty) =>
        _trials is [var first, var second, ..] && first == Best && first.Strength < empty
        && (IsBelow(first.Error, second.Error, Level) || IsBelow(second.TrainingLoss, first.TrainingLoss, SlowShare))
            ? Math.Min(LongStride * first.Strength, empty) : null;

    private double? Weaker(double stride)
    {
        if (_trials is not [.., var before, var last])
            return _trials[0].Strength / (l1Ratio > 0 ? stride : LongStride);
        if (!MayGainBeyond(before, last))
            return null;
        bool isUnderfit = !fits.AreCheap && before.Loss - last.Loss > UnderfitShare * (before.TrainingLoss - last.TrainingLoss);
        double longest = IsBelow(last.TrainingLoss, before.TrainingLoss, SlowShare) ? isUnderfit ? stride * stride : stride
            : IsBelow(last.TrainingLoss, before.TrainingLoss, Level) ? LongStride : LongestStride;
        return last.Strength / Math.Max(stride, Math.Min(Math.Pow(before.Strength / last.Strength, 2), longest));
    }

    private bool MayGainBeyond(Trial before, Trial last)
    {
        bool isFalling = last.Loss > fits.SpentLoss && last == Best && IsBelow(last.Loss, before.Loss, SteepShare);
        if (last.TrainingLoss <= fits.SpentLoss && !isFalling)
            return false;
        if (last == Best && IsBelow(last.Error, before.Error, Level))
            return true;

        // The least that the held-out loss could fall to. Past a turn, only columns that the penalty still shuts out can help.
        Trial best = _trials.MinBy(trial => trial.Loss)!;
        bool hasTurned = !fits.AreCheap && IsBelow(best.Loss, last.Loss, TurnedShare) && TurnedFactor * last.Strength < best.Strength;
        double hope = hasTurned ? last.Loss * (1 - last.UntappedShare) : last.Loss - last.TrainingLoss;
        _probes |= IsBelow(hope, best.Loss, Level) && !IsBelow(last.TrainingLoss, before.TrainingLoss, Level);
        if (_probes && fits.Probe(last) is var least && least > ExactFitShare * best.TrainingLoss)
            hope = last.Loss * least / last.TrainingLoss;
        return IsBelow(hope, best.Loss, Level);
    }

    /// <summary>The bottom of the parabola through the best point and its neighbours.</summary>
    private double? NearBest()
    {
        int place = _trials.IndexOf(Best);
        if (place == 0 || place == _trials.Count - 1)
            return null;
        (Trial strong, Trial best, Trial weak) = (_trials[place - 1], _trials[place], _trials[place + 1]);
        double up = Math.Log(strong.Strength / best.Strength);
        double down = Math.Log(best.Strength / weak.Strength);
        double curvature = ((strong.Error - best.Error) / up + (weak.Error - best.Error) / down) / (up + down);
        double offset = (down - (weak.Error - best.Error) / (down * curvature)) / 2;
        double side = offset > 0 ? down : up;

        // A parabola through points that are far apart says little.
        bool isWide = side > Math.Log(0.99 * Stride) && IsBelow(best.Error, Math.Max(strong.Error, weak.Error), WorthwhileGain);
        if (side < 2 * Math.Log(FinestSpacing) || !(isWide || curvature * offset * offset > WorthwhileGain * Math.Abs(best.Error)))
            return null;
        return offset > 0 ? Between(best, weak, offset / down) : Between(strong, best, 1 + offset / up);
    }

    /// <summary>The middle of a stretch that could hide a better point.</summary>
    private double? InGap()
    {
        double bestLoss = _trials.Min(trial => trial.Loss);
        double bestError = Best.Error;
        foreach ((Trial strong, Trial weak) in _trials.Zip(_trials.Skip(1)))
        {
            double width = strong.Strength / weak.Strength;
            double least = fits.AreCheap ? strong.Loss * weak.TrainingLoss / strong.TrainingLoss : LeastBetween(strong, weak);
            bool mayHide = width > 1.01 * Stride && IsBelow(least, bestLoss, TellingShare);
            bool isRagged = fits.AreCheap && width > RaggedSpacing && !IsBelow(bestError, Math.Min(strong.Error, weak.Error), RaggedShare)
                && IsBelow(weak.TrainingLoss, strong.TrainingLoss, TellingShare) && weak.TrainingLoss > ExactFitShare * weak.Loss;
            if (mayHide && weak.TrainingLoss > ExactFitShare * bestLoss || isRagged)
                return Between(strong, weak, 0.5);
        }

        return null;
    }

    /// <summary>Just inside one standard error. The root of a point's excess over the best is about straight in log λ.</summary>
    private double? AtOneError()
    {
        (Trial best, Trial inside) = (Best, WithinOneError);
        double slack = Math.Min(CrossingShare * Math.Abs(best.Error), CrossingShareOfError * best.StandardError);
        if (inside == _trials[0] || !(best.Error + best.StandardError - inside.Error > slack))
            return null;
        Trial outside = _trials[_trials.IndexOf(inside) - 1];
        double far = Math.Sqrt(outside.Error - best.Error);
        double share = (far - Math.Sqrt(best.StandardError - slack / 2)) / (far - Math.Sqrt(inside.Error - best.Error));
        return outside.Strength > FinestSpacing * inside.Strength ? Between(outside, inside, share) : null;
    }
}
