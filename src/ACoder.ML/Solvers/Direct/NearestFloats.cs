using ACoder.ML.Kernels;
using ACoder.ML.Penalties;
using ACoder.ML.Proofs;

namespace ACoder.ML.Solvers;

/// <summary>
/// Rounds weights whose effects nearly cancel. Rounded one by one, their errors do not cancel, and can cost far more than
/// the tolerance. So the coarsest goes first, and after each the rest move to make up for it (Babai's nearest plane).
/// </summary>
internal static class NearestFloats
{
    /// <summary>Rounds the movable variables in place.</summary>
    /// <param name="model">The curvature at the point.</param>
    /// <param name="freeSet">A free set of that model, which is factorised afresh.</param>
    /// <param name="movable">The variables that are not held at zero or at a bound.</param>
    /// <param name="penalty">The penalty on the model's variables.</param>
    /// <param name="values">The point.</param>
    /// <param name="isCentred">Whether the biases will be those of centred features, and so need no rounding here.</param>
    public static void Round(ExactModel model, FreeSet freeSet, IEnumerable<int> movable, Penalty penalty, double[] values, bool isCentred)
    {
        double[] exact = [.. values];
        bool IsFine(int a) => isCentred && a >= model.Layout.WeightCount;
        freeSet.Factorise([.. movable.OrderBy(a => IsFine(a) ? 0 : Math.Abs(exact[a]) * model.LengthOf(a))], exact);

        // What the variables rounded so far have done to the scores, in whitened terms.
        Cholesky factor = freeSet.Factor;
        double[] error = new double[factor.Rank];
        int[] order = [.. factor.Pivots, .. factor.Dependent];
        for (int p = order.Length - 1; p >= 0; p--)
        {
            int a = freeSet.Variables[order[p]];
            Span<double> row = factor.Row(order[p]);
            double wanted = exact[a] - (p < factor.Rank ? error[p] / row[p] : 0);
            values[a] = IsFine(a) ? wanted : RoundedModel.ToSingle(penalty.Clamp(a, wanted));
            Vectors.AddScaled(values[a] - exact[a], row, error);
        }
    }
}
