using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Optimization;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>An algorithm exactly as published, on the loss itself. The problem's last coordinate is the bias, if there is one.</summary>
internal sealed class PublishedSteps(TrainingSet data, SearchPoints points, Penalty penalty, SolverSettings settings)
    : IPenalty, IDisposable
{
    // Where every column is constant, L still has to start above zero.
    private const double SmallestLipschitz = 1e-100;

    private readonly Arena _arena = new();
    private PublishedMethod? _method;
    private NativeVector _buffer;

    public double StrongConvexity => data.HasBias ? 0 : penalty.LeastCurvature;

    /// <summary>Runs a cycle or an epoch. The published forms are not monotone, so only their own end stops them early.</summary>
    public StepOutcome Take()
    {
        _method ??= CreateMethod();
        bool hasStepped = _method.Step();
        if (hasStepped)
        {
            SolverResult result = _method.Result();
            points.Consider(result.V, penalty);
            points.Consider(result.Y, penalty);
        }

        Method method = settings.IsVarianceReduced ? Method.MiniBatch : Method.Products;
        return new StepOutcome(method, 1, HasGained: true, IsExhausted: !hasStepped);
    }

    public double Value(ReadOnlySpan<double> x)
    {
        _buffer.CopyFrom(x);
        return penalty.Value(_buffer);
    }

    public void Prox(ReadOnlySpan<int> coordinates, Span<double> values, double stepSize)
    {
        NativeVector block = _buffer.Slice(0, values.Length);
        block.CopyFrom(values);
        penalty.Prox(coordinates[0], block, stepSize);
        block.Span.CopyTo(values);
    }

    public void Dispose()
    {
        _method?.Dispose();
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

    private PublishedMethod CreateMethod()
    {
        int size = data.Layout.Size;
        _buffer = _arena.Vector(size);
        return PublishedMethod.Create(settings.IsVarianceReduced, CreateLoss(data), this, points.Current.Coefficients, new SolverOptions
        {
            // The steepest single coordinate gives a value that L cannot be below at the start.
            LipschitzConstant = settings.Lipschitz
                ?? Math.Max(data.Features.Variances.Span.ToArray().Max() * data.Loss.CurvatureBound, SmallestLipschitz),
            Adaptive = settings.Form == SolverForm.PublishedAdaptive,
            Blocks = Partition.Contiguous(size, Math.Min(settings.Blocks ?? int.MaxValue, size)),
            StepsPerEpoch = settings.InnerSteps,
            Seed = (int)settings.Seed,
            CancellationToken = data.Rows.Workspace.Cancellation.Token,
        });
    }
}
