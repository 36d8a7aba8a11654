using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Losses;

/// <summary>A loss at a vector of rows, unweighted.</summary>
/// <param name="Value">The loss.</param>
/// <param name="Pull">Minus its derivative in the score.</param>
/// <param name="Curvature">Its second derivative.</param>
/// <param name="Conjugate">
/// A bound, over (1 − τ)², on what the duality gap gains if the row's dual value is τ times its derivative, for τ from 0
/// to 1. For the usual losses, Pull² / Curvature is one.
/// </param>
internal readonly record struct RowTerms(Vector<double> Value, Vector<double> Pull, Vector<double> Curvature, Vector<double> Conjugate);

/// <summary>
/// A loss of one score a row. It is a struct, so that each gets its own compiled loop. Unless it is quadratic, its third
/// derivative must be no larger than its second, so that Pull − Curvature · Δ is a valid dual value for |Δ| up to one.
/// </summary>
internal interface IScalarLoss
{
    /// <inheritdoc cref="Loss.CurvatureBound"/>
    static abstract double CurvatureBound { get; }

    /// <inheritdoc cref="Loss.IsQuadratic"/>
    static virtual bool IsQuadratic => false;

    /// <inheritdoc cref="Loss.PullBound"/>
    static virtual double PullBound => double.PositiveInfinity;

    static abstract RowTerms At(Vector<double> score, Vector<double> label);

    /// <summary>The direction, +1 or −1, in which a score must run off for the loss to vanish; or 0 if it has a minimum.</summary>
    static abstract Vector<double> Escape(Vector<double> label);

    /// <inheritdoc cref="Loss.BestConstant"/>
    static abstract double BestConstant(LabelTotals shares, double rows);

    /// <inheritdoc cref="Loss.LossOfRounding"/>
    static virtual double LossOfRounding(LabelTotals shares) => 0;
}

