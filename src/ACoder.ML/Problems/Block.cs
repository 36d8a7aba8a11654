using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>Some columns and then any single bias, as the variables of a smaller problem.</summary>
internal sealed class Block(TrainingSet data, ColumnSet columns)
{
    public TrainingSet Data => data;

    public ColumnSet Columns => columns;

    public bool HasBias => data.FitIntercept;

    public int Size => columns.Count + (HasBias ? 1 : 0);

    /// <summary>Where the biases begin. Those of several scores are the last columns.</summary>
    public int FirstBias => columns.Count - data.BiasColumns;

    /// <summary>The bias of a variable's score.</summary>
    public int BiasOf(int variable) => FirstBias + variable % data.Scores;

    public double[] Gather(NativeVector weights, double bias)
    {
        double[] values = new double[Size];
        for (int a = 0; a < values.Length; a++)
            values[a] = a < columns.Count ? weights[columns.Indices[a]] : bias;
        return values;
    }

    public double[] GradientAt(Iterate at)
    {
        double[] gradient = Gather(at.DownPull, at.BiasGradient);
        Vectors.AddScaled(-1, Gather(at.UpPull, 0), gradient);
        return gradient;
    }

    /// <summary>Takes a pass for the gradient at a point, and for the loss's sums there.</summary>
    public (double[] Gradient, LossSums Totals) Evaluate(ModelPoint point)
    {
        using var arena = new Arena();
        NativeVector sums = point.Rows.Sum(new PullSum(point, this), arena);
        return (Array.ConvertAll(sums.Span[..Size].ToArray(), pull => -pull), sums.As<LossSums>(Size));
    }

    /// <summary>Gives a point these values of the variables.</summary>
    public void Place(ModelPoint point, ReadOnlySpan<double> values)
    {
        for (int a = 0; a < columns.Count; a++)
            point.Weights[columns.Indices[a]] = values[a];
        point.Bias = HasBias ? values[^1] : 0;
        point.MarkMoved();
    }

    /// <summary>Adds a multiple of a step in the variables to a point.</summary>
    public void Move(ModelPoint point, double factor, ReadOnlySpan<double> step)
    {
        for (int a = 0; a < columns.Count; a++)
            point.Weights[columns.Indices[a]] += factor * step[a];
        point.Bias += HasBias ? factor * step[^1] : 0;
        point.MarkMoved();
    }

    /// <summary>The chunk with these columns only, and with its notes.</summary>
    public RowChunk Select(ChunkVisit visit) => columns.IsIdentity ? visit.Chunk : visit.Chunk.Select(columns, visit.Scratch);

    /// <summary>What a step does to the scores of a selected chunk.</summary>
    [MethodImpl(Compile.Hot)]
    public void Multiply(RowChunk selected, NativeVector step, NativeVector changes)
    {
        selected.Multiply(step, changes);
        for (int i = 0; HasBias && i < selected.Rows; i++)
            changes[i] += step[columns.Count];
    }

    public void AddTransposed(RowChunk selected, NativeVector coefficients, NativeVector sums)
    {
        selected.AddTransposed(coefficients, sums);
        if (HasBias)
            sums[columns.Count] += Vectors.Sum(coefficients.Slice(0, selected.Rows));
    }

    private sealed class PullSum(ModelPoint point, Block block) : RowSum
    {
        public override int Length => block.Size + LossSums.Length;

        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector pulls = point.Evaluate(visit, ref sums.As<LossSums>(block.Size));
            block.AddTransposed(block.Select(visit), pulls, sums);
        }
    }
}
