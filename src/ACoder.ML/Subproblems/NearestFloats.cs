using ACoder.ML.Certificates;
using ACoder.ML.Kernels;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Subproblems;

/// <summary>
/// Rounds weights whose effects nearly cancel. Rounded one by one, their errors do not cancel, and can cost far more than
/// the tolerance. So the coarsest goes first, and after each the rest move to make up for it (Babai's nearest plane).
/// </summary>
internal static class NearestFloats
{
    /// <summary>Writes the result to <paramref name="target"/>, which must start as a copy of the point.</summary>
    /// <param name="model">The curvature at the point.</param>
    /// <param name="face">A face of that model, which is factorised afresh.</param>
    /// <param name="movable">The variables that are not held at zero or at a bound.</param>
    /// <param name="penalty">The penalty on all weights.</param>
    /// <param name="target">The point.</param>
    public static void Round(ExactModel model, Face face, IEnumerable<int> movable, Penalty penalty, ModelPoint target)
    {
        int columns = model.Columns.Count;
        double[] exact =
            [.. Enumerable.Range(0, model.Size).Select(a => a < columns ? target.Weights[model.Columns.Indices[a]] : target.Bias)];
        face.Factorise([.. movable.OrderBy(a => exact[a] * exact[a] * model.Matrix[a * (model.Size + 1)])], exact);

        // What the variables rounded so far have done to the scores, in whitened terms.
        CurvatureFactor factor = face.Factor;
        double[] error = new double[factor.Rank];
        int[] order = [.. factor.Pivots, .. factor.Dependent];
        for (int p = order.Length - 1; p >= 0; p--)
        {
            int a = face.Variables[order[p]];
            Span<double> row = factor.Row(order[p]);
            double wanted = exact[a] - (p < factor.Rank ? error[p] / row[p] : 0);
            double rounded =
                RoundedModel.ToSingle(a < columns ? penalty.Bounds?.Clamp(model.Columns.Indices[a], wanted) ?? wanted : wanted);
            Vectors.AddScaled(rounded - exact[a], row, error);
            if (a < columns)
                target.Weights[model.Columns.Indices[a]] = rounded;
            else
                target.Bias = rounded;
        }
    }
}
