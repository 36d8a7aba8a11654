using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Losses;

/// <summary>log Σ exp(sₖ) − s_y, for labels that count the classes from 0.</summary>
/// <param name="classShares">Each class's share of the total weight.</param>
internal sealed class SoftmaxLoss(double[] classShares) : Loss
{
    // A class with this much of a row's probability couples every other to itself alone, as margins are coupled.
    private const double Overwhelming = 1e30;

    public override int ScoreCount => classShares.Length;

    public override double CurvatureBound => 0.5;

    public override bool IsQuadratic => false;

    public override double ResidualBound => 1;

    public override bool HasBestConstant(LabelTotals shares) => true;

    public override bool IgnoresCommonShift => true;

    public override double LossOfRounding(LabelTotals shares) => 0;

    public override void WriteBestConstants(LabelTotals shares, double rows, Span<double> scores) =>
        Array.ConvertAll(classShares, Math.Log).CopyTo(scores);

    [MethodImpl(Compile.Hot)]
    public override void Evaluate(RowChunk chunk, WeightScale scale, double floor, NativeVector scores, ref LossSums sums)
    {
        int classes = ScoreCount;
        NativeVector notes = chunk.Curvatures;
        for (int i = 0; i < chunk.Rows; i++)
        {
            // Each score becomes its distance below the row's largest. Until the second loop, the row's note is its own class's.
            NativeVector row = scores.Slice(i * classes, classes);
            Vectors.Map(-1, row, Vectors.Largest(row), row);
            notes[i] = row[(int)chunk.Labels[i]];
        }

        scores.Slice(chunk.Rows * classes, RowChunk.Slack).Span.Clear();
        for (int p = 0; p < chunk.Rows * classes; p += Vector<double>.Count)
            scores.Lanes(p) = Exponentials.ExpOfNegative(scores.Lanes(p));
        for (int i = 0; i < chunk.Rows; i++)
            FinishRow(chunk, i, chunk.Weights[i] * scale.Rest, floor, scores.Slice(i * classes, classes), ref sums);
    }

    [MethodImpl(Compile.Hot)]
    public override void ApplyCurvature(RowChunk chunk, NativeVector changes)
    {
        for (int i = 0; i < chunk.Rows; i++)
            ApplyRowCurvature(chunk, i, changes.Slice(i * ScoreCount, ScoreCount));
    }

    /// <summary>Changes are measured from that of the row's own class, whose probability is the one that can round to one.</summary>
    [MethodImpl(Compile.Hot)]
    public override void ApplyRowCurvature(RowChunk chunk, int row, Span<double> changes)
    {
        NativeVector probabilities = chunk.ClassProbabilities(row);
        double total = Vectors.Sum(probabilities);
        Vectors.Map(1, changes, -changes[(int)chunk.Labels[row]], changes);
        Vectors.Map(1, changes, total > 0 ? -Vectors.Dot(probabilities, changes) / total : 0, changes);
        Vectors.Multiply(probabilities, changes, changes);
    }

