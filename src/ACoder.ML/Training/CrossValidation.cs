using ACoder.ML.Data;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;

namespace ACoder.ML.Training;

/// <summary>Scores a path on held-out folds. A fold is left out by giving it no weight, so no features are copied.</summary>
internal static unsafe class CrossValidation
{
    public static ACoderTransformer Fit(FitSession session, CrossValidationOptions options)
    {
        RowSet rows = session.Data.Rows;
        int[][] foldOf = AssignFolds(rows.Chunks, options.NumberOfFolds, options.Seed ?? session.Host.Seed);
        PathPoint[] path = session.FitPath(options.Path);
        double[] strengths = [.. path.Select(point => point.Strength)], foldWeights = new double[options.NumberOfFolds];
        double[][] metrics = new double[options.NumberOfFolds][];
        int unconverged = 0;
        Arena arena = rows.Workspace.Arena;
        (Slab?, long) beforeFolds = arena.Mark();
        for (int fold = 0; fold < options.NumberOfFolds; fold++)
        {
            arena.Rewind(beforeFolds);
            RowChunk[] kept = [.. rows.Chunks.Select((chunk, c) => chunk.Reweight([.. foldOf[c].Select((own, i) => own == fold ? 0 : chunk.Weights[i])], arena))];
            var heldOut = new HeldOutRows(rows, (c, i) => foldOf[c][i] == fold);
            using PathSolver solver = session.CreatePathSolver(new TrainingSet(rows.With(kept, rows.Width), session.Data.FitIntercept), options.Path);
            foldWeights[fold] = heldOut.Weight;
            metrics[fold] = [.. solver.Solve(strengths).Select(solution =>
            {
                unconverged += solution.StopReason == StopReason.Converged ? 0 : 1;
                return heldOut.Measure(options.Metric, solution.Weights, solution.Bias);
            })];
        }

        var curve = new CrossValidationCurve(options, [.. path.Select((point, i) => Summarise(point, [.. metrics.Select(fold => fold[i])], foldWeights))]);
        List<string> warnings = [];
        if (unconverged > 0)
            warnings.Add($"{unconverged} of the {path.Length * options.NumberOfFolds} fits on folds did not converge, so the curve is approximate. Raise MaximumNumberOfIterations or TimeLimit.");
        if (path.Length > 1 && curve.Best == curve.Points[^1])
            warnings.Add("The weakest penalty on the path was the best, so a weaker one may be better still. Lower Path.SmallestStrengthRatio.");
        session.Host.Warn(warnings);

        ACoderTransformer model = curve.Selected.Fit.ToTransformer();
        (model.CrossValidation, model.Report.Warnings) = (curve, [.. model.Report.Warnings, .. warnings]);
        return model;
    }

    private static CrossValidationPoint Summarise(PathPoint point, double[] values, double[] weights)
    {
        double mean = Vectors.Dot(values, weights) / weights.Sum();
        double variance = values.Zip(weights, (value, weight) => weight * (value - mean) * (value - mean)).Sum() / weights.Sum();
        return new CrossValidationPoint(point, mean, Math.Sqrt(variance / (values.Length - 1)));
    }

    /// <summary>Deals each class evenly among the folds, in a shuffled order.</summary>
    private static int[][] AssignFolds(RowChunk[] chunks, int folds, int seed)
    {
        var random = new Random(seed);
        int[][] foldOf = new int[chunks.Length][];
        int dealt = 0;
        foreach (bool isPositive in new[] { true, false })
        {
            int count = chunks.Where(chunk => chunk.IsPositive == isPositive).Sum(chunk => chunk.Rows);
            if (count < folds)
            {
                throw new InvalidOperationException(
                    $"Cross-validation with {folds} folds needs at least {folds} rows of each class, but {count} are {(isPositive ? "positive" : "negative")}. Lower NumberOfFolds (to no less than 2), or add rows.");
            }

            int[] deck = [.. Enumerable.Range(dealt, count).Select(card => card % folds)];
            random.Shuffle(deck);
            dealt += count;
            for (int c = 0, next = 0; c < chunks.Length; c++)
            {
                if (chunks[c].IsPositive == isPositive)
                    foldOf[c] = deck[next..(next += chunks[c].Rows)];
            }
        }

        return foldOf;
    }
}
