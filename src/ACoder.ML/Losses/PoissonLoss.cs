using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Storage;
using MathNet.Numerics;

namespace ACoder.ML.Losses;

/// <summary>exp(s) − y s + y log y − y, which is half the deviance.</summary>
internal readonly struct PoissonLoss : IScalarLoss
{
    // A trial point can be far too high. Its rate stops here, where the loss still refuses it and no sum overflows.
    private const double LargestExponent = 300;

    // Below this, exp(t) − 1 − t comes from its series, whose first missing term is then under rounding.
    private const double LongestSeries = 0.03;

    public double CurvatureBound => double.PositiveInfinity;

    /// <summary>For y above zero the loss is y (exp(t) − 1 − t) at t = s − log y, in which large counts do not cancel.</summary>
    [MethodImpl(Compile.Inline)]
    public RowTerms At(Vector<double> score, Vector<double> label)
    {
        Vector<double> one = Vector<double>.One;
        Vector<long> isCounted = Vector.GreaterThan(label, Vector<double>.Zero);
        Vector<double> unit = Vector.ConditionalSelect(isCounted, label, one);
        Vector<double> t = score - Exponentials.Log(unit);
        var largest = new Vector<double>(LargestExponent);
        Vector<double> ratio = Exponentials.ExpOfNegative(-Vector.ConditionalSelect(Vector.LessThan(t, largest), t, largest));

        Vector<double> series = one + t * (1.0 / 6) * (one + t * (1.0 / 7) * (one + t * (1.0 / 8)));
        series = t * t * 0.5 * (one + t * (1.0 / 3) * (one + t * (1.0 / 4) * (one + t * (1.0 / 5) * series)));
        Vector<long> isShort = Vector.LessThan(Vector.Abs(t), new Vector<double>(LongestSeries));
        Vector<double> excess = Vector.ConditionalSelect(isShort, series, ratio - one - t);

        Vector<double> rate = unit * ratio;
        Vector<double> pull = label - rate;
        return new RowTerms(Vector.ConditionalSelect(isCounted, label * excess, rate), pull, rate, pull * (pull / rate));
    }

    [MethodImpl(Compile.Inline)]
    public Vector<double> Escape(Vector<double> label) =>
        Vector.AsVectorDouble(Vector.Equals(label, Vector<double>.Zero)) & -Vector<double>.One;

    /// <summary>The logarithm of the mean. With no events at all, there is taken to be half of one.</summary>
    public double BestConstant(LabelTotals shares, double rows) => Math.Log(shares.Sum > 0 ? shares.Sum : 0.5 / rows);

    public double LossOfRounding(LabelTotals shares) =>
        shares.Sum > 0 ? shares.Sum * (1 + Math.Pow(Math.Log(shares.Sum), 2)) / 2 : 0;

    public double SaturatedLogLikelihood(double label, double weight, double dispersion) =>
        label > 0 ? weight * (label * Math.Log(label) - label - SpecialFunctions.GammaLn(label + 1)) : 0;
}
