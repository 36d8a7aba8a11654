using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>The pass that looks at every row's margins along a direction. Each falls, gains, or is level to within its rounding.</summary>
internal sealed class MarginSum(ModelPoint direction) : RowSum
{
    // A margin is a sum along a direction that is itself rounded. This is its error for each term, as a share of their sizes.
    private const double Rounding = 8 * Checker.Epsilon;

    // A margin is not known to be level if a whole term of it is within this many times its error.
    private const double Resolved = 4;

    // The count of falling margins, the sum of the gains, and the sum of the level margins' errors.
    private const int Falling = 0, Gained = 1, Hidden = 2, Totals = 3;

    /// <summary>After the totals, each weight has Σ |x| over the level margins and over the gaining ones.</summary>
    public override int Length => Totals + 2 * direction.Rows.Layout.WeightCount;

    /// <summary>Whether no margin falls, and they gain more than any fall that is hidden in the level ones could pay for.</summary>
    public static bool FallsForEver(ModelPoint direction)
    {
        using var arena = new Arena();
        NativeVector sums = direction.Rows.Sum(new MarginSum(direction), arena);

        // A huge cell turns a change that the other rows cannot see into a large gain.
        double leverage = 1;
        for (int p = Totals; p < sums.Length; p += 2)
            leverage = sums[p] > 0 ? Math.Max(leverage, sums[p + 1] / sums[p]) : leverage;
        return sums[Falling] == 0 && sums[Gained] > leverage * sums[Hidden];
    }

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        RowChunk chunk = visit.Chunk;
        int scores = chunk.Scores;
        NativeVector parts = visit.Scratch.Vector(scores);
        Span<Margin> margins = visit.Scratch.Array<Margin>(scores).Span;
        for (int i = 0; i < chunk.Rows; i++)
        {
            if (chunk.Weights[i] == 0)
                continue;
            SparseRow row = chunk.Stored(i);
            bool canGain = Measure(row, chunk.Labels[i], parts, margins);
            foreach (Margin margin in margins)
            {
                if (Math.Abs(margin.Value) <= margin.Error && margin.SmallestTerm > Resolved * margin.Error)
                    sums[Hidden] += margin.Error;
                else if (margin.Gains && canGain)
                    sums[Gained] += margin.Value;
                else
                    sums[Falling]++;
            }

            for (int p = 0; p < row.Count; p++)
            {
                int first = (int)row.IndexAt(p) * scores;
                bool moves = direction.Coefficients.Slice(first, scores).Span.ContainsAnyExcept(0);
                for (int k = 0; k < scores && moves; k++)
                    sums[Totals + 2 * (first + k) + (margins[k].Gains ? 1 : 0)] += Math.Abs(row.ValueAt(p));
            }
        }
    }

    /// <summary>Each term goes to margins before it is added, so that what two classes share cannot pass for a term.</summary>
    [MethodImpl(Compile.Hot)]
    private bool Measure(SparseRow row, double label, NativeVector parts, Span<Margin> margins)
    {
        RowLayout layout = direction.Rows.Layout;
        margins.Fill(new Margin());
        for (int p = 0, count = row.Count + (layout.HasBias ? 1 : 0); p < count; p++)
        {
            int term = p < row.Count ? (int)row.IndexAt(p) : layout.Width;
            parts.CopyFrom(direction.Coefficients.Slice(term * parts.Length, parts.Length));
            double x = p < row.Count ? row.ValueAt(p) : 1;
            double largest = 0;
            foreach (double part in parts.Span)
                largest = Math.Max(largest, Math.Abs(part));
            direction.Loss.ToMargins(parts, label);
            for (int k = 0; k < margins.Length; k++)
                margins[k].Add(x * parts[k], Math.Abs(x) * largest, isBias: p == row.Count);
        }

        return direction.Loss.ToMargins(parts, label);
    }

    private struct Margin()
    {
        public double Value;
        public double SmallestTerm = double.PositiveInfinity;
        private double _size;
        private int _terms = 1;

        public readonly double Error => Rounding * _terms * _size;

        public readonly bool Gains => Value > Error;

        public void Add(double term, double size, bool isBias)
        {
            Value += term;
            _size += term != 0 || isBias ? size : 0;
            if (term == 0 || isBias)
                return;
            _terms++;
            SmallestTerm = Math.Min(SmallestTerm, Math.Abs(term));
        }
    }
}
