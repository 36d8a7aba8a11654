using ACoder.ML.Certificates;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Routes;
using ACoder.ML.Storage;

namespace ACoder.ML.Proofs;

/// <summary>
/// The features whose penalty cannot take up the rounding of their pulls: those with none, and those whose scale makes it
/// negligible. A model's own pulls prove nothing until a Newton step has balanced them, and the biases of several scores.
/// </summary>
internal static class LooseColumns
{
    // A feature is loose if its rounding alone could take this share of the allowed gap: once under L1, and each under L2.
    private const double ShareUnderL1 = 0.1;
    private const double ShareUnderL2 = 0.001;

    [MethodImpl(Compile.Hot)]
    public static void Choose(StepTask task, double objective, double allowed)
    {
        (Iterate at, Penalty penalty) = (task.Current, task.Penalty);
        double error = Checker.SumError(task.Data, at.Totals.PullSquares);
        double shareOfL1 = Math.Min(ShareUnderL1 * allowed / Math.Max(objective - at.Loss, 0), ShareUnderL1);
        NativeVector sizes = task.Data.Features.Sizes;
        task.Loose.Clear();
        for (int j = 0; j < sizes.Length; j++)
        {
            double noise = error * sizes[j];
            bool isGrouped = penalty.Groups?.Of(j) is not null;
            double l1 = isGrouped ? penalty.Groups!.Weights[j] : penalty.L1[j];
            if (noise < shareOfL1 * l1 || noise * noise < ShareUnderL2 * allowed * penalty.L2[j])
                continue;
            if (isGrouped || sizes[j] > 0 && !penalty.IsFixed(j) && !IsIdle(at, j, penalty.Scores, l1 / 2 - noise))
                WorkingSet.AddWithGroup(task.Loose, penalty, j);
        }
    }

    /// <summary>About the gap that a Newton step on them would prove, in two parts. It guides the steps, and proves nothing.</summary>
    [MethodImpl(Compile.Hot)]
    public static (double Own, double Others) EstimateGap(StepTask task)
    {
        (TrainingSet data, Iterate at, ColumnSet columns) = (task.Data, task.Current, task.Loose);
        ArenaMark before = task.Arena.Mark();
        NativeVector pulls = task.Points.Trial.Gradient;
        RowGap? rows = RowGap.Balance(at, pulls);
        if (rows is null)
            Matrices.SubtractFromRows(data.Features.Means, pulls.Slice(data.Layout.WeightCount, data.Scores), pulls);
        foreach (int feature in data.Features.Constants)
            pulls.Slice(feature * data.Scores, data.Scores).Span.Clear();

        double[] loose = columns.Gather(pulls);
        double[] held = task.Penalty.On(columns, task.Arena).HeldPulls(columns.Gather(at.Coefficients), loose);
        double gap = 0;
        for (int a = 0; a < loose.Length; a++)
        {
            int term = columns.TermOf(a);
            double bend = term < data.Width ? at.Curvature * data.Features.Variances[term] + task.Penalty.L2[term] : at.Curvature;
            gap += loose[a] == held[a] ? 0 : Math.Pow(loose[a] - held[a], 2) / bend;
        }

        columns.Scatter(held, pulls);
        double others = DualityGap.Of(task.Penalty, at.Coefficients, pulls, task.Arena.Zeros(data.Width), rows ?? new RowGap(at.Totals));
        task.Arena.Rewind(before);
        return (gap, others);
    }

    /// <summary>Whether a feature's weights are all zero, and pulled by less than this.</summary>
    private static bool IsIdle(Iterate at, int feature, int scores, double mostPull)
    {
        for (int j = feature * scores; j < (feature + 1) * scores; j++)
        {
            if (at.Coefficients[j] != 0 || !(Math.Abs(at.Gradient[j]) < mostPull))
                return false;
        }

        return true;
    }
}
