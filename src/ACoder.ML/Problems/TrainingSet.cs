using ACoder.ML.Kernels;
using ACoder.ML.Losses;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>The rows and the loss, with what is known of the columns: all of a problem except its penalty.</summary>
internal sealed class TrainingSet
{
    /// <summary>The spacing of floats, as a share of their size.</summary>
    public const double SinglePrecision = 1.0 / (1 << 23);

    // Beyond this, one outlier can put a column's other values out of reach of single-precision products.
    private const double LargestModerateVariance = 1e24;

    // A variance below these shares of the squared mean may be all rounding, or too rough for a penalty's unit. It is taken again.
    private const double SuspectVariance = 1e-10;
    private const double RoughVariance = 1e-4;

    // Labels with more digits than a float may vary in those digits alone. A perfect fit then leaves this share of their spread.
    private const double PerfectShareOfNullLoss = 1e-6;

    private double _totalFrequency;
    private double? _perfectLoss;

    /// <summary>With several scores and an intercept, the rows' last feature must be a column of ones.</summary>
    public TrainingSet(RowSet rows, Loss loss, bool fitIntercept)
        : this(rows, loss, fitIntercept, isCentred: fitIntercept)
    {
    }

    private TrainingSet(RowSet rows, Loss loss, bool fitIntercept, bool isCentred)
    {
        Rows = rows;
        Loss = loss;
        FitIntercept = fitIntercept && Scores == 1;
        BiasColumns = fitIntercept && Scores > 1 ? Scores : 0;
        ColumnMoments moments = ColumnMoments.OfData(rows, isCentred, rows.Workspace.Arena);
        Means = FeatureMeans = moments.Means;
        Variances = FeatureVariances = moments.Squares;
        Remeasure(SuspectVariance);
        if (BiasColumns > 0)
            FeatureVariances[rows.Width - 1] = 1;
        FeatureSizes = MeasureSizes();
        if (Scores == 1)
            return;

        Means = rows.Workspace.Arena.Zeros(Width);
        Variances = Vectors.Repeat(FeatureVariances, Scores, rows.Workspace.Arena);
    }

    public RowSet Rows { get; }

    public Loss Loss { get; }

    /// <summary>Whether there is one bias, which the solver keeps apart from the weights.</summary>
    public bool FitIntercept { get; }

    /// <summary>How many of the last weights are the biases of several scores.</summary>
    public int BiasColumns { get; }

    public bool HasBias => FitIntercept || BiasColumns > 0;

    public int Scores => Rows.Layout.Scores;

    /// <summary>The number of weights. The solver sees each as a column of its own.</summary>
    public int Width => Rows.WeightCount;

    /// <summary>The same as <see cref="Means"/> and <see cref="Variances"/> for one score, but by feature for several.</summary>
    public NativeVector FeatureMeans { get; }

    public NativeVector FeatureVariances { get; }

    /// <summary>A mean loss that is zero but for the rounding of the labels and of single-precision weights.</summary>
    public double PerfectLoss => _perfectLoss ??= MeasurePerfectLoss();

    /// <summary>The columns' weighted means, or zeros where there is no bias to take them up.</summary>
    public NativeVector Means { get; }

    /// <summary>Mean squares about <see cref="Means"/>. Exactly zero for a column that cannot lower the loss.</summary>
    public NativeVector Variances { get; }

    /// <summary>Each feature's root mean square. It is zero for one that cannot lower the loss.</summary>
    public NativeVector FeatureSizes { get; }

    /// <summary>The feature with the largest variance.</summary>
    public int WidestFeature { get; private set; }

    public bool HasExtremeColumn => IsExtreme(WidestFeature);

    /// <summary>False where the labels leave a bias nothing to do but run off, as one class does.</summary>
    public bool HasBestConstant => Loss.HasBestConstant(Rows.LabelShares);

    /// <summary>Gives a point whose weights are zero the best biases.</summary>
    public void SetNullBias(ModelPoint point)
    {
        point.Bias = FitIntercept ? Loss.BestConstant(Rows.LabelShares, Rows.Shape.Rows) : 0;
        for (int k = 0; k < BiasColumns; k++)
            point.Weights[Width - BiasColumns + k] = Loss.StartOf(k);
    }

    /// <summary>For each weight, its feature's variance about the mean, even where no bias is fitted.</summary>
    public NativeVector CentredVariances()
    {
        TrainingSet centred = HasBias ? this : new TrainingSet(Rows, Loss, fitIntercept: false, isCentred: true);
        centred.Remeasure(RoughVariance);
        return Vectors.Repeat(centred.FeatureVariances, Scores, Rows.Workspace.Arena);
    }

