using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>One reading of the data, and the way from there to transformers. All of a fit's state lives here.</summary>
internal sealed class FitSession : IDisposable
{
    private readonly ModelFactory _factory;
    private readonly TrainingInput _input;
    private readonly PathOptions? _path;
    private readonly LabelClasses? _classes;
    private readonly LinearScore[]? _start;
    private readonly List<string> _inputWarnings;

    public FitSession(MLNetHost host, FitRequest request, IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        LinearTrainerOptions options = request.Options;
        Host = host;
        Options = options;
        Family = request.Family;
        _path = request.Path;
        _start = request.Start;
        Settings = new SolverSettings
        {
            Tolerance = options.ConvergenceTolerance,
            MaximumIterations = options.MaximumNumberOfIterations
            ?? (options.Own.Form == SolverForm.Tuned ? SolverSettings.UsualIterations : SolverSettings.UsualPublishedIterations),
            Form = options.Own.Form,
            Lipschitz = options.Own.LipschitzConstant,
            Route = options.Own.Form != SolverForm.Tuned ? SolverRoute.Direct
                : options.Route == SolverRoute.Direct ? SolverRoute.Columns : options.Route,
            IsVarianceReduced = request.IsVarianceReduced,
            Blocks = options.NumberOfBlocks,
            BatchSize = options.BatchSize,
            InnerSteps = options.StepsPerEpoch,
            SamplesRows = request.IsVarianceReduced || options.AllowVarianceReduction,
            Seed = request.IsVarianceReduced ? host.Seed : 0,
            Progress = options.Progress,
        };

        if (options.NumberOfThreads != 1)
            EarlyCompilation.Start(Family.LossType, hasScores: Family.Labels == LabelKind.Class);
        _input = new TrainingInput(host, input, request);
        try
        {
            _classes = Family.Labels == LabelKind.Binary ? LabelClasses.Of(_input.Columns.Label) : null;
            _inputWarnings = [.. _input.Plan.Warnings, .. FitWarnings.ForInput(request, _classes, _input.Skipped)];
            _inputWarnings.AddRange(_input.Classes?.Warnings ?? []);
            _factory = new ModelFactory(host, Family, input.Schema, _input);
            Data = new TrainingSet(_input.Rows, _input.Loss);
            _inputWarnings.AddRange(IdleOptions.Describe(request, Data, Settings));
        }
        catch
        {
            _input.Dispose();
            throw;
        }
    }

    public MLNetHost Host { get; }

    public Family Family { get; }

    public LinearTrainerOptions Options { get; }

    public SolverSettings Settings { get; }

    public TrainingSet Data { get; }

    public IFittedTransformer Fit()
    {
        double l1 = Options.L1Regularization;
        double l2 = Options.L2Regularization ?? 1 / Data.Rows.TotalWeight;
        bool isUnpenalised = l1 == 0 && l2 == 0;
        HashSet<int> references = isUnpenalised
            ? ReferenceLevels.Hold(_input.Plan, _input.Columns.Features, Data.Rows, Options.FitIntercept) : [];
        PenaltyShape shape = ShapeOf(Data);
        Penalty penalty = shape.At(l1, l2);
        using var loop = new OuterLoop(Data, Settings);
        if (_start is not null)
            loop.Points.Offer(_factory.ToCoefficients(_start), penalty);

        Solution solution = loop.Solve(penalty);

        // The exact weights of compacted columns are not the user's.
        solution = _input.Map is null ? solution : solution with { Optimum = null };
        List<string> warnings = WarningsFor(solution, chosenL1: l1);
        if (Options.L2Regularization is null && DefaultRidge.Review(solution, Data, loop, shape, l1, Settings) is { } ridge)
            warnings.Add(ridge);

        var inference = Inference.Of(solution, ObjectionToErrors(), Data, _input.Plan.Fixed.Keys, references);
        if (inference.WhyNoErrors is null)
            inference.Fit = new GoodnessOfFit(Data, solution.Optimum!.Objective, NullLoss(), inference.Rank);
        TrainingReport report = Report(solution, l1, l2, warnings);
        Host.Warn(report.Warnings);
        return _factory.Create(solution.Coefficients, report, inference);
    }

