using System.Diagnostics;
using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Losses;

/// <summary>The binary problems that make up one with sets of labels.</summary>
/// <param name="Loss">Each one's loss.</param>
/// <param name="ScoresOfSet">For each set, the scores whose label it has.</param>
internal sealed record LabelParts(Loss Loss, int[][] ScoresOfSet)
{
    /// <summary>For each set, whether it has this score's label.</summary>
    public bool[] Column(int score) => Array.ConvertAll(ScoresOfSet, scores => scores.AsSpan().Contains(score));

    public bool Has(double set, int score) => ScoresOfSet[(int)set].AsSpan().Contains(score);
}

/// <summary>
/// Σ log(1 + exp(−yₖ sₖ)), for labels that number <see cref="LabelSets"/>. Each label is solved and proved as one of the
/// <see cref="Parts"/>, so the whole is only ever evaluated.
/// </summary>
/// <param name="scoresOfSet">For each set, the scores whose label it has.</param>
/// <param name="labelShares">Each label's share of the total weight.</param>
internal sealed class LabelSetLoss(int[][] scoresOfSet, double[] labelShares) : Loss
{
    public override int ScoreCount => labelShares.Length;

    public override LabelParts Parts { get; } = new(new ScalarLoss<LogisticLoss>(default), scoresOfSet);

    public override double CurvatureBound => Parts.Loss.CurvatureBound;

    public override bool IsQuadratic => false;

    public override double ResidualBound => 1;

    public override bool HasBestConstant(LabelTotals shares) => true;

    public override double LossOfRounding(LabelTotals shares) => 0;

    public override void WriteBestConstants(LabelTotals shares, double rows, Span<double> scores)
    {
        for (int k = 0; k < scores.Length; k++)
        {
            var ofLabel = new LabelTotals { WeightAboveZero = labelShares[k], WeightOfRest = 1 - labelShares[k] };
            scores[k] = default(LogisticLoss).BestConstant(ofLabel, rows);
        }
    }

    [MethodImpl(Compile.Hot)]
    public override void Evaluate(RowChunk chunk, WeightScale scale, double floor, NativeVector scores, ref LossSums sums)
    {
        // With each positive label's score turned round, every score is that of a negative.
        int labels = ScoreCount;
        scores.Slice(chunk.Rows * labels, RowChunk.Slack).Span.Clear();
        Vector<double> counting = new(stackalloc double[] { 0, 1, 2, 3, 4, 5, 6, 7 });
        Span<double> lanes = stackalloc double[Vector<double>.Count];
        Vector<double> loss = default;
        Vector<double> squares = default;
        for (int i = 0; i < chunk.Rows; i++)
        {
            int[] positives = scoresOfSet[(int)chunk.Labels[i]];
            double weight = chunk.Weights[i] * scale.Rest;
            int start = i * labels;
            Vector<double> curvatures = default;
            TurnRound(positives, scores.Slice(start, labels));
            for (int k = 0; k < labels; k += Vector<double>.Count)
            {
                Vector<long> isOwn = Vector.LessThan(counting, new Vector<double>(labels - k));
                Vector<double> share = new Vector<double>(weight) & Vector.AsVectorDouble(isOwn);
                Vector<double> score = scores.Lanes(start + k);
                RowTerms terms = default(LogisticLoss).At(score, default);
                loss += share * terms.Value;
                squares += share * terms.Residual * terms.Residual;
                scores.Lanes(start + k) = Vector.ConditionalSelect(isOwn, share * terms.Residual, score);
                curvatures = Vector.Max(curvatures, share * Vector.Max(terms.Curvature, terms.Residual * -floor));
            }

            TurnRound(positives, scores.Slice(start, labels));
            curvatures.CopyTo(lanes);
            sums.Curvature += chunk.Curvatures[i] = Vectors.Largest(lanes);
        }

        sums.Loss += Vector.Sum(loss);
        sums.ResidualSquares += Vector.Sum(squares);
    }

    public override void ApplyCurvature(RowChunk chunk, NativeVector changes) => throw new UnreachableException();

    public override void ApplyRowCurvature(RowChunk chunk, int row, Span<double> changes) => throw new UnreachableException();

    public override void WriteDiagonals(RowChunk chunk, NativeVector diagonals) => throw new UnreachableException();

    public override double MoveResiduals(RowChunk chunk, NativeVector changes, NativeVector residuals) => throw new UnreachableException();

    public override bool ToMargins(Span<double> scores, double label) => throw new UnreachableException();

    public override void FromMargins(RowChunk chunk, int row, Span<double> residuals, ReadOnlySpan<double> curvatures) =>
        throw new UnreachableException();

    [MethodImpl(Compile.Hot)]
    public override double Value(ReadOnlySpan<double> scores, double label)
    {
        double sum = 0;
        for (int k = 0; k < scores.Length; k++)
            sum += Parts.Loss.Value(scores.Slice(k, 1), Parts.Has(label, k) ? 1 : 0);
        return sum;
    }

    [MethodImpl(Compile.Inline)]
    private static void TurnRound(int[] places, NativeVector values)
    {
        foreach (int place in places)
            values[place] = -values[place];
    }
}
