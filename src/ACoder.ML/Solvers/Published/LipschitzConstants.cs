using ACoder.ML.Kernels;
using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Optimization;

/// <summary>The paper's two smoothness constants for least squares on a matrix A, with a block for each coordinate.</summary>
/// <param name="M">The usual constant ‖H‖, where H = AᵀA / n.</param>
/// <param name="L">The paper's constant √(2 ‖Q̃‖), where Qʲ is the outer product of row j of H with itself.</param>
public sealed record LipschitzConstants(double M, double L)
{
    private const int MostColumns = 10_000;
    private const int LanczosSteps = 120;

    /// <summary>The constants of a matrix with at most 10,000 columns.</summary>
    /// <param name="features">A row for each example, dense or sparse.</param>
    public static LipschitzConstants Of(Matrix<double> features) => Of(DesignMatrix.From(features));

    /// <summary>The constants of a matrix with at most 10,000 columns.</summary>
    /// <param name="features">The rows, one after another.</param>
    /// <param name="columns">The length of a row.</param>
    public static LipschitzConstants Of(ReadOnlySpan<double> features, int columns) => Of(DesignMatrix.From(features, columns));

    internal static LipschitzConstants Of(DesignMatrix data)
    {
        int size = data.Columns.Count;
        if (size > MostColumns)
        {
            throw new ArgumentException(
                $"The matrix has {size} columns, and L needs a square matrix of that size. Above {MostColumns}, use an adaptive form " +
                $"instead.", nameof(data));
        }

        double[][] hessian = new double[size][];
        for (int j = 0; j < size; j++)
        {
            hessian[j] = new double[size];
            for (int p = 0; p < data.Columns.Indices(j).Length; p++)
                data.Rows.AddTo(data.Columns.Indices(j)[p], data.Columns.Values(j)[p] / data.Rows.Count, hessian[j]);
        }

        // Q̃ = Σ (Qʲ) from j on + (Qʲ) from j + 1 on, and each of those is the outer product of a tail of row j.
        double[] MultiplyByTails(double[] x)
        {
            double[] sums = new double[size];
            for (int j = 0; j < size; j++)
            {
                for (int from = j; from <= j + 1; from++)
                    Vectors.AddScaled(Vectors.Dot(hessian[j].AsSpan(from), x.AsSpan(from)), hessian[j].AsSpan(from), sums.AsSpan(from));
            }

            return sums;
        }

        return new(LargestEigenvalue(size, x => Array.ConvertAll(hessian, row => Vectors.Dot(row, x))),
            Math.Sqrt(2 * LargestEigenvalue(size, MultiplyByTails)));
    }

    /// <summary>Projects a symmetric operator onto a Krylov space, since a full decomposition of a wide one takes minutes.</summary>
    private static double LargestEigenvalue(int size, Func<double[], double[]> multiply)
    {
        var random = new Random(0);
        List<double[]> basis = [];
        List<double[]> images = [];
        double[] next = [.. Enumerable.Range(0, size).Select(_ => random.NextDouble() + 0.1)];
        while (basis.Count < Math.Min(size, LanczosSteps))
        {
            double before = Vectors.Dot(next, next);
            foreach (double[] axis in basis.Concat(basis))
                Vectors.AddScaled(-Vectors.Dot(axis, next), axis, next);
            double after = Vectors.Dot(next, next);
            if (after <= 1e-24 * before)
                break;
            basis.Add(Array.ConvertAll(next, value => value / Math.Sqrt(after)));
            images.Add(multiply(basis[^1]));
            next = [.. images[^1]];
        }

        return Matrix<double>.Build.Dense(basis.Count, basis.Count, (a, b) => Vectors.Dot(basis[Math.Min(a, b)], images[Math.Max(a, b)]))
            .Evd(Symmetricity.Symmetric).EigenValues.Max(value => value.Real);
    }
}
