using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>A move that lowered the objective.</summary>
/// <param name="Quality">The fall in the objective over the full step's first-order prediction; about 1/2 for a true model.</param>
/// <param name="Drift">How far it moved the rows' scores, as a weighted root mean square. It is zero for a quadratic loss.</param>
internal readonly record struct Move(double Quality, double Drift);

/// <summary>
/// Searches along a step from the current point, which moves to each better point that it finds. One huge row can make a step far
/// too short, while it holds the curvature, or far too long, where the step runs into it as into a wall. Slopes guide the search,
/// since they stay exact where the objective's changes are below its rounding.
/// </summary>
internal readonly struct LineSearch(Route route, StepTask task, ColumnSet columns, NativeVector step)
{
    private const int MostAttempts = 50;

    // Armijo's rule: a point must gain this share of what the gradient predicts.
    private const double SufficientShare = 0.01;

    // A full step leaves none of the slope along a parabola, and 1/e along an exponential. Doubling it pays from about a third.
    private const double SteepShare = 0.32;

    // This many steps take a row from the boundary to where double precision no longer sees it.
    private const double LongestStep = 64;

    // A change below this share of the loss may be mostly rounding.
    private const double InvisibleShare = 1e-10;

    // A loss this many times the step's promise is far up an exponential, where tangents crawl. The step is then cut by this factor.
    private const double WallHeight = 1e20;
    private const double WallCut = 0.05;

    private readonly Penalty _penalty = task.Penalty.On(columns, task.Arena);
    private readonly NativeVector _from = task.Arena.Vector(step.Length);
    private readonly NativeVector _change = task.Arena.Vector(step.Length);
    private readonly NativeVector _buffer = task.Arena.Vector(step.Length);

    /// <summary>Null if no point helps.</summary>
    public Move? Run()
    {
        columns.Gather(task.Current.Coefficients, _from);
        double predicted = LossSlope(task.Current, step) + _penalty.Along(_from, step).Change;
        var low = new Sample(0, 0, predicted, 0);
        Sample? high = null;
        Move? move = null;
        double length = 1;
        for (int attempt = 0; attempt < MostAttempts && predicted < 0 && length != low.Length && length != high?.Length; attempt++)
        {
            Sample sample = Evaluate(low, length, isFullStep: attempt == 0);
            if (sample.Change <= SufficientShare * Math.Min(length, 1) * predicted && sample.Change <= low.Change)
            {
                task.Points.AcceptTrial();
                columns.Gather(task.Current.Coefficients, _from);
                double drift = task.Data.Loss.IsQuadratic ? 0 : Math.Sqrt(Math.Max(sample.Bend, 0) / task.Current.Curvature);
                move = new Move(length > 1 ? move!.Value.Quality : sample.Change / predicted, (move?.Drift ?? 0) + drift);
                bool isSteep = sample.Slope < (length > 1 && route.RunsOn ? 0 : SteepShare * low.Slope);
                if (high is not null || length >= LongestStep || !isSteep || !route.CarriesOn(drift))
                    break;
                low = sample;
            }
            else if (low.Length >= 1)
            {
                break;
            }
            else
            {
                high = sample;
            }

            length = high is { } end ? Between(low, end, useMiddle: attempt % 3 == 2) : 2 * length;
        }

        return move;
    }

    /// <summary>Where the two tangents meet, which is the wall if there is one.</summary>
    private static double Between(Sample low, Sample high, bool useMiddle)
    {
        double width = high.Length - low.Length;
        double share = (low.Change - high.Change + high.Slope * width) / ((high.Slope - low.Slope) * width);
        if (high.Change > WallHeight * Math.Abs(low.Slope))
            share = low.Length == 0 ? WallCut : 0.5;
        return low.Length + width * (useMiddle || share is not (> 0 and < 1) ? 0.5 : share);
    }

    private double LossSlope(Iterate at, NativeVector along)
    {
        columns.Gather(at.Gradient, _buffer);
        return Vectors.Dot(_buffer, along);
    }

    /// <summary>Puts the trial point at a length along the step. The current point is at the low one's.</summary>
    private Sample Evaluate(Sample low, double length, bool isFullStep)
    {
        Iterate from = task.Current;
        Iterate to = task.Points.Trial;
        double advance = length - low.Length;
        Place(advance, isBeyondEnd: length > 1);
        to.Coefficients.CopyFrom(from.Coefficients);
        columns.Scatter(_buffer, to.Coefficients);
        route.EvaluateTrial(isFullStep);

        // A change too small to see in the losses is taken from the gradients, by the trapezoid rule.
        double before = LossSlope(from, _change);
        double after = LossSlope(to, _change);
        double lossChange = to.Loss - from.Loss;
        if (Math.Max(Math.Abs(lossChange), Math.Abs(before)) < InvisibleShare * from.Loss)
            lossChange = (before + after) / 2;
        (double penaltyChange, double penaltySlope) = _penalty.Along(_from, _change);
        return new Sample(length, low.Change + lossChange + penaltyChange, (after + penaltySlope) / advance, after - before);
    }

    /// <summary>
    /// Writes the change, and the new point to the buffer. Weights stop exactly at their bounds and, beyond the step's end and
    /// under L1, at zero. The biases make up for what they do not move.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private void Place(double advance, bool isBeyondEnd)
    {
        RowLayout layout = columns.Layout;
        Vectors.Combine(advance, step, 0, step, _change);
        Vectors.Combine(1, _from, 1, _change, _buffer);
        for (int a = 0; a < layout.WeightCount && (isBeyondEnd || _penalty.Bounds is not null); a++)
        {
            int position = a / layout.Scores;
            double limit = _penalty.Bounds?.Towards(position, _change[a]) ?? Math.CopySign(double.PositiveInfinity, _change[a]);
            bool hasCorner = _penalty.L1[position] > 0 || _penalty.Groups?.Of(position) is not null;
            if (isBeyondEnd && hasCorner && _from[a] * _buffer[a] <= 0 && !(_from[a] * limit > 0))
                limit = 0;
            if (_change[a] == 0 || Math.Abs(_change[a]) < Math.Abs(limit - _from[a]))
                continue;

            double lost = _change[a] - (limit - _from[a]);
            (_buffer[a], _change[a]) = (limit, limit - _from[a]);
            if (!layout.HasBias || !isBeyondEnd)
                continue;
            int feature = columns.Indices[position];
            double shift = lost * task.Current.FeltMean(feature, task.Data.Features.Means[feature]);
            _change[layout.BiasOf(a)] += shift;
            _buffer[layout.BiasOf(a)] += shift;
        }
    }

    /// <param name="Length">How far along the step.</param>
    /// <param name="Change">The objective's, from the start.</param>
    /// <param name="Slope">The objective's, on the way in.</param>
    /// <param name="Bend">The curvature-weighted sum of the squared changes of score, from the point before.</param>
    private readonly record struct Sample(double Length, double Change, double Slope, double Bend);
}