    [MethodImpl(Compile.Hot)]
    public override void ApplyCurvatureRoot(RowChunk chunk, NativeVector values)
    {
        Span<double> roots = new double[ScoreCount];
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector probabilities = chunk.ClassProbabilities(i);
            NativeVector row = values.Slice(i * ScoreCount, ScoreCount);
            double total = Vectors.Sum(probabilities);
            probabilities.Span.CopyTo(roots);
            Vectors.TakeRoots(roots);
            Vectors.Multiply(roots, row, row);
            Vectors.AddScaled(total > 0 ? -Vectors.Sum(row) / total : 0, probabilities, row);
        }
    }

    /// <summary>The curvature is a diagonal less a matrix of rank one, so the Sherman–Morrison formula gives the trace.</summary>
    [MethodImpl(Compile.Hot)]
    public override double Leverage(RowChunk chunk, int row, double variance)
    {
        NativeVector probabilities = chunk.ClassProbabilities(row);
        (Vector<double> totals, Vector<double> squares) = (default, default);
        int k = 0;
        for (; k <= probabilities.Length - Vector<double>.Count; k += Vector<double>.Count)
        {
            Vector<double> shares = probabilities.Lanes(k) / (probabilities.Lanes(k) + new Vector<double>(1 / variance));
            (totals, squares) = (totals + shares, squares + shares * shares);
        }

        (double total, double square) = (Vector.Sum(totals), Vector.Sum(squares));
        for (; k < probabilities.Length; k++)
        {
            double share = probabilities[k] / (probabilities[k] + 1 / variance);
            (total, square) = (total + share, square + share * share);
        }

        return total > 0 ? total - square / total : 0;
    }

    [MethodImpl(Compile.Hot)]
    public override void WriteCouplings(RowChunk chunk, int row, NativeVector couplings)
    {
        NativeVector probabilities = chunk.ClassProbabilities(row);
        double total = Vectors.Sum(probabilities);
        Vectors.Map(total > 0 ? 1 / Math.Sqrt(total) : 0, probabilities, 0, couplings);
    }

    [MethodImpl(Compile.Hot)]
    public override int DrawPartner(RowChunk chunk, int row, int score, double uniform)
    {
        NativeVector probabilities = chunk.ClassProbabilities(row);
        Span<double> before = probabilities.Span[..score];
        double ofBefore = Vectors.Sum(before);
        double distance = uniform * (ofBefore + Vectors.Sum(probabilities.Span[(score + 1)..]));
        if (distance < ofBefore || score == probabilities.Length - 1)
            return Math.Min(Vectors.Walk(before, 0, ref distance), score - 1);
        distance -= ofBefore;
        return Math.Min(Vectors.Walk(probabilities, score + 1, ref distance), probabilities.Length - 1);
    }

    [MethodImpl(Compile.Hot)]
    public override void WriteDiagonals(RowChunk chunk, NativeVector diagonals)
    {
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector probabilities = chunk.ClassProbabilities(i);
            int label = (int)chunk.Labels[i];
            double others = Vectors.Sum(probabilities.Span[..label]) + Vectors.Sum(probabilities.Span[(label + 1)..]);
            double total = others + probabilities[label];
            NativeVector row = diagonals.Slice(i * ScoreCount, ScoreCount);
            Vectors.Map(total > 0 ? -1 / total : 0, probabilities, 1, row);
            row[label] = total > 0 ? others / total : 0;
            Vectors.Multiply(probabilities, row, row);
        }
    }

    /// <summary>
    /// Each probability grows by its score's change above the mean. Any that would be negative is zero, and the rest make up for it.
    /// The changes must be measured from that of the row's own class.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public override double MoveResiduals(RowChunk chunk, NativeVector changes, NativeVector residuals)
    {
        double cost = 0;
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector probabilities = chunk.ClassProbabilities(i);
            NativeVector growth = changes.Slice(i * ScoreCount, ScoreCount);
            NativeVector row = residuals.Slice(i * ScoreCount, ScoreCount);
            int label = (int)chunk.Labels[i];
            double total = Vectors.Sum(probabilities);
            if (total == 0)
                continue;

            double mean = Vectors.Dot(probabilities, growth) / total;
            Vectors.Map(1, growth, -mean, growth);
            Vectors.RaiseTo(-1, growth);
            double surplus = Vectors.Dot(probabilities, growth) / total;
            Vectors.Map(1, growth, -surplus, growth);
            Vectors.Map(1 / (1 + surplus), growth, 0, growth);
            cost += Vectors.Dot(probabilities, growth, growth);
            Vectors.Multiply(row, growth, growth);
            Vectors.AddScaled(1, growth, row);
            row[label] = 0;
            row[label] = -Vectors.Sum(row);
        }

        return cost;
    }

    /// <summary>A margin is the lead of the row's own class over another.</summary>
    [MethodImpl(Compile.Hot)]
    public override bool ToMargins(Span<double> scores, double label)
    {
        Vectors.Map(-1, scores, scores[(int)label], scores);
        return true;
    }

    public override void FromMargins(RowChunk chunk, int row, Span<double> residuals, ReadOnlySpan<double> curvatures)
    {
        int label = (int)chunk.Labels[row];
        residuals[label] = 0;
        double total = Vectors.Sum(residuals);
        Vectors.Combine(-1, residuals, 0, residuals, residuals);
        residuals[label] = total;
        chunk.ClassProbabilities(row).CopyFrom(curvatures);
        chunk.ClassProbabilities(row)[label] = Overwhelming;
    }

    [MethodImpl(Compile.Hot)]
    public override double Value(ReadOnlySpan<double> scores, double label)
    {
        double largest = Vectors.Largest(scores);
        Vector<double> totals = default;
        int k = 0;
        for (; k <= scores.Length - Vector<double>.Count; k += Vector<double>.Count)
            totals += Exponentials.ExpOfNegative(new Vector<double>(largest) - new Vector<double>(scores[k..]));
        double total = Vector.Sum(totals);
        for (; k < scores.Length; k++)
            total += Math.Exp(scores[k] - largest);
        return Math.Log(total) + largest - scores[(int)label];
    }

    /// <summary>Turns a row's exponentials into its residuals, notes its curvature, and adds it to the sums.</summary>
    [MethodImpl(Compile.Inline)]
    private static void FinishRow(RowChunk chunk, int row, double weight, double floor, NativeVector terms, ref LossSums sums)
    {
        int label = (int)chunk.Labels[row];
        double own = terms[label];
        terms[label] = 0;
        double others = Vectors.Sum(terms);

        double total = own + others;
        double distance = chunk.Curvatures[row];
        double loss = distance == 0 ? LogOnePlus(others) : Math.Log(total) + distance;
        double residual = weight * others / total;
        double conjugate = others / own;
        sums.Loss += weight * loss;
        sums.ResidualSquares += residual * others / total;
        sums.Unseparated += distance == 0 && (others < 1 || !terms.Span.Contains(1)) ? 0 : weight;
        if (conjugate > OutlierRatio * loss)
            sums.OutlierLoss += weight * loss;
        else
            sums.UpConjugate += weight * conjugate;

        // For its curvature, the row's own class has at least the floor's probability.
        double raised = own > floor * others ? own : floor * others;
        double share = 1 / (raised + others);
        double toResidual = -weight / total;
        NativeVector probabilities = chunk.ClassProbabilities(row);
        Vectors.Map(weight * share, terms, 0, probabilities);
        Vectors.Map(toResidual, terms, 0, terms);
        probabilities[label] = raised * (weight * share);
        terms[label] = residual;

        // No eigenvalue is above the largest probability p, nor above 2 p (1 − p).
        double top = distance == 0 || raised > 1 ? raised : 1;
        double rest = distance == 0 || raised > 1 ? others : raised + (others - 1);
        sums.Curvature += chunk.Curvatures[row] = weight * top * share * (2 * rest * share < 1 ? 2 * rest * share : 1);
    }

    // The logarithm of the rounded sum, corrected for that rounding.
    [MethodImpl(Compile.Inline)]
    private static double LogOnePlus(double x) => 1 + x is var sum && sum == 1 ? x : Math.Log(sum) * x / (sum - 1);
}
