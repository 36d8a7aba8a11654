using ACoder.ML.Data;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Kernels;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;
using Microsoft.ML;

namespace ACoder.ML.Training;

/// <summary>One reading of the data, and the way from there to transformers. All of a fit's state lives here.</summary>
internal sealed class FitSession : IDisposable
{
    private readonly MLNetHost _host;
    private readonly ACoderTrainer.Options _options;
    private readonly Workspace _workspace;
    private readonly DataViewSchema _schema;
    private readonly Examples _examples;

    public FitSession(MLNetHost host, ACoderTrainer.Options options, bool isVarianceReduced, IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        (_host, _options, _schema) = (host, options, input.Schema);
        Settings = new SolverSettings
        {
            Tolerance = options.ConvergenceTolerance,
            MaximumIterations = options.MaximumNumberOfIterations ?? (options.Form == SolverForm.Tuned ? 300 : 10_000),
            Form = options.Form,
            Lipschitz = options.LipschitzConstant,
            Route = options.Form == SolverForm.Tuned ? options.Route : SolverRoute.Direct,
            IsVarianceReduced = isVarianceReduced,
            Blocks = options.NumberOfBlocks,
            BatchSize = options.BatchSize,
            InnerSteps = options.StepsPerEpoch,
            Seed = host.Seed,
            Progress = options.Progress,
        };

        var columns = new InputColumns(input.Schema, options);
        _workspace = new Workspace(Math.Min(options.NumberOfThreads ?? Environment.ProcessorCount, WorkerTeam.MaximumSize), options.TimeLimit, options.CancellationToken);
        try
        {
            _examples = new ExampleReader(input, columns, _workspace).Read();
            Data = new TrainingSet(new RowSet(_examples.Chunks, columns.Width, _workspace), options.FitIntercept);
        }
        catch
        {
            _workspace.Dispose();
            throw;
        }
    }

    public SolverSettings Settings { get; }

    public TrainingSet Data { get; }

    public ACoderTransformer Fit()
    {
        RowShape shape = Data.Rows.Shape;
        double l1 = _options.L1Regularization, l2 = _options.L2Regularization ?? 1 / (shape.PositiveWeight + shape.NegativeWeight);
        using var loop = new OuterLoop(Data, Settings);
        Solution solution = loop.Solve(Penalty.Uniform(Data.Width, l1, l2, _workspace.Arena));
        TrainingReport report = Report(solution, l1, l2);
        _host.Warn(report.Warnings);
        return new ACoderTransformer(_host.CreateTransformer(solution.Weights, solution.Bias, _schema, _options.FeatureColumnName), report);
    }

    public void Dispose() => _workspace.Dispose();

    private TrainingReport Report(Solution solution, double l1, double l2) => new()
    {
        StopReason = solution.StopReason,
        Objective = solution.Objective,
        DualityGap = solution.Gap,
        L1Regularization = l1,
        L2Regularization = l2,
        Route = solution.Route,
        InnerIterations = solution.InnerIterations,
        DataPasses = 1 + Data.Rows.Passes,
        RowCount = (long)Data.Rows.Shape.Rows,
        SkippedRows = _examples.Skipped.Count,
        FeatureCount = Data.Width,
        NonZeroWeightCount = solution.NonZeroCount,
        Elapsed = _workspace.Elapsed,
        History = solution.History,
        Warnings = FitWarnings.For(solution, Data, _examples.Skipped, l1, _options.ConvergenceTolerance),
    };
}
