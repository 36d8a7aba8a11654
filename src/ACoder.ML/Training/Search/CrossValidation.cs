using ACoder.ML.Kernels;
using ACoder.ML.Solvers;
using ACoder.ML.Storage;

namespace ACoder.ML.Training.Search;

/// <summary>Searches the strengths of one L1 ratio on held-out folds.</summary>
internal sealed class CrossValidation
{
    private readonly FitSession _session;
    private readonly CrossValidationOptions _options;
    private readonly Folds _folds;
    private readonly Recipe _recipe;
    private readonly StrengthSearch _search;
    private readonly PathHistory[] _histories;

    private CrossValidation(FitSession session, CrossValidationOptions options, Folds folds, double l1Ratio)
    {
        _session = session;
        _options = options;
        _folds = folds;
        _recipe = new Recipe(session.Data.Loss, session.Plan, session.Settings, l1Ratio);
        PathRange range;
        using (Branch whole = Branch.Whole(_recipe, Rows))
            range = whole.Solver.FindRange();

        using var fits = new FoldFits(session.Data, _recipe, options, folds, Budget);
        _search = new StrengthSearch(fits, l1Ratio);
        if (options.Path.IsStated)
            _search.Follow(options.Path.Strengths ?? options.Path.StrengthsIn(range.ForSearch), options.Path.HasFixedRange, range.Empty);
        else
            _search.Explore(range.Heavy, range.Empty);
        _histories = fits.Histories;
    }

    private RowSet Rows => _session.Data.Rows;

    /// <summary>Each L1 ratio has an equal share of the spare memory.</summary>
    private long Budget => Rows.SpareBudget / (_options.L1Ratios?.Count ?? 1);

    private Trial Selected => _options.UseOneStandardErrorRule ? _search.WithinOneError : _search.Best;

    /// <summary>Searches each L1 ratio on the same folds, and returns the model that the best curve selects.</summary>
    public static IFittedTransformer Fit(FitSession session, CrossValidationOptions options)
    {
        ClassCensus? classes = session.Results.Factory.Classes;
        var folds = new Folds(session.Data.Rows, session.Family.Labels, classes, options, options.Seed ?? session.Host.Seed);
        CrossValidation[] searches =
            [.. (options.L1Ratios ?? [options.Path.L1Ratio]).Select(ratio => new CrossValidation(session, options, folds, ratio))];
        CrossValidation best = searches.MinBy(search => search._search.Best.Error)!;
        var late = new Lazy<LateFits>(() => new LateFits(session.Data.Rows, session.Results));
        CrossValidationCurve[] curves = Array.ConvertAll(searches, search => search.Draw(search == best, late));
        Array.ForEach(curves, each => each.Searched = curves);
        CrossValidationCurve curve = curves[Array.IndexOf(searches, best)];

        if (options.ChooseThresholds)
        {
            float[] thresholds = Thresholds.Choose(session.Data, best._recipe, folds, best._histories, best.Selected.Strength);
            curve.Selected.Fit.Thresholds = thresholds;
            curve.Thresholds = Enumerable.Range(0, thresholds.Length).DistinctBy(classes!.NameOf)
                .ToDictionary(classes.NameOf, k => Exponentials.Sigmoid(thresholds[k]));
        }

        TrainingReport report = curve.Selected.Fit.Report.Copy();
        bool ranOutOfTime = searches.Any(search => search._search.RanOutOfTime);
        report.Warnings = [.. report.Warnings, .. best.Review(ranOutOfTime, isEmpty: report.NonZeroWeightCount == 0)];
        report.Elapsed = session.Data.Rows.Workspace.Elapsed;
        session.Host.Warn(report.Warnings);
        IFittedTransformer model = curve.Selected.Fit.ToFitted(report);
        model.Attach(curve);
        return model;
    }

    /// <summary>Stated points are all fitted now, if there is time. Of the others, only the one that becomes the model is.</summary>
    private CrossValidationCurve Draw(bool isBest, Lazy<LateFits> late)
    {
        List<Trial> trials = [.. _search.Trials];
        var points = new PathPoint?[trials.Count];
        if (_options.Path.IsStated)
        {
            using Branch whole = Branch.Whole(_recipe, Rows);
            var walk = new PathWalk(_session, whole.Solver, Budget / 2);
            for (int i = 0; i < points.Length && !Rows.Workspace.IsOutOfTime; i++)
                points[i] = walk.Fit(trials[i].Strength) is { Report.StopReason: not StopReason.TimeLimit } point ? point : null;
        }

        int selected = trials.IndexOf(Selected);
        if (isBest)
            points[selected] ??= FitSelected();
        CrossValidationPoint PointAt(Trial trial, int i) => new(
            points[i] ?? _session.Results.Publish(trial.Strength, late.Value.Promise(_recipe, trial.Strength)),
            _options.Sign * trial.Error,
            trial.StandardError)
        {
            NonZeroWeightsInFolds = points[i] is null ? _session.Results.Factory.CountNonZero(trial.NonZeroWeights) : null,
        };
        return new CrossValidationCurve(
            _options, _recipe.L1Ratio, [.. trials.Select(PointAt)], trials.IndexOf(_search.Best), trials.IndexOf(_search.WithinOneError));
    }

    private PathPoint FitSelected()
    {
        double strength = Selected.Strength;
        using Branch whole = Branch.Whole(_recipe, Rows);
        FittedPoint point = _session.Results.Point(whole.Solver, strength, whole.Solver.Solve(strength, _histories));
        return _session.Results.Publish(strength, new(point));
    }

    private IEnumerable<string> Review(bool ranOutOfTime, bool isEmpty)
    {
        IReadOnlyList<Trial> trials = _search.Trials;
        if (_folds.Warning is { } heavyRows)
            yield return heavyRows;
        if (ranOutOfTime)
        {
            yield return Invariant(
                $"The search reached its time limit after {trials.Count} strengths, and took the best so far. Raise TimeLimit.");
            yield break;
        }

        if (trials.Sum(trial => trial.Unconverged) is > 0 and int unconverged)
        {
            yield return $"{unconverged} of the {trials.Count * _folds.Count} fits on folds did not converge, so the curve is " +
                "approximate. Raise MaximumNumberOfIterations or TimeLimit.";
        }

        if (trials.Count > 1 && DescribeChoice(trials, isEmpty) is { } choice)
            yield return choice;
    }

    private string? DescribeChoice(IReadOnlyList<Trial> trials, bool isEmpty)
    {
        Trial best = _search.Best;
        if (best == trials[^1] && _options.Path.HasFixedRange)
        {
            return "The weakest penalty on the path was the best, so a weaker one may be better still. " +
                "Lower Path.SmallestStrengthRatio or Path.Strengths, or leave both unset.";
        }

        if (best == trials[0] && _options.Path.Strengths is not null)
            return "The strongest penalty on the path was the best, so a stronger one may be better still. Raise Path.Strengths.";
        if (best == trials[0] || isEmpty)
        {
            return "No penalty did clearly better on the held-out rows than the strongest, so the model uses next to nothing of the " +
                "features.";
        }

        // The area under the curve sees only the order of the scores, which a penalty can shrink to nothing.
        if (_options.Metric == CrossValidationMetric.AreaUnderRocCurve
            && Selected.Loss > (trials[0].Loss + trials.Min(trial => trial.Loss)) / 2)
        {
            return "The chosen penalty ranks the rows best, but its probabilities and predicted labels are far worse than another's. " +
                "If you need those, set Metric to LogLoss.";
        }

        return null;
    }
}
