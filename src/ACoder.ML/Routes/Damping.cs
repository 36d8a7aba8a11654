using ACoder.ML.Losses;

namespace ACoder.ML.Routes;

/// <summary>The curvature that is added to a quadratic model while its steps overshoot.</summary>
internal sealed class Damping
{
    // A long step that gains less than this share of its prediction overshot. A true model gains a half.
    private const double PoorQuality = 0.15;
    private const double LongDrift = 0.2;

    // Damping then becomes at least this share of the curvature.
    private const double ShareAfterOvershoot = 0.1;

    // Any other step cuts it by this factor, and ends it once it is below this share of the curvature.
    private const double Decay = 0.1;
    private const double NegligibleShare = 0.03;

    /// <summary>With a rare class the first curvature is far below its bound, and the weights of rare features overshoot.</summary>
    public Damping(Loss loss, double curvature) =>
        Value = double.IsFinite(loss.CurvatureBound) ? Math.Max(loss.CurvatureBound - curvature, 0) : 0;

    public double Value { get; private set; }

    public void Review(double drift, double quality, double curvature)
    {
        if (quality < PoorQuality && drift > LongDrift)
            Value = Math.Max(Value, ShareAfterOvershoot * curvature);
        else
            Value = Value > NegligibleShare * curvature ? Decay * Value : 0;
    }
}
