using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>Scores a path on held-out folds. A fold is left out by giving it no weight, so no features are copied.</summary>
internal sealed class CrossValidation(FitSession session, CrossValidationOptions options, Folds folds, double l1Ratio)
{
    // A curve has turned once its best point is this many times stronger than its last.
    private const double TurningFactor = 3;

    // A search that goes on does so by this factor at a time, and at most this often.
    private const double ExtensionFactor = 10;
    private const int MostExtensions = 12;

    // A curve that gains less than this share of its first value over a tenfold fall has nothing left to gain.
    private const double LevelGain = 1e-4;

    private readonly Solution?[] _lastSolutions = new Solution?[folds.Count];
    private readonly List<CrossValidationPoint> _points = [];
    private readonly List<double> _losses = [];
    private int _unconverged;

    /// <summary>Searches each L1 ratio on the same folds, and returns the model that the best curve selects.</summary>
    public static IFittedTransformer Fit(FitSession session, CrossValidationOptions options)
    {
        var folds = new Folds(session.Data.Rows, session.Family.Labels, options, options.Seed ?? session.Host.Seed);
        IReadOnlyList<double> ratios = options.L1Ratios ?? [options.Path.L1Ratio];
        CrossValidation[] searches = [.. ratios.Select(ratio => new CrossValidation(session, options, folds, ratio))];
        CrossValidationCurve[] curves = Array.ConvertAll(searches, search => search.Search());
        Array.ForEach(curves, each => each.Searched = curves);
        CrossValidationCurve curve = curves.MinBy(each => each.ErrorOf(each.Best))!;

        List<string> warnings = searches[Array.IndexOf(curves, curve)].Review(curve);
        session.Host.Warn([.. FitWarnings.ForPath([.. curve.Points.Select(point => point.Fit)]), .. warnings]);
        TrainingReport report = curve.Selected.Fit.Report.Copy();
        report.Warnings = [.. report.Warnings, .. warnings];
        report.Elapsed = session.Data.Rows.Workspace.Elapsed;
        IFittedTransformer model = curve.Selected.Fit.ToFitted(report);
        model.Attach(curve);
        return model;
    }

    private CrossValidationCurve Search()
    {
        using PathSolver whole = session.CreatePathSolver(session.Data, l1Ratio);
        CrossValidationCurve curve = AddPoints(whole, session.StrengthsOf(whole));
        for (int round = 0; round < MostExtensions && ShouldGoOn(curve); round++)
            curve = AddPoints(whole, NextStrengths());
        return curve;
    }

    private static CrossValidationPoint Summarise(PathPoint point, double[] values, double[] weights)
    {
        double mean = Vectors.Dot(values, weights) / weights.Sum();
        double variance = values.Zip(weights, (value, weight) => weight * (value - mean) * (value - mean)).Sum() / weights.Sum();
        return new CrossValidationPoint(point, mean, Math.Sqrt(variance / (values.Length - 1)));
    }

    private CrossValidationCurve AddPoints(PathSolver whole, double[] strengths)
    {
        PathPoint[] fits = session.FitPoints(whole, strengths);
        double[] weights = new double[folds.Count];
        var results = new (double Metric, double Loss)[folds.Count][];
        for (int fold = 0; fold < folds.Count; fold++)
            results[fold] = ScoreFold(fold, strengths, out weights[fold]);
        for (int i = 0; i < fits.Length; i++)
        {
            _points.Add(Summarise(fits[i], [.. results.Select(fold => fold[i].Metric)], weights));
            _losses.Add(Summarise(fits[i], [.. results.Select(fold => fold[i].Loss)], weights).Mean);
        }

        return new CrossValidationCurve(options, l1Ratio, [.. _points]);
    }