/// <summary>Runs an <see cref="IScalarLoss"/> over chunks of rows.</summary>
internal sealed class ScalarLoss<TLoss> : Loss
    where TLoss : struct, IScalarLoss
{
    public override int ScoreCount => 1;

    public override double CurvatureBound => TLoss.CurvatureBound;

    public override bool IsQuadratic => TLoss.IsQuadratic;

    public override double PullBound => TLoss.PullBound;

    public override bool HasBestConstant(LabelTotals shares) =>
        (shares.WeightAboveZero > 0 || TLoss.Escape(Vector<double>.Zero)[0] == 0)
        && (shares.WeightOfRest > 0 || TLoss.Escape(Vector<double>.One)[0] == 0);

    public override double BestConstant(LabelTotals shares, double rows) => TLoss.BestConstant(shares, rows);

    public override double LossOfRounding(LabelTotals shares) => TLoss.LossOfRounding(shares);

    [MethodImpl(Compile.Hot)]
    public override void Evaluate(RowChunk chunk, WeightScale scale, double bias, double floor, NativeVector scores, ref LossSums sums)
    {
        int rows = chunk.Rows;
        NativeArray<float> weights = chunk.Weights;
        NativeVector labels = chunk.Labels;
        NativeVector curvatures = chunk.Notes;
        for (int i = rows; i < rows + RowChunk.Slack; i++)
            scores[i] = -bias;

        Vector<double> scaleAboveZero = new(scale.AboveZero);
        Vector<double> scaleOfRest = new(scale.Rest);
        Vector<double> zero = default;
        Vector<double> loss = zero;
        Vector<double> curvature = zero;
        Vector<double> upPull = zero;
        Vector<double> downPull = zero;
        Vector<double> pullSquares = zero;
        Vector<double> upConjugate = zero;
        Vector<double> downConjugate = zero;
        Vector<double> outlierLoss = zero;
        Vector<double> unseparated = zero;
        for (int i = 0; i < rows; i += Vector<double>.Count)
        {
            Vector<double> label = labels.Lanes(i);
            Vector<double> factor = Vector.ConditionalSelect(Vector.GreaterThan(label, zero), scaleAboveZero, scaleOfRest);
            Vector<double> weight = Vectors.Widen(weights, i) * factor;
            Vector<double> score = scores.Lanes(i) + new Vector<double>(bias);
            RowTerms terms = TLoss.At(score, label);

            Vector<double> rowLoss = weight * terms.Value;
            Vector<double> rowPull = weight * terms.Pull;
            Vector<double> rowCurvature = weight * terms.Curvature;
            Vector<double> least = Vector.Abs(rowPull) * floor;
            if (!TLoss.IsQuadratic)
                rowCurvature = Vector.ConditionalSelect(Vector.GreaterThan(least, rowCurvature), least, rowCurvature);
            scores.Lanes(i) = rowPull;
            curvatures.Lanes(i) = rowCurvature;

            Vector<double> isUp = Vector.AsVectorDouble(Vector.GreaterThan(terms.Pull, zero));
            Vector<double> isOutlier = Vector.AsVectorDouble(Vector.GreaterThan(terms.Conjugate, terms.Value * OutlierRatio));
            Vector<double> conjugate = Vector.AndNot(weight * terms.Conjugate, isOutlier);
            loss += rowLoss;
            curvature += rowCurvature;
            upPull += rowPull & isUp;
            downPull -= Vector.AndNot(rowPull, isUp);
            pullSquares += rowPull * terms.Pull;
            upConjugate += conjugate & isUp;
            downConjugate += Vector.AndNot(conjugate, isUp);
            outlierLoss += rowLoss & isOutlier;
            unseparated += weight & Vector.AsVectorDouble(Vector.LessThanOrEqual(score * TLoss.Escape(label), zero));
        }

        sums.Loss += Vector.Sum(loss);
        sums.Curvature += Vector.Sum(curvature);
        sums.UpPull += Vector.Sum(upPull);
        sums.DownPull += Vector.Sum(downPull);
        sums.PullSquares += Vector.Sum(pullSquares);
        sums.UpConjugate += Vector.Sum(upConjugate);
        sums.DownConjugate += Vector.Sum(downConjugate);
        sums.OutlierLoss += Vector.Sum(outlierLoss);
        sums.Unseparated += Vector.Sum(unseparated);
    }

    [MethodImpl(Compile.Hot)]
    public override double ApplyCurvature(RowChunk chunk, double biasChange, NativeVector changes)
    {
        NativeVector curvatures = chunk.Notes;
        double total = 0;
        for (int i = 0; i < chunk.Rows; i++)
        {
            changes[i] = (changes[i] + biasChange) * curvatures[i];
            total += changes[i];
        }

        return total;
    }

    public override void ApplyRowCurvature(RowChunk chunk, int row, Span<double> changes) => changes[0] *= chunk.Notes[row];

    public override void WriteDiagonals(RowChunk chunk, NativeVector diagonals) => diagonals.CopyFrom(chunk.Notes.Span[..chunk.Rows]);

    [MethodImpl(Compile.Hot)]
    public override double MovePulls(RowChunk chunk, NativeVector changes, NativeVector pulls)
    {
        NativeVector curvatures = chunk.Notes;
        double cost = 0;
        for (int i = 0; i < chunk.Rows; i++)
        {
            double change = TLoss.IsQuadratic ? changes[i] : Math.Clamp(changes[i], -1, 1);
            pulls[i] -= curvatures[i] * change;
            cost += curvatures[i] * change * change;
        }

        return cost;
    }

    [MethodImpl(Compile.Hot)]
    public override bool ToMargins(Span<double> scores, double label)
    {
        double direction = TLoss.Escape(new(label))[0];
        scores[0] = direction < 0 ? -scores[0] : scores[0];
        return direction != 0;
    }

    public override void FromMargins(RowChunk chunk, int row, Span<double> pulls, ReadOnlySpan<double> curvatures)
    {
        ToMargins(pulls, chunk.Labels[row]);
        chunk.Notes[row] = curvatures[0];
    }

    [MethodImpl(Compile.Hot)]
    public override double Value(ReadOnlySpan<double> scores, double label) => TLoss.At(new(scores[0]), new(label)).Value[0];

    [MethodImpl(Compile.Hot)]
    public override void ToPulls(Span<double> scores, double label) => scores[0] = TLoss.At(new(scores[0]), new(label)).Pull[0];
}
