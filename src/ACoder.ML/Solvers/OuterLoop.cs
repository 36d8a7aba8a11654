using ACoder.ML.Kernels;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>
/// Minimises the logistic loss plus a penalty: certify the point, have a subproblem solved around it, and step towards
/// that solution. It stops when the duality gap of the single-precision model is within the tolerance of the objective.
/// </summary>
internal sealed class OuterLoop : IDisposable
{
    private const int MostIdleSteps = 6;

    private readonly TrainingSet _data;
    private readonly SolverSettings _settings;
    private readonly Workspace _workspace;
    private readonly StepPlanner _planner;
    private Iterate _trial;
    private bool _wasLastStepFlat;
    private (RowSpace Space, PenaltyShape Shape, OuterLoop Loop)? _reduced;

    public OuterLoop(TrainingSet data, SolverSettings settings)
    {
        (_data, _settings, _workspace) = (data, settings, data.Rows.Workspace);
        _planner = new StepPlanner(data, settings);
        (Current, _trial) = (new Iterate(data.Rows, _workspace.Arena), new Iterate(data.Rows, _workspace.Arena));
        Current.Point.Bias = data.NullBias;
        Current.Evaluate();
    }

    /// <summary>The best point so far, evaluated.</summary>
    public Iterate Current { get; private set; }

    /// <summary>Room to put weights together for <see cref="Offer"/>.</summary>
    public NativeVector Spare => _trial.Weights;

    /// <summary>Solves from wherever the last call ended. Other settings may change only when to stop, and the form.</summary>
    public Solution Solve(Penalty penalty, SolverSettings? settings = null)
    {
        settings ??= _settings;
        if (!IsFeasible(penalty))
            Offer(Current.Weights, Current.Point.Bias, penalty);
        Solution? head = SolveInRowSpace(penalty);
        List<TrainingProgress> history = [];
        long innerBefore = _planner.InnerIterations - (head?.InnerIterations ?? 0);
        using PublishedStepper? published = settings.Form == SolverForm.Tuned ? null : new PublishedStepper(_data, penalty, Current.Point, settings);

        var certificate = new Certificate(_data, penalty, settings.Tolerance);
        double leastExcess = double.PositiveInfinity, lastObjective = double.PositiveInfinity;
        bool canStep = true;
        _wasLastStepFlat = false;
        for (int iteration = head?.History[^1].Iteration ?? 0, idleSteps = 0; ; iteration++)
        {
            double objective = ObjectiveAt(Current, penalty);
            certificate.Update(Current, objective, _trial);
            while (history.Count <= iteration)
            {
                // Steps on the rotated rows take their gaps from the real ones, since the rotation was rounded.
                TrainingProgress entry = history.Count < iteration ? head!.History[history.Count] : new(iteration, objective, null, _workspace.Elapsed);
                history.Add(entry with { DualityGap = certificate.GapAt(entry.Objective) });
                settings.Progress?.Report(history[^1]);
            }

            _workspace.Cancellation.ThrowIfCancellationRequested();

            // The published forms are not monotone, so only their own end stops them early.
            bool hasGained = published is not null || certificate.Excess < 0.9 * leastExcess || objective < lastObjective * (1 - 1e-11) || _planner.HasGained;
            bool isRunningOff = certificate.HasGap && _wasLastStepFlat && lastObjective - objective < 1e-13 * objective;
            (idleSteps, leastExcess, lastObjective) = (hasGained ? 0 : idleSteps + 1, Math.Min(leastExcess, certificate.Excess), objective);

            RoundedModel? model = certificate.Excess <= 1 ? Round(penalty) : null;
            StopReason? reason = _data.FitIntercept && !_data.HasBothClasses ? StopReason.SingleClass
                : certificate.IsSeparated(Current, objective) ? StopReason.Separable
                : model is not null && certificate.Accepts(model, objective) ? StopReason.Converged
                : isRunningOff ? StopReason.Separable
                : !canStep || idleSteps >= MostIdleSteps || certificate.Excess < 0.01 ? StopReason.PrecisionLimit
                : iteration >= settings.MaximumIterations ? StopReason.IterationLimit
                : _workspace.IsOutOfTime ? StopReason.TimeLimit
                : null;
            if (reason is not null)
            {
                model ??= Round(penalty);
                return new Solution(model.Weights, model.Bias, model.Objective, certificate.GapAt(model.Objective), reason.Value)
                {
                    Route = _planner.Route == SolverRoute.Automatic ? head?.Route ?? SolverRoute.Direct : _planner.Route,
                    HasFlatDirection = !certificate.HasGap && _wasLastStepFlat,
                    NonZeroCount = model.NonZeroCount,
                    InnerIterations = published is null ? _planner.InnerIterations - innerBefore : iteration,
                    History = [.. history],
                };
            }

            if (published is null)
                Step(penalty, certificate);
            else
                canStep = Step(penalty, published);
        }
    }

