using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Optimization;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>An algorithm exactly as published, on the loss itself. The problem's last coordinate is the bias, if there is one.</summary>
internal sealed class PublishedRoute(StepTask task) : Route(task), IPenalty
{
    // Where every column is constant, L still has to start above zero.
    private const double SmallestLipschitz = 1e-100;

    private PublishedMethod? _method;
    private NativeVector _buffer;

    public override SolverRoute Name => SolverRoute.Direct;

    public double StrongConvexity => Data.HasBias ? 0 : Task.Penalty.L2.Span.ToArray().Min();

    public override RouteCost? Estimate() => Task.Settings.Form == SolverForm.Tuned ? null : new RouteCost(0, 0);

    public override void Begin() => Release();

    public override void Release()
    {
        _method?.Dispose();
        _method = null;
    }

    /// <summary>Runs a cycle or an epoch. The published forms are not monotone, so only their own end stops them early.</summary>
    public override StepOutcome? Step()
    {
        _method ??= CreateMethod(Task.Settings);
        bool hasStepped = _method.Step();
        if (hasStepped)
        {
            SolverResult result = _method.Result();
            Task.Points.Offer(result.V, Task.Penalty);
            Task.Points.Offer(result.Y, Task.Penalty);
        }

        return new StepOutcome(1, HasGained: true, IsExhausted: !hasStepped, Task.Settings.IsVarianceReduced);
    }

    public double Value(ReadOnlySpan<double> x)
    {
        _buffer.CopyFrom(x);
        return Task.Penalty.Value(_buffer);
    }

    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        NativeVector block = _buffer.Slice(0, values.Length);
        block.CopyFrom(values);
        Task.Penalty.Prox(coordinates[0], block, stepSize);
        block.Span.CopyTo(values);
    }

    private PublishedMethod CreateMethod(SolverSettings settings)
    {
        int size = Data.Layout.Size;
        Kept.Reset();
        _buffer = Kept.Vector(size);
        return PublishedMethod.Create(settings.IsVarianceReduced, CreateLoss(Data), this, Task.Current.Coefficients, new SolverOptions
        {
            // The steepest single coordinate gives a value that L cannot be below at the start.
            LipschitzConstant = settings.Lipschitz
                ?? Math.Max(Data.Features.Variances.Span.ToArray().Max() * Data.Loss.CurvatureBound, SmallestLipschitz),
            Adaptive = settings.Form == SolverForm.PublishedAdaptive,
            Blocks = Partition.Contiguous(size, Math.Min(settings.Blocks ?? int.MaxValue, size)),
            StepsPerEpoch = settings.InnerSteps,
            Seed = (int)settings.Seed,
            CancellationToken = Data.Rows.Workspace.Cancellation.Token,
        });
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
                SparseRow row = chunk.Stored(i);
                for (int p = 0; p < row.Count; p++)
                    entries.Add((signs.Count, (int)row.IndexAt(p), row.ValueAt(p)));
                if (data.HasBias)
                    entries.Add((signs.Count, data.Width, 1));
                signs.Add(2 * chunk.Labels[i] - 1);
                weights.Add(data.Rows.WeightOf(chunk, i) * data.Rows.Shape.Rows);
            }
        }

        return new LinearLoss(new DesignMatrix(signs.Count, data.Layout.Size, entries), [.. signs], isLogistic: true, [.. weights]);
    }
}
