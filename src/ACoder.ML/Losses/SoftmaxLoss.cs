using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Losses;

/// <summary>log Σ exp(sₖ) − s_y, for labels that count the classes from 0.</summary>
/// <param name="classShares">Each class's share of the total weight.</param>
internal sealed class SoftmaxLoss(double[] classShares) : Loss
{
    // A class with this much of a row's chance couples every other to itself alone, as margins are coupled.
    private const double Overwhelming = 1e30;

    public override int ScoreCount => classShares.Length;

    public override double CurvatureBound => 0.5;

    public override bool IsQuadratic => false;

    public override double PullBound => 1;

    public override bool HasBestConstant(LabelTotals shares) => true;

    public override bool IgnoresCommonShift => true;

    public override double LossOfRounding(LabelTotals shares) => 0;

    public override void WriteBestConstants(LabelTotals shares, double rows, Span<double> scores) =>
        Array.ConvertAll(classShares, Math.Log).CopyTo(scores);

    [MethodImpl(Compile.Hot)]
    public override void Evaluate(RowChunk chunk, WeightScale scale, double floor, NativeVector scores, ref LossSums sums)
    {
        int classes = ScoreCount;
        NativeVector notes = chunk.Notes;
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

    /// <summary>Changes are measured from that of the row's own class, whose chance is the one that can round to one.</summary>
    [MethodImpl(Compile.Hot)]
    public override void ApplyRowCurvature(RowChunk chunk, int row, Span<double> changes)
    {
        NativeVector chances = chunk.ClassNotes(row);
        double total = Vectors.Sum(chances);
        Vectors.Map(1, changes, -changes[(int)chunk.Labels[row]], changes);
        Vectors.Map(1, changes, total > 0 ? -Vectors.Dot(chances, changes) / total : 0, changes);
        Vectors.Multiply(chances, changes, changes);
    }

    [MethodImpl(Compile.Hot)]
    public override void WritePairs(RowChunk chunk, int row, NativeVector pairs)
    {
        NativeVector chances = chunk.ClassNotes(row);
        double total = Vectors.Sum(chances);
        for (int first = 1, pair = 0; first < chances.Length; pair += first++)
            Vectors.Map(total > 0 ? chances[first] / total : 0, chances, 0, pairs.Slice(pair, first));
    }

    [MethodImpl(Compile.Hot)]
    public override void WriteDiagonals(RowChunk chunk, NativeVector diagonals)
    {
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector chances = chunk.ClassNotes(i);
            int label = (int)chunk.Labels[i];
            double others = Vectors.Sum(chances.Span[..label]) + Vectors.Sum(chances.Span[(label + 1)..]);
            double total = others + chances[label];
            NativeVector row = diagonals.Slice(i * ScoreCount, ScoreCount);
            Vectors.Map(total > 0 ? -1 / total : 0, chances, 1, row);
            row[label] = total > 0 ? others / total : 0;
            Vectors.Multiply(chances, row, row);
        }
    }

    /// <summary>
    /// Each chance grows by its score's change above the mean. Any that would be negative is zero, and the rest make up for it.
    /// The changes must be measured from that of the row's own class.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public override double MovePulls(RowChunk chunk, NativeVector changes, NativeVector pulls)
    {
        double cost = 0;
        for (int i = 0; i < chunk.Rows; i++)
        {
            NativeVector chances = chunk.ClassNotes(i);
            NativeVector growth = changes.Slice(i * ScoreCount, ScoreCount);
            NativeVector row = pulls.Slice(i * ScoreCount, ScoreCount);
            int label = (int)chunk.Labels[i];
            double total = Vectors.Sum(chances);
            if (total == 0)
                continue;

            double mean = Vectors.Dot(chances, growth) / total;
            for (int k = 0; k < growth.Length; k++)
                growth[k] = Vectors.Max(growth[k] - mean, -1);
            double surplus = Vectors.Dot(chances, growth) / total;

            double others = 0;
            for (int k = 0; k < growth.Length; k++)
            {
                double share = (growth[k] - surplus) / (1 + surplus);
                cost += chances[k] * share * share;
                row[k] += row[k] * share;
                others += k == label ? 0 : row[k];
            }

            row[label] = -others;
        }

        return cost;
    }

    /// <summary>A margin is the lead of the row's own class over another.</summary>
    [MethodImpl(Compile.Hot)]
    public override bool ToMargins(Span<double> scores, double label)
    {
        double own = scores[(int)label];
        for (int k = 0; k < scores.Length; k++)
            scores[k] = own - scores[k];
        return true;
    }

    public override void FromMargins(RowChunk chunk, int row, Span<double> pulls, ReadOnlySpan<double> curvatures)
    {
        int label = (int)chunk.Labels[row];
        pulls[label] = 0;
        double total = Vectors.Sum(pulls);
        Vectors.Combine(-1, pulls, 0, pulls, pulls);
        pulls[label] = total;
        chunk.ClassNotes(row).CopyFrom(curvatures);
        chunk.ClassNotes(row)[label] = Overwhelming;
    }

    public override double Value(ReadOnlySpan<double> scores, double label)
    {
        double largest = Vectors.Largest(scores);
        double total = 0;
        for (int k = 0; k < scores.Length; k++)
            total += Math.Exp(scores[k] - largest);
        return Math.Log(total) + largest - scores[(int)label];
    }

    /// <summary>Turns a row's exponentials into its pulls, notes its curvature, and adds it to the sums.</summary>
    [MethodImpl(Compile.Inline)]
    private static void FinishRow(RowChunk chunk, int row, double weight, double floor, NativeVector terms, ref LossSums sums)
    {
        int label = (int)chunk.Labels[row];
        double own = terms[label];
        terms[label] = 0;
        double others = Vectors.Sum(terms);

        double total = own + others;
        double distance = chunk.Notes[row];
        double loss = distance == 0 ? LogOnePlus(others) : Math.Log(total) + distance;
        double pull = weight * others / total;
        double conjugate = others / own;
        sums.Loss += weight * loss;
        sums.PullSquares += pull * others / total;
        sums.Unseparated += distance == 0 && (others < 1 || !terms.Span.Contains(1)) ? 0 : weight;
        if (conjugate > OutlierRatio * loss)
            sums.OutlierLoss += weight * loss;
        else
            sums.UpConjugate += weight * conjugate;

        // For its curvature, the row's own class has at least the floor's chance.
        double raised = own > floor * others ? own : floor * others;
        double share = 1 / (raised + others);
        double toPull = -weight / total;
        NativeVector chances = chunk.ClassNotes(row);
        Vectors.Map(weight * share, terms, 0, chances);
        Vectors.Map(toPull, terms, 0, terms);
        chances[label] = raised * (weight * share);
        terms[label] = pull;

        // No eigenvalue is above the largest chance p, nor above 2 p (1 − p).
        double top = distance == 0 || raised > 1 ? raised : 1;
        double rest = distance == 0 || raised > 1 ? others : raised + (others - 1);
        sums.Curvature += chunk.Notes[row] = weight * top * share * (2 * rest * share < 1 ? 2 * rest * share : 1);
    }

    // The logarithm of the rounded sum, corrected for that rounding.
    [MethodImpl(Compile.Inline)]
    private static double LogOnePlus(double x) => 1 + x is var sum && sum == 1 ? x : Math.Log(sum) * x / (sum - 1);
}
