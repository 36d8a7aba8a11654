using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Tests.Support;

/// <summary>
/// The logistic objective's minimum on badly scaled tables, by means that share nothing with the product: the norms are
/// smoothed and the bounds made barriers, and each Newton step is a QR solve followed by bisection on the slope.
/// </summary>
public sealed class BarrierSolver(Table table, Options options)
{
    private readonly int _size = table.Width + 1;
    private readonly double[][] _rows =
        [.. table.Rows.Select(row => row.Features.DenseValues().Select(v => (double)v).Append(1).ToArray())];
    private readonly double _total = table.Rows.Sum(row => (double)row.Weight);

    private double L2 => options.L2Regularization ?? 1 / _total;

    private IEnumerable<int[]> Norms => Enumerable.Range(0, table.Width)
        .Where(j => options.FeatureGroups?.Any(group => group.Contains(j)) != true).Select(j => new[] { j })
        .Concat(options.FeatureGroups?.Select(group => group.ToArray()) ?? []);

    /// <summary>The bias follows the weights.</summary>
    public double Objective(double[] w) => Reference.Loss(table, w, w[^1])
        + Norms.Sum(group => Strength(group) * Math.Sqrt(group.Sum(j => w[j] * w[j])))
        + w[..^1].Select((value, j) => Factor(j) * L2 * value * value / 2).Sum();

    public double Minimum()
    {
        double[] w = [.. Enumerable.Range(0, _size).Select(j => IsBounded(j) ? 1e-3 / _rows.Max(row => Math.Abs(row[j])) : 0)];
        bool isSmooth = options.L1Regularization == 0 && !options.EnforceNonNegativity;
        for (double barrier = isSmooth ? 1e-12 : 1e-3; barrier > 1e-13; barrier /= 30)
        {
            for (int step = 0; step < (barrier < 1e-11 ? 80 : 12); step++)
                w = Step(w, barrier);
        }

        return Objective(w);
    }

    private double Factor(int j) => options.PenaltyFactors?[j] ?? 1;

    private double Strength(int[] group) => options.L1Regularization * Factor(group[0]) * Math.Sqrt(group.Length);

    private bool IsBounded(int j) => options.EnforceNonNegativity && j < table.Width;

    /// <summary>The gradient, and rows whose outer products add up to the Hessian.</summary>
    private double[] Gradient(double[] w, double barrier, List<double[]> roots)
    {
        double[] gradient = new double[_size];
        for (int i = 0; i < _rows.Length; i++)
        {
            double sign = table.Rows[i].Label ? 1 : -1, margin = sign * Reference.Score(table.Rows[i], w, w[^1]);
            double wrong = 1 / (1 + Math.Exp(margin)), weight = table.Rows[i].Weight / _total;
            for (int j = 0; j < _size; j++)
                gradient[j] -= weight * sign * wrong * _rows[i][j];
            roots?.Add([.. _rows[i].Select(x => x * Math.Sqrt(weight * wrong / (1 + Math.Exp(-margin))))]);
        }

        double[] Axis(int j, double curvature) => [.. Enumerable.Range(0, _size).Select(a => a == j ? Math.Sqrt(curvature) : 0)];
        foreach (int[] group in Norms)
        {
            double strength = Strength(group), length = Math.Sqrt(group.Sum(j => w[j] * w[j]));
            double smooth = Math.Sqrt(barrier * barrier + strength * strength * length * length);
            foreach (int j in group)
            {
                gradient[j] += strength * strength * w[j] / smooth + Factor(j) * L2 * w[j] - (IsBounded(j) ? barrier / w[j] : 0);
                double curvature = strength * strength / smooth * (group.Length > 1 ? 1 : barrier * barrier / (smooth * smooth));
                roots?.Add(Axis(j, curvature + Factor(j) * L2 + (IsBounded(j) ? barrier / (w[j] * w[j]) : 0)));
            }
        }

        return gradient;
    }

    private double[] Step(double[] w, double barrier)
    {
        List<double[]> roots = [];
        var gradient = Vector<double>.Build.Dense(Gradient(w, barrier, roots));
        Matrix<double> triangle = Matrix<double>.Build.DenseOfRowArrays(roots).QR().R;
        Matrix<double> scaled = triangle.NormalizeColumns(2).Inverse();
        Vector<double> lengths = triangle.ColumnNorms(2);
        Vector<double> direction = -(scaled * (scaled.Transpose() * (gradient / lengths))) / lengths;

        double[] At(double t) => [.. w.Select((value, j) => value + t * direction[j])];
        bool Falls(double t) => At(t) is var point && !point.Where((value, j) => IsBounded(j) && value <= 0).Any()
            && Vector<double>.Build.Dense(Gradient(point, barrier, null)) * direction < 0;
        double low = 0, high = 1;
        while (high < 1e3 && Falls(high))
        {
            low = high;
            high = 2 * high;
        }
        for (int halving = 0; halving < 60 && high - low > 1e-3 * high * (low < 0.5 ? 1e-9 : 1); halving++)
            (low, high) = Falls((low + high) / 2) ? ((low + high) / 2, high) : (low, (low + high) / 2);
        return low > 0 ? At(low) : w;
    }
}
