using System.Runtime.Intrinsics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

// The cells of features whose weights are each a group.
internal sealed partial class LazyVrACoderRecurrence
{
    // No correlation comes near this in a cell's units, and the square of a larger kink could overflow.
    private const double SteepestKink = 1e8;

    /// <summary>Writes a feature's cells, and returns its squared violation.</summary>
    [MethodImpl(Compile.Hot)]
    private double LoadGroup(GroupCells cells, int feature, Span<double> weights, Span<double> slopes)
    {
        double ridge = _penalty[feature].Curvature;
        double damping = _model.Damping[feature];
        int first = feature * Layout.Scores;
        NativeVector change = Change.Slice(first, Layout.Scores);
        Vectors.Combine(1, _model.Origin.Coefficients.Span[first..], 1, change, weights);
        Vectors.Combine(1, _model.Origin.Gradient.Span[first..], ridge, weights, slopes);
        if (_metric.Centres[feature] != 0)
            Vectors.AddScaled(-_metric.Centres[feature], _biasGradients, slopes);
        if (_product.Length > 0)
        {
            Vectors.AddScaled(1, _product.Span[first..], slopes);
            Vectors.AddScaled(damping, change, slopes);
        }

        CellScales scales = ScalesOf(_metric.OfFeatures[feature] / _mass, (ridge + damping) / _mass);
        double root = Math.Sqrt(scales.Metric);
        double toCell = 1 / (_mass * _unit * root);
        double kink = toCell > 0 ? Math.Min(_penalty.Groups!.Weights[feature], SteepestKink / toCell) : 0;
        double length = kink > 0 ? Math.Sqrt(Vectors.Dot(weights, weights)) : 0;

        // A group assumes the direction that its weights have or, at zero, want.
        Span<double> direction = weights;
        double steepness = Math.Sqrt(Vectors.Dot(slopes, slopes));
        Vectors.Combine(length > 0 ? 1 / length : 0, weights, length == 0 && steepness > 0 ? -1 / steepness : 0, slopes, direction);
        Vectors.AddScaled(kink, direction, slopes);
        var group = new LazyGroup { Length = (float)(length * root / _unit), Kink = (float)(kink * toCell), Scales = scales };
        float earlierKink = (float)TotalWeight * group.Kink;
        for (int k = 0; k < slopes.Length; k++)
        {
            ref GroupCell cell = ref cells.CellOf(feature, k);
            float sum = TotalWeight == 0 ? 0 : cell.Sum + earlierKink * (cell.Direction - (float)direction[k]);
            cell = new GroupCell(sum, sum, (float)(slopes[k] * toCell), (float)direction[k]);
        }

        cells.GroupOf(feature) = group;
        cells.Summarise(feature);

        // The violation is the length of a proximal gradient step in the metric without its emphasis.
        group = cells.GroupOf(feature);
        double time = _metric.InverseNorm[feature] * _mass * root * root;
        if (!(time > 0))
            return 0;
        (double radial, double squares) = (-time * group.RadialSlope, time * time * group.SlopeSquares);
        (double ofVector, double ofDirection) = Shrink(cells, radial, squares, group.Length, time * group.Kink, 1);
        double moved = ofVector * ofVector * squares + ofDirection * (2 * ofVector * radial + ofDirection);
        return Math.Max(moved, 0) * _mass * _unit * _unit / time;
    }

    /// <summary>Moves a feature's snapshot, and measures its sums from there.</summary>
    [MethodImpl(Compile.Hot)]
    private void StoreGroup(GroupCells cells, int feature, LazyClock mean, LazyClock end)
    {
        LazyGroup group = cells.GroupOf(feature);
        if (float.IsInfinity(group.Scales.Metric))
            return;
        float radial = 0;
        float squares = 0;
        for (int k = 0; k < Layout.Scores; k++)
        {
            GroupCell cell = cells.CellOf(feature, k);
            float vector = cell.MeanSum - mean.Elapsed * cell.Slope;
            radial += vector * cell.Direction;
            squares += vector * vector;
        }

        float ridge = group.Scales.Ridge / group.Scales.Metric;
        (float ofVector, float ofDirection) = Shrink(cells, radial, squares, group.Length, mean.Total * group.Kink, 1 + mean.Total * ridge);
        double toWeight = _unit / Math.Sqrt(group.Scales.Metric);
        float toSum = (float)_share * (1 + end.Total * ridge);
        (NativeVector start, NativeVector change, double share) = (_model.Origin.Coefficients, Change, _share);
        for (int k = 0, a = feature * Layout.Scores; k < Layout.Scores; k++, a++)
        {
            ref GroupCell cell = ref cells.CellOf(feature, k);
            float offset = ofVector * (cell.MeanSum - mean.Elapsed * cell.Slope) + ofDirection * cell.Direction;

            // Zero is taken in double precision, so that a first epoch meets it exactly.
            double minimiser = ofVector == 0 && group.Kink > 0 ? -start[a] : change[a] + Vectors.Widen(offset) * toWeight;
            change[a] = (1 - share) * change[a] + share * minimiser;
            cell.Sum -= end.Elapsed * cell.Slope + toSum * offset;
        }
    }

    [MethodImpl(Compile.Inline)]
    private static (float OfVector, float OfDirection) Shrink(
        GroupCells cells, double radial, double squares, double length, double kink, double stiffness)
    {
        static Vector256<float> All(double value) => Vector256.Create((float)value);
        var (ofVector, ofDirection) = cells.Shrink(All(radial), All(squares), All(length), All(kink), All(stiffness));
        return (ofVector[0], ofDirection[0]);
    }
}
