using System.Numerics;

namespace ACoder.ML.Tests.Generated;

/// <summary>
/// Decides in whole numbers whether a problem is separable. By Stiemke's theorem it is not exactly when some positive
/// multipliers of the rows' margins leave no correlation on any weight that could run off.
/// </summary>
internal static class ExactSeparability
{
    public static bool IsSeparable(SmallProblem problem, PlainSolver plain)
    {
        if (problem.Loss == LossKind.Squared)
            return false;
        int[] free = [.. Enumerable.Range(0, plain.Size)
            .Where(a => plain.IsUnpenalised(a) && (double.IsInfinity(plain.Lower(a)) || double.IsInfinity(plain.Upper(a))))];

        // A multiplier is 1 + z for a margin that can gain, and z − z' for one that cannot. A bound takes up correlations of one sign.
        List<(double[] Entries, bool IsPositive)> columns = [];
        for (int i = 0, scores = problem.Scores; i < problem.Labels.Length; i++)
        {
            double label = problem.Labels[i];
            void Add(Func<int, int> signOfScore, bool isPositive) =>
                columns.Add((Array.ConvertAll(free, a => plain.Entry(i, a) * signOfScore(a % scores)), isPositive));
            foreach (int other in Enumerable.Range(0, scores).Where(k => scores > 1 && k != label))
                Add(k => k == label ? 1 : k == other ? -1 : 0, true);
            if (problem.Loss != LossKind.Multiclass)
                Add(_ => label > 0 ? 1 : -1, problem.Loss == LossKind.Binary || label == 0);
            if (problem.Loss is LossKind.Poisson or LossKind.Tweedie && label > 0)
                Add(_ => -1, false);
        }

        foreach (int bounded in free.Where(a => double.IsFinite(plain.Lower(a)) || double.IsFinite(plain.Upper(a))))
            columns.Add((Array.ConvertAll(free, a => a != bounded ? 0.0 : double.IsFinite(plain.Lower(a)) ? 1 : -1), false));

        BigInteger[] Equation(int index)
        {
            double[] entries = [.. columns.Select(column => column.Entries[index])];
            int shift = Enumerable.Range(0, 200).First(bits => entries.All(entry => double.IsInteger(Math.ScaleB(entry, bits))));
            BigInteger[] whole = Array.ConvertAll(entries, entry => new BigInteger(Math.ScaleB(entry, shift)));
            BigInteger right = -whole.Where((_, c) => columns[c].IsPositive).Aggregate(BigInteger.Zero, BigInteger.Add);
            return [.. whole.Append(right).Select(entry => right < 0 ? -entry : entry)];
        }

        return free.Length > 0 && !HasNonNegativeSolution([.. Enumerable.Range(0, free.Length).Select(Equation)]);
    }

    /// <summary>The simplex method's first phase, with Bland's rule and no fractions. Each equation ends in its right side.</summary>
    private static bool HasNonNegativeSolution(BigInteger[][] equations)
    {
        int last = equations[0].Length - 1;
        BigInteger[] cost =
            [.. Enumerable.Range(0, last + 1).Select(c => equations.Aggregate(BigInteger.Zero, (sum, row) => sum + row[c]))];
        int[] basis = [.. Enumerable.Range(last, equations.Length)];
        BigInteger divisor = 1;
        while (!cost[last].IsZero && Array.FindIndex(cost, 0, last, entry => entry > 0) is >= 0 and int entering)
        {
            int leaving = -1;
            for (int r = 0; r < equations.Length; r++)
            {
                int order = leaving < 0 ? -1
                    : (equations[r][last] * equations[leaving][entering]).CompareTo(equations[leaving][last] * equations[r][entering]);
                if (equations[r][entering] > 0 && (order < 0 || order == 0 && basis[r] < basis[leaving]))
                    leaving = r;
            }

            BigInteger[] pivot = equations[leaving];
            foreach (BigInteger[] row in equations.Append(cost).Where(row => row != pivot))
            {
                BigInteger factor = row[entering];
                for (int c = 0; c <= last; c++)
                    row[c] = (row[c] * pivot[entering] - pivot[c] * factor) / divisor;
            }

            divisor = pivot[entering];
            basis[leaving] = entering;
        }

        return cost[last].IsZero;
    }
}
