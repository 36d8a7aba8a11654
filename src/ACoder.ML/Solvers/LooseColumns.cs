using ACoder.ML.Certificates;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// The columns whose penalty cannot take up the rounding of their pulls: those with none, those whose scale makes it negligible,
/// and the biases of several scores. A model's own pulls prove nothing until a Newton step has balanced them.
/// </summary>
internal sealed class LooseColumns(TrainingSet data, Penalty penalty, Arena arena)
{
    // A column is loose if its rounding alone could take this share of the allowed gap: once under L1, and each under L2.
    private const double ShareUnderL1 = 0.1;
    private const double ShareUnderL2 = 0.001;

    public ColumnSet Columns { get; } = data.NewColumnSet(arena);

    /// <summary>Whether there are any but the biases.</summary>
    public bool HasFeatures => Columns.Count > data.BiasColumns;

    [MethodImpl(Compile.Hot)]
    public void Choose(Iterate at, double objective, double allowed)
    {
        double error = Checker.SumError(data, at.Totals.PullSquares);
        double shareOfL1 = Math.Min(ShareUnderL1 * allowed / Math.Max(objective - at.Loss, 0), ShareUnderL1);
        NativeVector sizes = data.FeatureSizes;
        Columns.Clear();
        for (int feature = 0, j = 0; feature < sizes.Length; feature++, j += data.Scores)
        {
            double noise = error * sizes[feature];
            int[]? group = penalty.Groups?.Of(j);
            double l1 = group is null ? penalty.L1[j] : penalty.Groups!.Weights[j];
            if (noise < shareOfL1 * l1 || noise * noise < ShareUnderL2 * allowed * penalty.L2[j] || Columns.Positions[j] >= 0)
                continue;
            if (group is not null)
                Array.ForEach(group, Columns.Add);
            else if (sizes[feature] > 0 && !penalty.IsFixed(j) && !IsIdle(at, j, l1 / 2 - noise))
                Columns.Add(j);
        }
    }

    /// <summary>About the gap that a Newton step on these columns would prove. It guides the steps, and proves nothing.</summary>
    [MethodImpl(Compile.Hot)]
    public double EstimateGap(Iterate at, Iterate scratch)
    {
        var rows = RowGap.OfBalancedPulls(at.Totals, data.FitIntercept);
        NativeVector pulls = scratch.DownPull;
        Vectors.Combine(rows.Up, at.UpPull, -rows.Down, at.DownPull, pulls);
        NativeVector ofBiases = pulls.Slice(data.Width - data.BiasColumns, data.BiasColumns);
        for (int feature = 0, j = 0; feature < data.Rows.Width; feature++, j += data.Scores)
        {
            if (data.FeatureSizes[feature] == 0)
                pulls.Slice(j, data.Scores).Span.Clear();
            else if (j < data.Width - data.BiasColumns && data.BiasColumns > 0)
                Vectors.AddScaled(-data.FeatureMeans[feature], ofBiases, pulls.Slice(j, data.Scores));
        }

        double[] loose = new Block(data, Columns).Gather(pulls, 0);
        double[] held = penalty.HeldPulls(Columns, at.Weights, loose);
        double decrement = 0;
        for (int a = 0; a < Columns.Count; a++)
        {
            int j = Columns.Indices[a];
            double excess = loose[a] - held[a];
            decrement += excess == 0 ? 0 : excess * excess / (at.Curvature * data.Variances[j] + penalty.L2[j]);
            pulls[j] = held[a];
        }

        scratch.Weights.Span.Clear();
        return decrement + DualityGap.Of(penalty, at.Weights, pulls, errors: scratch.Weights, rows);
    }

    /// <summary>Whether a feature's weights are all zero, and pulled by less than this.</summary>
    private bool IsIdle(Iterate at, int first, double mostPull)
    {
        for (int j = first; j < first + data.Scores; j++)
        {
            if (at.Weights[j] != 0 || !(Math.Abs(at.Gradient(j)) < mostPull))
                return false;
        }

        return true;
    }
}
