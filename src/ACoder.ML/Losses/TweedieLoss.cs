using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Storage;
using MathNet.Numerics;

namespace ACoder.ML.Losses;

/// <summary>Half the Tweedie deviance under a log link, for a power p from 1 to 2. At 2 it is Gamma's.</summary>
internal readonly struct TweedieLoss(double power) : IScalarLoss
{
    private readonly double _rise = 2 - power; // q
    private readonly double _fall = power - 1; // r

    // Gamma meets a zero only in the padding after the rows, where the loss need only be finite.
    private readonly double _overRise = power < 2 ? 1 / (2 - power) : 0;

    public double CurvatureBound => double.PositiveInfinity;

    public bool HasDispersion => true;

    public bool IsCanonical => false;

    /// <summary>
    /// With t = s − log y and g(x) = (exp(x) − 1 − x) / x², the loss is y^q t² (q g(q t) + r g(−r t)), in which nothing cancels at
    /// any power. For y = 0 it is exp(q s) / q.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public RowTerms At(Vector<double> score, Vector<double> label)
    {
        Vector<long> isPositive = Vector.GreaterThan(label, Vector<double>.Zero);
        if (isPositive == Vector<long>.Zero)
            return AtZero(Exponentials.Exp(score * _rise));

        Vector<double> logLabel = Exponentials.Log(Vector.ConditionalSelect(isPositive, label, Vector<double>.One));
        Vector<double> t = score - logLabel;
        (Vector<double> unit, Vector<double> rising, Vector<double> risingRemainder) = (Vector<double>.One, Vector<double>.One, default);
        if (_rise > 0)
        {
            unit = Exponentials.Exp(logLabel * _rise);
            (rising, risingRemainder) = Exponentials.ExpAndRemainder(t * _rise);
        }

        (Vector<double> falling, Vector<double> fallingRemainder) = Exponentials.ExpAndRemainder(t * -_fall);
        falling &= Vector.AsVectorDouble(isPositive);

        Vector<double> ofZero = rising * _overRise;
        Vector<double> value = Vector.ConditionalSelect(
            isPositive, unit * t * t * (risingRemainder * _rise + fallingRemainder * _fall), ofZero);
        Vector<double> residual = unit * (falling - rising);
        Vector<double> curvature = unit * (falling * _fall + rising * _rise);
        Vector<double> conjugate = (residual * (residual / curvature))
            & Vector.AsVectorDouble(Vector.GreaterThan(curvature, Vector<double>.Zero));
        return new RowTerms(value, residual, curvature, conjugate);
    }

    [MethodImpl(Compile.Inline)]
    public Vector<double> Escape(Vector<double> label) => default(PoissonLoss).Escape(label);

    public double BestConstant(LabelTotals shares, double rows) => default(PoissonLoss).BestConstant(shares, rows);

    public double LossOfRounding(LabelTotals shares) =>
        shares.Sum > 0 ? default(PoissonLoss).LossOfRounding(shares) / Math.Pow(shares.Mean, _fall) : 0;

    public Expectation Expect(double score) => new(Math.Exp(score), Math.Exp(power * score), Math.Exp(_rise * score));

    /// <summary>Only Gamma's has a closed form.</summary>
    public double SaturatedLogLikelihood(double label, double weight, double exposure, double dispersion)
    {
        double shape = 1 / dispersion;
        double ofRow = shape * (Math.Log(shape) - 1) - SpecialFunctions.GammaLn(shape) - Math.Log(label);
        return _rise > 0 ? double.NaN : weight * exposure * ofRow;
    }

    /// <summary>Most policies have no claim, and then one exponential is enough.</summary>
    [MethodImpl(Compile.Inline)]
    private RowTerms AtZero(Vector<double> rising) => new(rising * _overRise, -rising, rising * _rise, rising * _overRise);
}
