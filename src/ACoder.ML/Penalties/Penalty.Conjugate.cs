using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Penalties;

// The penalty's part of the duality gap. A weight's Fenchel–Young term is g(w) + g*(c) − w · c for its correlation c. It is never
// negative, and it is infinite if c is infeasible.
internal sealed partial class Penalty
{
    /// <summary>The sum of those terms, for the worst correlations that are within their features' errors of the given ones.</summary>
    /// <param name="weights">The weights.</param>
    /// <param name="correlations">A dual point's correlations.</param>
    /// <param name="errors">How far each feature's can be off.</param>
    /// <param name="factor">A factor on the dual point.</param>
    /// <param name="shrink">The largest factor, up to one, at which no correlation exceeds what a kink or a group holds.</param>
    [MethodImpl(Compile.Hot)]
    public double FenchelYoungGap(NativeVector weights, NativeVector correlations, NativeVector errors, double factor, out double shrink)
    {
        var terms = new GapTerms(factor);
        bool isPlain = Bounds is null && Groups is null;
        int feature = 0;
        for (; isPlain && Scores == 1 && feature <= Width - Vector<double>.Count; feature += Vector<double>.Count)
            terms.Add(weights.Lanes(feature), correlations.Lanes(feature), errors.Lanes(feature), _l1.Lanes(feature), _l2.Lanes(feature));

        for (; feature < Width; feature++)
        {
            if (Groups?.Of(feature) is { } group)
            {
                if (group[0] == feature)
                    AddGroupTerm(group, weights, correlations, errors, ref terms);
                continue;
            }

            int j = feature * Scores;
            int end = j + Scores;
            for (; Bounds is null && j <= end - Vector<double>.Count; j += Vector<double>.Count)
                terms.Add(weights.Lanes(j), correlations.Lanes(j), new(errors[feature]), new(_l1[feature]), new(_l2[feature]));
            for (; j < end; j++)
                AddTerm(feature, weights[j], correlations[j], errors[feature], ref terms);
        }

        shrink = terms.Shrink;
        return terms.Total;
    }

    [MethodImpl(Compile.Inline)]
    private void AddTerm(int feature, double weight, double correlation, double error, ref GapTerms terms)
    {
        double low = Term(feature, weight, terms.Factor * (correlation - error));
        double high = Term(feature, weight, terms.Factor * (correlation + error));
        double reach = Reach(feature, weight, correlation, error);
        bool limits = _l1[feature] > 0 && reach > _l1[feature] && !IsFixed(feature);
        terms.Add(double.IsNaN(low) || low > high ? low : high, limits ? _l1[feature] / reach : 1);
    }

    /// <summary>The most that a correlation can be in size, or a negative number if a bound is sure to take it up.</summary>
    [MethodImpl(Compile.Inline)]
    private double Reach(int feature, double weight, double correlation, double error) =>
        error + (Blocks(feature, weight, correlation) ? -Math.Abs(correlation) : Math.Abs(correlation));

    /// <summary>The conjugate is reached at the weight that this correlation would hold, so the term is a difference from there.</summary>
    [MethodImpl(Compile.Inline)]
    private double Term(int feature, double weight, double correlation)
    {
        double excess = Math.Abs(correlation) - _l1[feature];
        double best = Clamp(feature, excess <= 0 ? 0 : Math.CopySign(excess / _l2[feature], correlation));
        if (double.IsInfinity(best))
            return double.PositiveInfinity;
        return _l1[feature] * (Math.Abs(weight) - Math.Abs(best)) + (weight - best) * (0.5 * _l2[feature] * (weight + best) - correlation);
    }

    /// <summary>Within a group L2 is a constant times the squared group weight, which gives the conjugate a closed form.</summary>
    [MethodImpl(Compile.Hot)]
    private void AddGroupTerm(int[] group, NativeVector weights, NativeVector correlations, NativeVector errors, ref GapTerms terms)
    {
        NativeVector scales = Groups!.Weights;
        double term = Groups.Norm(group, weights);
        double squares = 0;
        foreach (int feature in group)
        {
            double inverse = 1 / scales[feature];
            for (int j = feature * Scores, end = j + Scores; j < end; j++)
            {
                double reach = Reach(feature, 0, correlations[j], errors[feature]) * inverse;
                squares += reach <= 0 ? 0 : reach * reach;
                term += weights[j] * (0.5 * _l2[feature] * weights[j] - terms.Factor * correlations[j]);
                term += Math.Abs(weights[j]) * errors[feature];
            }
        }

        double norm = Math.Sqrt(squares);
        double excess = (terms.Factor * norm - 1) * scales[group[0]];
        terms.Add(Math.Max(term + (excess <= 0 ? 0 : excess * excess / (2 * _l2[group[0]])), 0), 1 / norm);
    }

    /// <summary>The running sum of the terms, and the least factor that any has asked for.</summary>
    private struct GapTerms(double factor)
    {
        private Vector<double> _sums;
        private Vector<double> _shrinks = Vector<double>.One;
        private double _sum;
        private double _shrink = 1;

        public readonly double Factor => factor;

        public readonly double Total => _sum + Vector.Sum(_sums);

        public readonly double Shrink
        {
            get
            {
                double least = _shrink;
                for (int lane = 0; lane < Vector<double>.Count; lane++)
                    least = Math.Min(least, _shrinks[lane]);
                return least;
            }
        }

        [MethodImpl(Compile.Inline)]
        public void Add(double term, double shrink)
        {
            _sum += term;
            _shrink = shrink < _shrink ? shrink : _shrink;
        }

        /// <summary>The terms of a vector of weights with no bounds. Most of a wide lasso's are zero.</summary>
        [MethodImpl(Compile.Inline)]
        public void Add(
            Vector<double> weights, Vector<double> correlations, Vector<double> errors, Vector<double> kinks, Vector<double> ridges)
        {
            Vector<double> reach = Vector.Abs(correlations) + errors;
            if (kinks == default && Vector.GreaterThanAll(ridges, default))
            {
                Vector<double> violations = Vector.Abs(correlations * factor - ridges * weights) + errors;
                _sums += violations * violations / (ridges + ridges);
            }
            else if (weights != default || !Vector.LessThanAll(reach, kinks))
            {
                Vector<double> low = Terms(weights, (correlations - errors) * factor, kinks, ridges);
                Vector<double> high = Terms(weights, (correlations + errors) * factor, kinks, ridges);
                _sums += Vector.ConditionalSelect(Vector.GreaterThan(low, high) | ~Vector.Equals(low, low), low, high);
                Vector<long> limits = Vector.GreaterThan(kinks, default) & Vector.LessThan(kinks, _shrinks * reach);
                _shrinks = Vector.ConditionalSelect(limits, kinks / reach, _shrinks);
            }
        }

        /// <inheritdoc cref="Term"/>
        [MethodImpl(Compile.Inline)]
        private static Vector<double> Terms(
            Vector<double> weights, Vector<double> correlations, Vector<double> kinks, Vector<double> ridges)
        {
            Vector<double> excess = Vector.Abs(correlations) - kinks;
            Vector<double> size = Vector.ConditionalSelect(Vector.LessThanOrEqual(excess, default), default, excess / ridges);
            Vector<double> best = size | (correlations & new Vector<double>(-0.0));
            Vector<double> terms = kinks * (Vector.Abs(weights) - size)
                + (weights - best) * (ridges * (weights + best) * 0.5 - correlations);
            return Vector.ConditionalSelect(Vector.Equals(size, new(double.PositiveInfinity)), size, terms);
        }
    }
}
