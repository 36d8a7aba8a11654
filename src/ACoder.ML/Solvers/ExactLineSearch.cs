using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>A step on an exact model's variables.</summary>
/// <param name="Step">The change, which may be too small to show in the end's bits.</param>
/// <param name="End">Where it leads, with exact zeros and bounds.</param>
/// <param name="Decrement">How far the first-order model falls over it.</param>
internal sealed record NewtonStep(double[] Step, double[] End, double Decrement);

/// <summary>
/// Minimises the objective along a Newton step. One huge row can make that step far too short, while it holds the curvature,
/// or far too long, where the step runs into it as into a wall. Slopes guide the search, since they stay exact where the
/// objective's changes are below its rounding.
/// </summary>
internal sealed class ExactLineSearch(ExactModel model, Penalty onModel, NewtonStep newton, Penalty penalty, SearchPoints points)
{
    private const int MostAttempts = 50;

    // A point whose slope is below this share of the first is near enough to the minimum.
    private const double FlatShare = 0.1;

    // This many steps take a row from the boundary to where double precision no longer sees it.
    private const double LongestStep = 64;

    // A loss this many times the step's promise is far up an exponential, where tangents crawl. The step is then cut by this factor.
    private const double WallHeight = 1e20;
    private const double WallCut = 0.05;

    // A change of less than this share of the loss may be rounding.
    private const double Rounding = 1e-14;

    /// <summary>Leaves the accepted point, evaluated, as the trial one. False if no step helps.</summary>
    public bool Run()
    {
        var start = new Sample(0, 0, -newton.Decrement);
        Sample low = start;
        Sample? high = null;
        double longest = Longest();
        double noise = Rounding * points.Current.Loss;
        double length = 1;
        for (int attempt = 0; attempt < MostAttempts && start.Slope < 0; attempt++)
        {
            Sample sample = Evaluate(length);
            bool isFalling = sample.Slope < 0 && sample.Change <= noise;
            bool isFlat = Math.Abs(sample.Slope) <= -FlatShare * start.Slope && sample.Change <= noise;
            bool isRunningOn = isFalling && high is null && attempt > 0;
            if (isFlat && !isRunningOn || isFalling && length >= longest)
                return true;

            if (isFalling)
                low = sample;
            else
                high = sample;
            length = high is { } end ? Between(low, end, useMiddle: attempt % 3 == 2, noise) : Math.Min(2 * length, longest);
            if (length == low.Length || length == high?.Length)
                break;
        }

        return low.Length > 0 && Evaluate(low.Length).Change <= noise;
    }

    /// <summary>Where the two tangents meet, which is the wall if there is one.</summary>
    private static double Between(Sample low, Sample high, bool useMiddle, double noise)
    {
        double width = high.Length - low.Length;
        double share = (low.Change - high.Change + high.Slope * width) / ((high.Slope - low.Slope) * width);
        if (Math.Abs(high.Change - low.Change) <= 100 * noise)
            share = low.Slope / (low.Slope - high.Slope);
        if (high.Change > WallHeight * Math.Abs(low.Slope))
            share = low.Length == 0 ? WallCut : 0.5;
        return low.Length + width * (useMiddle || share is not (> 0 and < 1) ? 0.5 : share);
    }

    /// <summary>A step may go on beyond its end until a weight meets a bound or, under a penalty with a corner, zero.</summary>
    private double Longest()
    {
        double longest = LongestStep;
        for (int a = 0; a < model.Columns.Count; a++)
        {
            double step = newton.Step[a];
            bool hasCorner = onModel.L1[a] > 0 || onModel.Groups?.Of(a) is not null;
            if (hasCorner && step * model.Start[a] < 0)
                longest = Math.Min(longest, -model.Start[a] / step);
            if (step != 0 && onModel.Bounds is { } bounds)
                longest = Math.Min(longest, (bounds.Towards(a, step) - model.Start[a]) / step);
        }

        return Math.Max(longest, 1);
    }

    private Sample Evaluate(double length)
    {
        Iterate trial = points.Trial;
        trial.Weights.CopyFrom(points.Current.Weights);
        for (int a = 0; a < model.Columns.Count; a++)
        {
            double value = length == 1 ? newton.End[a] : model.Start[a] + length * newton.Step[a];
            trial.Weights[model.Columns.Indices[a]] = onModel.Bounds?.Clamp(a, value) ?? value;
        }

        trial.Point.Bias = model.Block.HasBias ? model.Start[^1] + length * newton.Step[^1] : 0;
        trial.Evaluate();
        double change = trial.Loss - points.Current.Loss + penalty.Change(points.Current.Weights, trial.Weights);
        return new Sample(length, change, SlopeAt(trial));
    }

    /// <summary>The slope on the way in to a point.</summary>
    private double SlopeAt(Iterate at)
    {
        double slope = model.Block.HasBias ? at.BiasGradient * newton.Step[^1] : 0;
        double[] point = new double[model.Size];
        for (int a = 0; a < model.Columns.Count; a++)
        {
            int j = model.Columns.Indices[a];
            double step = newton.Step[a];
            point[a] = at.Weights[j];
            slope += (at.Gradient(j) + penalty.L2[j] * point[a] + penalty.L1[j] * Math.Sign(point[a] != 0 ? point[a] : -step)) * step;
        }

        foreach (int[] group in onModel.Groups?.Members ?? [])
        {
            Groups groups = onModel.Groups!;
            double norm = Math.Sqrt(groups.Dot(group, point, point));
            slope += norm > 0 ? groups.Dot(group, point, newton.Step) / norm : -Math.Sqrt(groups.Dot(group, newton.Step, newton.Step));
        }

        return slope;
    }

    private readonly record struct Sample(double Length, double Change, double Slope);
}