    private (double Metric, double Loss)[] ScoreFold(int fold, double[] strengths, out double weight)
    {
        RowSet rows = session.Data.Rows;
        Arena arena = rows.Workspace.Arena;
        ArenaMark before = arena.Mark();
        RowChunk[] kept = [.. rows.Chunks.Select((chunk, c) => chunk.Reweight(folds.Kept(fold, c), arena))];
        var heldOut = new HeldOutRows(session.Data, (chunk, row) => folds.HeldOut(fold, chunk, row));
        weight = heldOut.Weight;
        var training = new TrainingSet(rows.With(kept, rows.Width), session.Data.Loss);
        using PathSolver solver = session.CreatePathSolver(training, l1Ratio);
        if (_lastSolutions[fold] is { } last)
            solver.Resume(last, strengths[0]);

        List<(double, double)> results = [];
        foreach (Solution solution in solver.Solve(strengths))
        {
            _unconverged += solution.StopReason == StopReason.Converged ? 0 : 1;
            _lastSolutions[fold] = solution;
            (double loss, double metric) = heldOut.Measure(solution.Coefficients, options.Metric);
            results.Add((metric, loss));
        }

        arena.Rewind(before);
        return [.. results];
    }

    private bool ShouldGoOn(CrossValidationCurve curve) =>
        !options.Path.HasFixedRange && _points.Count > 1 && !session.Data.Rows.Workspace.IsOutOfTime
        && curve.Best.Fit.Strength < TurningFactor * _points[^1].Fit.Strength && !IsLevel();

    private bool IsLevel()
    {
        CrossValidationPoint last = _points[^1];
        CrossValidationPoint earlier =
            _points.LastOrDefault(point => point.Fit.Strength >= ExtensionFactor * last.Fit.Strength, _points[0]);
        return Math.Abs(last.Mean - earlier.Mean) <= LevelGain * Math.Abs(_points[0].Mean);
    }

    /// <summary>Weaker strengths, at the spacing that the path has had.</summary>
    private double[] NextStrengths()
    {
        double last = _points[^1].Fit.Strength;
        double spacing = _points[^2].Fit.Strength / last;
        int count = (int)Math.Ceiling(Math.Log(ExtensionFactor) / Math.Log(spacing));
        return [.. Enumerable.Range(1, count).Select(step => last / Math.Pow(spacing, step))];
    }

    private List<string> Review(CrossValidationCurve curve)
    {
        List<string> warnings = [];
        if (folds.Warning is { } heavyRows)
            warnings.Add(heavyRows);
        if (_unconverged > 0)
        {
            warnings.Add(
                $"{_unconverged} of the {_points.Count * folds.Count} fits on folds did not converge, so the curve is approximate. " +
                "Raise MaximumNumberOfIterations or TimeLimit.");
        }

        if (_points.Count > 1 && DescribeChoice(curve) is { } choice)
            warnings.Add(choice);
        return warnings;
    }

    private string? DescribeChoice(CrossValidationCurve curve)
    {
        if (curve.Best == _points[^1] && (options.Path.HasFixedRange || !IsLevel()))
        {
            return "The weakest penalty on the path was the best, so a weaker one may be better still. " +
                "Lower Path.SmallestStrengthRatio or Path.Strengths, or leave both unset.";
        }

        if (curve.Best == _points[0] && options.Path.Strengths is not null)
            return "The strongest penalty on the path was the best, so a stronger one may be better still. Raise Path.Strengths.";
        if (curve.Best == _points[0] || curve.Selected.Fit.Report.NonZeroWeightCount == 0)
        {
            return "No penalty did clearly better on the held-out rows than the strongest, so the model uses next to nothing of the " +
                "features.";
        }

        // The area under the curve sees only the order of the scores, which a penalty can shrink to nothing.
        double selectedLoss = _losses[_points.IndexOf(curve.Selected)];
        if (options.Metric == CrossValidationMetric.AreaUnderRocCurve && selectedLoss > (_losses[0] + _losses.Min()) / 2)
        {
            return "The chosen penalty ranks the rows best, but its probabilities and predicted labels are far worse than another's. " +
                "If you need those, set Metric to LogLoss.";
        }

        return null;
    }
}
