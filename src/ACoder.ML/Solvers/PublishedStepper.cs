using ACoder.ML.Memory;
using ACoder.ML.Optimization;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>A trainer's problem as a composite one, whose last coordinate is the bias if there is one.</summary>
internal sealed class PublishedStepper : IStepper, IPenalty
{
    // Where every column is constant, L still has to start above zero.
    private const double SmallestLipschitz = 1e-100;

    private readonly Arena _arena = new();
    private readonly Penalty _penalty;
    private readonly SearchPoints _points;
    private readonly PublishedMethod _method;
    private readonly NativeVector _buffer;
    private readonly int _width;

    public PublishedStepper(TrainingSet data, Penalty penalty, SearchPoints points, SolverSettings settings)
    {
        _penalty = penalty;
        _points = points;
        _width = data.Width;
        _buffer = _arena.Vector(_width);
        ModelPoint start = points.Current.Point;
        StrongConvexity = data.FitIntercept ? 0 : penalty.L2.Span.ToArray().Min();
        LinearLoss loss = CreateLoss(data);
        double[] point = [.. start.Weights.Span, start.Bias];
        _method = PublishedMethod.Create(settings.IsVarianceReduced, loss, this, point.AsSpan(0, loss.Dimension), new SolverOptions
        {
            // The steepest single coordinate gives a value that L cannot be below at the start.
            LipschitzConstant = settings.Lipschitz
            ?? Math.Max(data.Variances.Span.ToArray().Max() * data.Loss.CurvatureBound, SmallestLipschitz),
            Adaptive = settings.Form == SolverForm.PublishedAdaptive,
            Blocks = Partition.Contiguous(loss.Dimension, Math.Min(settings.Blocks ?? int.MaxValue, loss.Dimension)),
            StepsPerEpoch = settings.InnerSteps,
            Seed = (int)settings.Seed,
            CancellationToken = data.Rows.Workspace.Cancellation.Token,
        });
    }

    public double StrongConvexity { get; }

    public long InnerIterations { get; private set; }

    /// <summary>Runs a cycle or an epoch. The published forms are not monotone, so only their own end stops them early.</summary>
    public StepOutcome Step(Penalty penalty, double reduction)
    {
        InnerIterations++;
        if (!_method.Step())
            return new StepOutcome(HasGained: true, IsExhausted: true);
        SolverResult result = _method.Result();
        _points.Offer(result.V.AsSpan(0, _width), result.V[^1], penalty);
        _points.Offer(result.Y.AsSpan(0, _width), result.Y[^1], penalty);
        return new StepOutcome(HasGained: true);
    }

    public double Value(ReadOnlySpan<double> x)
    {
        _buffer.CopyFrom(x[.._width]);
        return _penalty.Value(_buffer);
    }

    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        NativeVector block = _buffer.Slice(0, Math.Min(values.Length, _width - coordinates[0]));
        block.CopyFrom(values[..block.Length]);
        _penalty.Prox(coordinates[0], block, stepSize);
        block.Span.CopyTo(values);
    }

    public void Dispose()
    {
        _method.Dispose();
        _arena.Dispose();
    }

    /// <summary>The published forms are an option of the logistic trainers alone.</summary>
    private static LinearLoss CreateLoss(TrainingSet data)
    {
        List<(int, int, double)> entries = [];
        List<double> signs = [];
        List<double> weights = [];
        foreach (RowChunk chunk in data.Rows.Chunks)
        {
            for (int i = 0; i < chunk.Rows; i++)
            {
                chunk.VisitRow(i, (column, value) => entries.Add((signs.Count, column, value)));
                if (data.FitIntercept)
                    entries.Add((signs.Count, data.Width, 1));
                signs.Add(2 * chunk.Labels[i] - 1);
                weights.Add(data.Rows.WeightOf(chunk, i) * data.Rows.Shape.Rows);
            }
        }

        return new LinearLoss(
            new DesignMatrix(signs.Count, data.Width + (data.FitIntercept ? 1 : 0), entries), [.. signs], isLogistic: true, [.. weights]);
    }
}
