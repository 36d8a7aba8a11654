using System.Numerics;
using ACoder.ML.Storage;

namespace ACoder.ML.Losses;

/// <summary>(y − s)² / 2.</summary>
internal readonly struct SquaredLoss : IScalarLoss
{
    public double CurvatureBound => 1;

    public bool IsQuadratic => true;

    public bool HasDispersion => true;

    [MethodImpl(Compile.Inline)]
    public RowTerms At(Vector<double> score, Vector<double> label)
    {
        Vector<double> residual = label - score;
        Vector<double> value = residual * residual * 0.5;
        return new RowTerms(value, residual, Vector<double>.One, value);
    }

    [MethodImpl(Compile.Inline)]
    public Vector<double> Escape(Vector<double> label) => Vector<double>.Zero;

    public double BestConstant(LabelTotals shares, double rows) => shares.Sum;

    public double LossOfRounding(LabelTotals shares) => shares.SumOfSquares / 2;

    /// <summary>A weight is a precision, as in R's lm.</summary>
    public double SaturatedLogLikelihood(double label, double weight, double exposure, double dispersion) =>
        Math.Log(weight / (Math.Tau * dispersion)) / 2;
}
