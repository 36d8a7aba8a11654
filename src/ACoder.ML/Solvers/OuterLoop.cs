using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Minimises the logistic loss plus a penalty: certify the point, have a subproblem solved around it, and step towards
/// that solution. It stops when the duality gap of the single-precision model is within the tolerance of the objective.
/// </summary>
internal sealed class OuterLoop : IDisposable
{
    private const int MostHalvings = 30;
    private const int MostIdleSteps = 6;

    private readonly TrainingSet _data;
    private readonly SolverSettings _settings;
    private readonly Workspace _workspace;
    private readonly StepPlanner _planner;
    private Iterate _current;
    private Iterate _trial;
    private bool _wasLastStepFlat;
    private RowSpace? _rowSpace;
    private OuterLoop? _rowSpaceLoop;

    public OuterLoop(TrainingSet data, SolverSettings settings)
    {
        (_data, _settings, _workspace) = (data, settings, data.Rows.Workspace);
        _planner = new StepPlanner(data, settings);
        (_current, _trial) = (new Iterate(data.Rows, _workspace.Arena), new Iterate(data.Rows, _workspace.Arena));
        _current.Point.Bias = data.NullBias;
        _current.Evaluate();
    }

    /// <summary>Solves from wherever the last call ended.</summary>
    public Solution Solve(Penalty penalty)
    {
        var certificate = new Certificate(_data, penalty, _settings.Tolerance);
        Solution? head = SolveInRowSpace(penalty);
        List<TrainingProgress> history = head is null ? [] : [.. head.History.AsSpan(..^1)];
        long innerBefore = _planner.InnerIterations - (head?.InnerIterations ?? 0);
        double objective = _current.Loss + penalty.Value(_current.Weights), leastExcess = double.PositiveInfinity, lastObjective = objective;
        using PublishedStepper? published = _settings.Form == SolverForm.Tuned ? null : new PublishedStepper(_data, penalty, _current.Point, _settings);
        RoundedModel? model;
        StopReason? reason;
        for (int iteration = history.Count, idleSteps = 0; ; iteration++)
        {
            certificate.Update(_current, objective);
            history.Add(new TrainingProgress(iteration, objective, certificate.GapAt(objective), _workspace.Elapsed));
            if (iteration != head?.History[^1].Iteration)
                _settings.Progress?.Report(history[^1]);
            _workspace.Cancellation.ThrowIfCancellationRequested();

            bool gained = published is not null && idleSteps == 0 || certificate.Excess < 0.9 * leastExcess || objective < lastObjective * (1 - 1e-11);
            (idleSteps, leastExcess, lastObjective) = (gained ? 0 : idleSteps + 1, Math.Min(leastExcess, certificate.Excess), objective);

            model = certificate.Excess <= 1 ? Round(penalty) : null;
            reason = _data.FitIntercept && !_data.HasBothClasses ? StopReason.SingleClass
                : certificate.IsSeparated(_current, objective) ? StopReason.Separable
                : model is not null && certificate.Accepts(model, objective) ? StopReason.Converged
                : ReasonToGiveUp(certificate, iteration, idleSteps);
            if (reason is not null)
                break;
            if (!(published is null ? Step(penalty, certificate, ref objective) : Step(penalty, published, ref objective)))
                idleSteps = MostIdleSteps;
        }

        model ??= Round(penalty);
        return new Solution(model.Weights, model.Bias, model.Objective, certificate.GapAt(model.Objective), reason.Value)
        {
            Route = _planner.Route == SolverRoute.Automatic ? head?.Route ?? _planner.Route : _planner.Route,
            HasFlatDirection = !certificate.HasGap && _wasLastStepFlat,
            NonZeroCount = model.NonZeroCount,
            InnerIterations = published is null ? _planner.InnerIterations - innerBefore : history.Count - 1,
            History = [.. history],
        };
    }

    /// <summary>Moves to the given point, unless the current one is better.</summary>
    public void Offer(ReadOnlySpan<double> weights, double bias, Penalty penalty)
    {
        _trial.Weights.CopyFrom(weights);
        _trial.Point.Bias = _data.FitIntercept ? bias : 0;
        _trial.Evaluate();
        if (_trial.Loss + penalty.Value(_trial.Weights) < _current.Loss + penalty.Value(_current.Weights))
            (_current, _trial) = (_trial, _current);
    }

    public void Dispose()
    {
        _planner.Dispose();
        _rowSpaceLoop?.Dispose();
    }

