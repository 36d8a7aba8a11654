using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Tests.Kernels;

public class CholeskyTests
{
    private const int Size = 40;

    [Theory]
    [InlineData(1)]
    [InlineData(1e-5)]
    [InlineData(1e-9)]
    public void AColumnThatOthersNearlyDetermineIsResolved(double ownShare)
    {
        Matrix<double> rows = RowsWithACombination(ownShare);
        Cholesky factor = Factorise(rows);
        double[] direction = new double[Size];
        (direction[3], direction[7], direction[20]) = (1, -2, -1);

        double length = Vector<double>.Build.Dense(factor.Image(direction)).L2Norm();

        Assert.Empty(factor.Dependent);
        Assert.Equal(1, length / (rows * Vector<double>.Build.Dense(direction)).L2Norm(), 1e-4);
    }

    [Fact]
    public void AnExactCombinationIsSetAsideAndTheRestAreSolved()
    {
        Matrix<double> rows = RowsWithACombination(0);
        Cholesky factor = Factorise(rows);
        Vector<double> wanted = Vector<double>.Build.Dense(Size, j => j == 20 ? 0 : Math.Sin(j));
        double[] whitened = new double[factor.Rank];
        double[] solved = new double[Size];

        factor.Whiten(rows.TransposeThisAndMultiply(rows * wanted).ToArray(), whitened);
        factor.Unwhiten(whitened, solved);

        Assert.Equal([20], factor.Dependent);
        Assert.Equal(wanted, solved, (left, right) => Math.Abs(left - right) < 1e-12);
        Assert.InRange((rows * Vector<double>.Build.Dense(factor.NullDirection(20))).L2Norm(), 0, 1e-12);
    }

    private static Matrix<double> RowsWithACombination(double ownShare)
    {
        Matrix<double> rows = Matrix<double>.Build.Random(3 * Size, Size, seed: 1);
        rows.SetColumn(20, rows.Column(3) - 2 * rows.Column(7) + ownShare * rows.Column(20));
        return rows;
    }

    private static Cholesky Factorise(Matrix<double> rows)
    {
        void Measure(ReadOnlySpan<double> directions, int count, bool withPairs, Span<double> products)
        {
            Matrix<double> scores = rows * Matrix<double>.Build.Dense(Size, count, directions.ToArray());
            rows.TransposeThisAndMultiply(scores).ToColumnMajorArray().CopyTo(products);
            scores.TransposeThisAndMultiply(scores).ToColumnMajorArray().CopyTo(products[(count * Size)..]);
        }

        using var workspace = new Workspace(1, new MemoryPlan(1 << 28, Size), new MemoryClaim(isGuaranteed: true), null, default);
        var factor = new Cholesky(Size);
        factor.Factorise(rows.TransposeThisAndMultiply(rows).ToRowMajorArray(), Size, [.. Enumerable.Range(0, Size)], Measure, workspace);
        return factor;
    }
}