    public PathPoint[] FitPath()
    {
        using PathSolver solver = CreatePathSolver(Data, _path!.L1Ratio);
        PathPoint[] points = FitPoints(solver, StrengthsOf(solver));
        Host.Warn(FitWarnings.ForPath(points));
        return points;
    }

    public PathSolver CreatePathSolver(TrainingSet data, double l1Ratio) => new(data, ShapeOf(data), Settings, l1Ratio);

    public double[] StrengthsOf(PathSolver solver)
    {
        if (_path!.Strengths is { } given)
            return [.. given];
        PathRange range = solver.FindRange();
        return _path.StrengthsFrom(range.Largest, _path.SmallestStrengthRatio ?? range.Ratio);
    }

    public PathPoint[] FitPoints(PathSolver solver, double[] strengths) =>
        [.. solver.Solve(strengths).Zip(strengths, (solution, strength) =>
    {
        List<string> warnings = WarningsFor(solution, chosenL1: null);
        TrainingReport report = Report(solution, solver.L1Ratio * strength, (1 - solver.L1Ratio) * strength, warnings);
        return Family.CreatePoint(strength, solution, report, _factory);
    })];

    public void Dispose() => _input.Dispose();

    private PenaltyShape ShapeOf(TrainingSet data) => _input.Map is not { } map ? _input.Plan.Shape(data)
        : new PenaltyShape(data.Width, data.Rows.Workspace.Arena, map.PenaltyFactors, scores: data.Scores);

    private double NullLoss()
    {
        using var loop = new OuterLoop(Data, Settings.ForOwnUse());
        if (_input.Plan.Fixed.Values.Any(weight => weight != 0))
            loop.Solve(_input.Plan.NullModel(Data.Rows.Workspace.Arena));
        return loop.Points.Current.Loss;
    }

    private string? ObjectionToErrors()
    {
        if (Options.HasBounds)
            return "the weights are bounded, so their errors are not normal.";
        if (Options.Own.BalanceClasses || Options.Own.PositiveInstanceWeight != 1)
            return "the classes are reweighted, so the objective is not the data's likelihood.";
        return Options.Own.ComputeStandardErrors ? null : "the option ComputeStandardErrors is off.";
    }

    private List<string> WarningsFor(Solution solution, double? chosenL1) => [
        .. _inputWarnings,
        .. FitWarnings.For(solution, Data, solution.NonZeroWeights(Data.Layout) == 0 ? chosenL1 : null, Settings.Tolerance, _input.Columns),
    ];

    private TrainingReport Report(Solution solution, double l1, double l2, List<string> warnings) => new()
    {
        StopReason = solution.StopReason,
        Objective = solution.Objective,
        DualityGap = solution.Gap,
        L1Regularization = l1,
        L2Regularization = l2,
        PositiveClass = _classes?.PositiveName ?? "",
        Scores = Data.Scores,
        Route = Options.Route == SolverRoute.Direct ? SolverRoute.Direct : solution.Route,
        Storage = _input.Storage,
        InnerIterations = solution.InnerIterations,
        VarianceReducedIterations = solution.VarianceReducedSteps,
        DataPasses = 1 + Data.Rows.Passes + _input.EarlierPasses,
        RowCount = (long)Data.Rows.Shape.Rows,
        SkippedRows = _input.Skipped.Count,
        FeatureCount = _input.Columns.Width,
        NonZeroWeightCount = _factory.CountNonZero(solution),
        Elapsed = Data.Rows.Workspace.Elapsed,
        History = solution.History,
        Warnings = warnings,
    };
}