    /// <summary>Moves to the nearest allowed point to the given one, unless the current point is allowed and better.</summary>
    [MethodImpl(Compile.Hot)]
    public void Offer(ReadOnlySpan<double> weights, double bias, Penalty penalty)
    {
        NativeVector offered = _trial.Weights;
        offered.CopyFrom(weights);

        // Where the current point is allowed, so is every weight that it shares.
        bool isFeasible = IsFeasible(penalty);
        for (int j = 0; (j = isFeasible ? Vectors.NextDifference(offered, Current.Weights, j) : j) < offered.Length; j++)
        {
            // A column that cannot lower the loss goes to its rest, and the bias takes up every such change.
            double allowed = _data.Variances[j] == 0 ? penalty.Rest(j) : penalty.Bounds?.Clamp(j, offered[j]) ?? offered[j];
            bias += _data.Means[j] * (offered[j] - allowed);
            offered[j] = allowed;
        }

        _trial.Point.Bias = _data.FitIntercept ? bias : 0;
        _trial.Evaluate();
        if (ObjectiveAt(_trial, penalty) < ObjectiveAt(Current, penalty) || !isFeasible)
            (Current, _trial) = (_trial, Current);
    }

    public void Dispose()
    {
        _planner.Dispose();
        _reduced?.Loop.Dispose();
    }

    private static double ObjectiveAt(Iterate at, Penalty penalty) => at.Loss + penalty.Value(at.Weights);

    private bool IsFeasible(Penalty penalty) => penalty.Bounds?.Contains(Current.Weights) ?? true;

    private RoundedModel Round(Penalty penalty) => new(_data, penalty, Current, _trial);

    /// <summary>Where it pays, solves a smaller form of the problem first. The result is then certified on the real one.</summary>
    private Solution? SolveInRowSpace(Penalty penalty) =>
        penalty.IsPlainRidge && _data.HasBothClasses && _settings.Route == SolverRoute.Automatic && RowSpace.Suits(_data) ? SolveReduced(penalty) : null;

    private Solution SolveReduced(Penalty penalty)
    {
        if (_reduced is null)
        {
            var rotation = new RowSpace(_data.Rows);
            var rotated = new TrainingSet(rotation.Rows, _data.FitIntercept);
            _reduced = (rotation, new PenaltyShape(rotated), new OuterLoop(rotated, _settings with { Tolerance = 0.8 * _settings.Tolerance, Progress = null }));
        }

        (RowSpace space, PenaltyShape shape, OuterLoop loop) = _reduced.Value;
        Solution solution = loop.Solve(shape.At(0, penalty.L2[0]));
        space.ToOriginal(loop.Current.Weights, Spare);
        Offer(Spare, loop.Current.Point.Bias, penalty);
        return solution;
    }

    /// <summary>Runs one iteration of a published form, and keeps the best point seen.</summary>
    private bool Step(Penalty penalty, PublishedStepper published)
    {
        if (published.Step() is not { } result)
            return false;
        foreach (double[] point in new[] { result.V, result.Y })
            Offer(point.AsSpan(0, _data.Width), point[^1], penalty);
        return true;
    }

    private void Step(Penalty penalty, Certificate certificate)
    {
        // With L2 the gap falls as the square of the gradient; otherwise in proportion.
        double enough = 0.5 / (Vectors.Sum(penalty.L2) > 0 ? Math.Sqrt(certificate.Excess) : certificate.Excess);
        (WorkingVariables variables, NativeVector solution) = _planner.Solve(penalty, Current, enough);
        if (LineSearch.Run(_planner, variables, solution, penalty, Current, _trial) is not { } step)
        {
            _planner.Fail(Current.Curvature);
            return;
        }

        _planner.Review(Math.Sqrt(step.Bend / _trial.Curvature), step.Quality, _trial.Curvature);
        _wasLastStepFlat = step.Bend < 1e-6 && !(penalty.IsUniform && certificate.HasGap) && IsFlat(penalty, step.Bend);
        (Current, _trial) = (_trial, Current);
    }

    /// <summary>Whether the step moved some unpenalised weight a good way and met almost no curvature.</summary>
    private bool IsFlat(Penalty penalty, double bend)
    {
        double longest = 0;
        for (int j = 0; j < _data.Width; j++)
            longest = Math.Max(longest, penalty.IsFree(j) ? Math.Pow(_trial.Weights[j] - Current.Weights[j], 2) * _data.Variances[j] : 0);
        return longest > 1e-5 && bend < 1e-6 * longest;
    }
}