    public bool IsExtreme(int feature) => FeatureVariances[feature] > LargestModerateVariance;

    public ColumnSet NewColumnSet(Arena arena) => new(Width, arena, Scores);

    /// <summary>
    /// Roughly the share of the nonzeros that some columns hold. A working set has the commonest, and so more than its due.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public double ShareOfNonzeros(ColumnSet columns)
    {
        double share = (double)columns.Count / Width;
        if (columns.Count == Width || Rows.Shape.SparseCost == 0)
            return share;
        if (!FitIntercept)
            return Math.Sqrt(share);

        bool isFirst = _totalFrequency == 0;
        for (int j = 0; isFirst && j < Width; j++)
            _totalFrequency += Frequency(j);
        double frequency = 0;
        for (int a = 0; a < columns.Count; a++)
            frequency += Frequency(columns.Indices[a]);
        return frequency > share * _totalFrequency ? frequency / _totalFrequency : share;
    }

    /// <summary>The share of rows in which a column is not zero, if its nonzeros are equal; and less otherwise.</summary>
    [MethodImpl(Compile.Inline)]
    public double Frequency(int column) => Means[column] == 0 ? 0 : 1 / (1 + Variances[column] / (Means[column] * Means[column]));

    /// <summary>A point at zero, not yet evaluated.</summary>
    public Iterate NewIterate() => new(Rows, Loss, Rows.Workspace.Arena);

    /// <summary>Minus the loss's derivative in a weight, with the bias moving so as to keep the mean score.</summary>
    [MethodImpl(Compile.Inline)]
    public double CentredPull(Iterate at, int column) => Means[column] * at.BiasGradient - at.Gradient(column);

    [MethodImpl(Compile.Hot)]
    private NativeVector MeasureSizes()
    {
        NativeVector sizes = Rows.Workspace.Arena.Vector(Rows.Width);
        for (int j = 0; j < sizes.Length; j++)
            sizes[j] = FeatureVariances[j] > 0 ? Math.Sqrt(FeatureVariances[j] + FeatureMeans[j] * FeatureMeans[j]) : 0;
        return sizes;
    }

    private double MeasurePerfectLoss()
    {
        double ofRounding = Loss.LossOfRounding(Rows.LabelShares);
        double inSingle = SinglePrecision * SinglePrecision * ofRounding;
        if (Rows.Shape.Labels.LostInSingle == 0)
            return inSingle;

        using var arena = new Arena();
        var constant = new Iterate(Rows, Loss, arena);
        constant.Point.Bias = Loss.BestConstant(Rows.LabelShares, Rows.Shape.Rows);
        constant.Evaluate();

        // A constant label leaves only the rounding of its mean, which the bias cannot hold.
        bool isConstant = constant.Loss <= Math.Pow(SinglePrecision, 4) * ofRounding;
        return isConstant ? inSingle : Math.Min(inSingle, PerfectShareOfNullLoss * constant.Loss);
    }

    /// <summary>Notes the widest column, and takes a second pass for any whose variance is below a share of its squared mean.</summary>
    [MethodImpl(Compile.Hot)]
    private void Remeasure(double share)
    {
        NativeVector variances = FeatureVariances;
        List<int>? suspects = null;
        for (int j = 0; j < Rows.Width; j++)
        {
            WidestFeature = variances[j] > variances[WidestFeature] ? j : WidestFeature;
            if (variances[j] > 0 && variances[j] < share * FeatureMeans[j] * FeatureMeans[j])
                (suspects ??= []).Add(j);
        }

        NativeVector sums = suspects is null ? default : Rows.Sum(new DeviationSum(this, suspects), Rows.Workspace.Arena);
        for (int i = 0; i < suspects?.Count; i++)
            variances[suspects[i]] = Math.Max(sums[2 * i + 1] - sums[2 * i] * sums[2 * i], 0);
    }

    /// <summary>For each column, the mean distance from the float nearest to its mean, and the mean of its square.</summary>
    private sealed class DeviationSum(TrainingSet data, List<int> columns) : RowSum
    {
        public override int Length => 2 * columns.Count;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = visit.Chunk;
            for (int row = 0; row < chunk.Rows; row++)
            {
                double weight = data.Rows.WeightOf(chunk, row);
                for (int i = 0; i < columns.Count; i++)
                {
                    double distance = (double)chunk.ValueAt(row, columns[i]) - (float)data.FeatureMeans[columns[i]];
                    sums[2 * i] += weight * distance;
                    sums[2 * i + 1] += weight * distance * distance;
                }
            }
        }
    }
}