    /// <summary>Where it pays, solves a smaller form of the problem first. The result is then certified on the real one.</summary>
    private Solution? SolveInRowSpace(Penalty penalty)
    {
        if (!penalty.IsPlainRidge || !_data.HasBothClasses || _settings.Route != SolverRoute.Automatic || !RowSpace.Suits(_data))
            return null;
        _rowSpace ??= new RowSpace(_data.Rows);
        _rowSpaceLoop ??= new OuterLoop(new TrainingSet(_rowSpace.Rows, _data.FitIntercept), _settings with { Tolerance = 0.8 * _settings.Tolerance });
        Solution solution = _rowSpaceLoop.Solve(Penalty.Uniform(_rowSpace.Rows.Width, 0, penalty.L2[0], _workspace.Arena));
        Offer(_rowSpace.ToOriginal(_rowSpaceLoop._current.Weights), _rowSpaceLoop._current.Point.Bias, penalty);
        return solution;
    }

    private RoundedModel Round(Penalty penalty) => new(_data, penalty, _current, _trial);

    private StopReason? ReasonToGiveUp(Certificate certificate, int iteration, int idleSteps)
    {
        if (idleSteps >= MostIdleSteps || certificate.Excess < 0.01)
            return StopReason.PrecisionLimit;
        if (iteration >= _settings.MaximumIterations)
            return StopReason.IterationLimit;
        return _workspace.IsOutOfTime ? StopReason.TimeLimit : null;
    }

    /// <summary>Runs one iteration of a published form, which is not monotone, and keeps the best point seen.</summary>
    private bool Step(Penalty penalty, PublishedStepper published, ref double objective)
    {
        if (published.Step() is not { } result)
            return false;
        foreach (double[] point in new[] { result.V, result.Y })
            Offer(point.AsSpan(0, _data.Width), point[^1], penalty);
        objective = _current.Loss + penalty.Value(_current.Weights);
        return true;
    }

    /// <summary>Takes one outer step, and returns false if there is none left to try.</summary>
    private bool Step(Penalty penalty, Certificate certificate, ref double objective)
    {
        (double excess, bool hasGap) = (certificate.Excess, certificate.HasGap);

        // With L2 the gap falls as the square of the gradient; otherwise in proportion.
        double enough = 0.5 * (penalty.L2[0] > 0 ? 1 / Math.Sqrt(excess) : 1 / excess);
        (WorkingVariables variables, NativeVector solution) = _planner.Solve(penalty, _current, enough);

        double fraction = 1;
        for (int attempt = 0; attempt < MostHalvings; attempt++)
        {
            double slope = variables.Move(solution, fraction, _trial.Point);
            double penaltyChange = penalty.Change(_current.Weights, _trial.Weights), predicted = slope + penaltyChange;
            if (!(predicted < 0))
                break;

            _trial.Evaluate();
            double bend = Bend(), change = _trial.Loss - _current.Loss + penaltyChange;

            // A change too small to see in the losses is taken from the gradients, by the trapezoid rule.
            if (Math.Abs(change) < 1e-12 * objective)
                change = predicted + bend / 2;
            if (change <= 0.01 * predicted)
            {
                _planner.Review(Math.Sqrt(Math.Max(bend, 0) / _trial.Curvature), fraction * change / predicted, _trial.Curvature);
                _wasLastStepFlat = !hasGap && IsFlat(bend);
                (_current, _trial) = (_trial, _current);
                objective = _current.Loss + penalty.Value(_current.Weights);
                return true;
            }

            double best = predicted / (2 * (predicted - change));
            fraction *= double.IsNaN(best) ? 0.1 : Math.Clamp(best, 0.1, 0.6);
        }

        return _planner.Review(0, 0, _current.Curvature);
    }

    /// <summary>Whether the step moved some weight a good way and met almost no curvature.</summary>
    private bool IsFlat(double bend)
    {
        double longest = 0;
        for (int j = 0; j < _data.Width; j++)
            longest = Math.Max(longest, Math.Pow(_trial.Weights[j] - _current.Weights[j], 2) * _data.Variances[j]);
        return longest > 1e-5 && bend < 1e-6 * longest;
    }

    /// <summary>⟨∇f(trial) − ∇f(current), trial − current⟩: the curvature-weighted sum of the squared changes of score.</summary>
    [MethodImpl(Compile.Hot)]
    private double Bend()
    {
        Iterate from = _current, to = _trial;
        double bend = (to.BiasGradient - from.BiasGradient) * (to.Point.Bias - from.Point.Bias);
        for (int j = 0; j < _data.Width; j++)
            bend += (to.Gradient(j) - from.Gradient(j)) * (to.Weights[j] - from.Weights[j]);
        return bend;
    }
}
