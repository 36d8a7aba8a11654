using ACoder.ML.Kernels;

namespace ACoder.ML.Training;

/// <summary>Every process runs the whole solver on the same sums, so all must have been asked the same thing.</summary>
internal static class ClusterAgreement
{
    /// <summary>Throws in every process if any two differ. Returns the smallest of their memory budgets.</summary>
    public static long Reach(IAllReduce cluster, FitRequest request, int width, long budget)
    {
        ACoderTrainer.Options options = request.Options;
        (string Name, double? Value)[] terms =
        [
            ("the number of features", width),
            (nameof(options.L1Regularization), options.L1Regularization),
            (nameof(options.L2Regularization), options.L2Regularization),
            (nameof(options.ConvergenceTolerance), options.ConvergenceTolerance),
            (nameof(options.MaximumNumberOfIterations), options.MaximumNumberOfIterations),
            (nameof(options.NumberOfBlocks), options.NumberOfBlocks),
            (nameof(options.Route), (int)options.Route),
            (nameof(options.PositiveInstanceWeight), options.PositiveInstanceWeight),
            (nameof(options.FitIntercept), options.FitIntercept ? 1 : 0),
            (nameof(options.BalanceClasses), options.BalanceClasses ? 1 : 0),
            (nameof(options.EnforceNonNegativity), options.EnforceNonNegativity ? 1 : 0),
            (nameof(options.StandardizePenalty), options.StandardizePenalty ? 1 : 0),
            (nameof(options.ComputeStandardErrors), options.ComputeStandardErrors ? 1 : 0),
            ("the checksum of LowerBounds", Checksum(options.LowerBounds)),
            ("the checksum of UpperBounds", Checksum(options.UpperBounds)),
            ("the checksum of PenaltyFactors", Checksum(options.PenaltyFactors)),
            ("the checksum of FeatureGroups", Checksum(options.FeatureGroups?.SelectMany(group => group.Select(slot => (double)slot).Append(-1)))),
            ("the checksum of the starting model", Checksum(request.Start?.Weights.Append(request.Start.Bias).Select(weight => (double)weight))),
            ("the checksum of the path's options", request.Path is { } path ? Checksum([path.L1Ratio, path.NumberOfPoints, path.SmallestStrengthRatio ?? 0, .. path.Strengths ?? []]) : null),
            ("their processors' vector width in bits", 32 * DenseKernels.Best.Lanes),
        ];

        // Each process fills in its own line of a table, so the sum is the whole table. No real value is negative.
        int stride = terms.Length + 1;
        double[] table = new double[cluster.Size * stride];
        terms.Select(term => term.Value ?? -1).Append(budget).ToArray().CopyTo(table, cluster.Rank * stride);
        cluster.Sum(table);
        for (int i = stride; i < table.Length; i++)
        {
            int term = i % stride;
            if (term < terms.Length && table[i] != table[term])
                throw new InvalidOperationException($"The ranks disagree on {terms[term].Name}: rank 0 has {Show(table[term])} and rank {i / stride} has {Show(table[i])}. Give every rank the same features and options.");
        }

        return (long)table.Where((_, i) => i % stride == terms.Length).Min();
    }

    private static string Show(double value) => value < 0 ? "none" : FormattableString.Invariant($"{value}");

    private static double? Checksum(IEnumerable<double>? values) =>
        values?.Aggregate(1u, (crc, value) => System.Numerics.BitOperations.Crc32C(crc, BitConverter.DoubleToUInt64Bits(value)));
}
