using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Storage;
using MathNet.Numerics;

namespace ACoder.ML.Losses;

/// <summary>exp(s) − y s + y log y − y, which is half the deviance.</summary>
internal readonly struct PoissonLoss : IScalarLoss
{
    public double CurvatureBound => double.PositiveInfinity;

    /// <summary>For y above zero the loss is y (exp(t) − 1 − t) at t = s − log y, in which large counts do not cancel.</summary>
    [MethodImpl(Compile.Inline)]
    public RowTerms At(Vector<double> score, Vector<double> label)
    {
        Vector<double> one = Vector<double>.One;
        Vector<long> isCounted = Vector.GreaterThan(label, Vector<double>.Zero);
        Vector<double> unit = Vector.ConditionalSelect(isCounted, label, one);

        // Most counts of rare events are 0 or 1, and need no logarithm.
        Vector<double> t = unit == one ? score : score - Exponentials.Log(unit);
        (Vector<double> ratio, Vector<double> remainder) = Exponentials.ExpAndRemainder(t);
        Vector<double> excess = t * t * remainder;

        Vector<double> rate = unit * ratio;
        Vector<double> residual = label - rate;
        return new RowTerms(Vector.ConditionalSelect(isCounted, label * excess, rate), residual, rate, residual * (residual / rate));
    }

    [MethodImpl(Compile.Inline)]
    public Vector<double> Escape(Vector<double> label) =>
        Vector.AsVectorDouble(Vector.Equals(label, Vector<double>.Zero)) & -Vector<double>.One;

    /// <summary>The logarithm of the mean. With no events at all, there is taken to be half of one.</summary>
    public double BestConstant(LabelTotals shares, double rows) => Math.Log((shares.Sum > 0 ? shares.Sum : 0.5 / rows) / shares.Exposure);

    public double LossOfRounding(LabelTotals shares) => shares.Sum > 0 ? shares.Sum * (1 + Math.Pow(Math.Log(shares.Mean), 2)) / 2 : 0;

    public Expectation Expect(double score)
    {
        double rate = Math.Exp(score);
        return new(rate, rate, rate);
    }

    public double SaturatedLogLikelihood(double label, double weight, double exposure, double dispersion)
    {
        double count = label * exposure;
        return count > 0 ? weight * (count * Math.Log(count) - count - SpecialFunctions.GammaLn(count + 1)) : 0;
    }
}
