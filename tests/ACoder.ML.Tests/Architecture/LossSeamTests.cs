using System.Numerics;
using ACoder.ML.Losses;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Storage;
using Dense = MathNet.Numerics.LinearAlgebra.Double.DenseMatrix;

namespace ACoder.ML.Tests.Architecture;

/// <summary>A loss that the product does not know, with a parameter, solved and certified by its outer loop.</summary>
public class LossSeamTests
{
    private const int Rows = 300, Width = 7;

    [Theory]
    [InlineData(SolverRoute.GramMatrix, false)]
    [InlineData(SolverRoute.Columns, false)]
    [InlineData(SolverRoute.Columns, true)]
    public void AScaledSquareReachesTheDirectSolution(SolverRoute route, bool vr)
    {
        const double L2 = 0.01, Stiffness = 7;
        float[][] x = [.. Table.Random(1, Rows, Width, unscaled: true).Rows.Select(row => row.Features.DenseValues().ToArray())];
        float[] y = [.. x.Select((row, i) => 40 + row[0] - 2 * row[3] + i % 11)];

        var design = Dense.Create(Rows, Width + 1, (i, j) => j < Width ? x[i][j] : 1);
        var targets = Dense.Create(Rows, 1, (i, _) => y[i]);
        var ridge = Dense.CreateDiagonal(Width + 1, Width + 1, j => j < Width ? L2 : 0);
        var direct = (design.Transpose() * design / Rows + ridge / Stiffness).Solve(design.Transpose() * targets / Rows);
        double Objective(MathNet.Numerics.LinearAlgebra.Matrix<double> w) =>
            Stiffness * Math.Pow((design * w - targets).FrobeniusNorm(), 2) / (2 * Rows) + (w.Transpose() * ridge * w)[0, 0] / 2;

        using var stored = new StoredRows(x, y, new ScalarLoss<ScaledSquare>(new(Stiffness)));
        TrainingSet data = stored.Data;
        using var loop = new ProximalNewton(data, new SolverSettings { MaximumIterations = 100, Route = route, IsVarianceReduced = vr });
        Solution solution = loop.Solve(new PenaltyShape(Width, stored.Arena).At(0, L2));

        double reached = Objective(Dense.Create(Width + 1, 1, (j, _) => solution.Coefficients[j]));
        Assert.Equal(StopReason.Converged, solution.StopReason);
        Assert.Equal(reached, solution.Objective, 1e-10 * reached);
        Assert.InRange(solution.Gap.Value, reached - Objective(direct) - 1e-12, 1e-6 * reached);
        Assert.All(solution.History, entry => Assert.True(entry.DualityGap >= entry.Objective - Objective(direct) - 1e-9));
    }

    private readonly struct ScaledSquare(double stiffness) : IScalarLoss
    {
        public double CurvatureBound => stiffness;

        public RowTerms At(Vector<double> score, Vector<double> label)
        {
            Vector<double> value = (label - score) * (label - score) * (stiffness / 2);
            return new RowTerms(value, (label - score) * stiffness, new Vector<double>(stiffness), value);
        }

        public Vector<double> Escape(Vector<double> label) => Vector<double>.Zero;

        public double BestConstant(LabelTotals shares, double rows) => shares.Sum;
    }
}
