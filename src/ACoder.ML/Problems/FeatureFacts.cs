using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Problems;

/// <summary>What is known of each feature from the rows alone, under the example weights.</summary>
internal sealed class FeatureFacts
{
    // Beyond this, one outlier can put a column's other values out of reach of single-precision products.
    private const double LargestModerateVariance = 1e24;

    // A variance below these shares of the squared mean may be all rounding, or too rough for a penalty's unit. It is taken again.
    private const double SuspectVariance = 1e-10;
    private const double RoughVariance = 1e-4;

    // A column whose mean is this many standard deviations from zero has few zeros, so centring it keeps sparse rows sparse.
    private const double OffCentre = 2;

    // Products in single precision lose a digit for each tenfold of a column's mean over its spread. They may lose two.
    private const double MostOffCentreInSingle = 100;

    private readonly RowSet _rows;
    private readonly double _totalFrequency;
    private readonly bool _isCentredEnough = true;
    private readonly Lazy<float[]> _centres;

    [MethodImpl(Compile.Hot)]
    public FeatureFacts(RowSet rows, bool isCentred)
    {
        _rows = rows;
        _centres = new(FindCentres);
        (_, Means, Variances) = ColumnMoments.OfData(rows, isCentred, rows.Workspace.Arena);
        Remeasure(SuspectVariance);
        Sizes = rows.Workspace.Arena.Vector(rows.Width);
        for (int j = 0; j < rows.Width; j++)
        {
            Sizes[j] = Variances[j] > 0 ? Math.Sqrt(Variances[j] + Means[j] * Means[j]) : 0;
            if (Sizes[j] == 0)
                Constants.Add(j);
            HasExtreme |= IsExtreme(j);
            SuitSingles &= Variances[j] == 0 || Variances[j] is >= 1 / LargestModerateVariance and <= LargestModerateVariance
                && Variances[j] > SuspectVariance * Means[j] * Means[j];
            _isCentredEnough &= Means[j] * Means[j] <= MostOffCentreInSingle * MostOffCentreInSingle * Variances[j] || Sizes[j] == 0;
            _totalFrequency += Frequency(j);
        }
    }

    /// <summary>Zeros where there is no bias to take the means up.</summary>
    public NativeVector Means { get; }

    /// <summary>Mean squares about <see cref="Means"/>. Exactly zero for a feature that cannot lower the loss.</summary>
    public NativeVector Variances { get; }

    /// <summary>Root mean squares, or zero where the variance is.</summary>
    public NativeVector Sizes { get; }

    /// <summary>The features whose size is zero.</summary>
    public List<int> Constants { get; } = [];

    /// <summary>What a model may subtract from each feature before it scores: the mean if that is far from zero, and else zero.</summary>
    public float[] Centres => _centres.Value;

    public bool HasExtreme { get; }


    /// <summary>Whether every column's scale, and its mean as a multiple of its spread, allow steps in single precision.</summary>
    public bool SuitSingles { get; } = true;

    /// <summary>Whether the rows are dense ones with several scores, whose products can be in single precision.</summary>
    public bool SuitSingleProducts => SuitSingles && _isCentredEnough && _rows is { Layout.Scores: > 1, Shape.DenseCost: > 0 };

    public bool IsExtreme(int feature) => Variances[feature] > LargestModerateVariance;

    /// <summary>The share of rows in which a feature is not zero, if its nonzeros are equal; and less otherwise.</summary>
    [MethodImpl(Compile.Inline)]
    private double Frequency(int feature) => Sizes[feature] > 0 ? Means[feature] * Means[feature] / (Sizes[feature] * Sizes[feature]) : 0;

    /// <summary>Roughly the share of the stored entries that some features hold. A working set has the commonest.</summary>
    [MethodImpl(Compile.Hot)]
    public double ShareOfEntries(ColumnSet columns)
    {
        double share = (double)columns.Count / _rows.Width;
        if (share == 1 || _rows.Shape.SparseCost == 0)
            return share;
        double frequency = 0;
        for (int a = 0; a < columns.Count; a++)
            frequency += Frequency(columns.Indices[a]);
        return _totalFrequency > 0 ? Math.Max(frequency / _totalFrequency, share) : Math.Sqrt(share);
    }

    /// <summary>Variances about the mean even where no bias is fitted, and good to about twelve digits.</summary>
    public NativeVector FineVariances()
    {
        FeatureFacts centred = _rows.Layout.HasBias ? this : new FeatureFacts(_rows, isCentred: true);
        centred.Remeasure(RoughVariance);
        return centred.Variances;
    }

    private float[] FindCentres()
    {
        FeatureFacts centred = _rows.Layout.HasBias ? this : new FeatureFacts(_rows, isCentred: true);
        float[] centres = new float[_rows.Width];
        for (int j = 0; j < centres.Length; j++)
            centres[j] = Math.Abs(centred.Means[j]) > OffCentre * Math.Sqrt(centred.Variances[j]) ? (float)centred.Means[j] : 0;
        return centres;
    }

    /// <summary>Takes a second pass for any feature whose variance is below a share of its squared mean.</summary>
    [MethodImpl(Compile.Hot)]
    private void Remeasure(double share)
    {
        List<int>? suspects = null;
        for (int j = 0; j < _rows.Width; j++)
        {
            if (Variances[j] > 0 && Variances[j] < share * Means[j] * Means[j])
                (suspects ??= []).Add(j);
        }

        NativeVector sums = suspects is null ? default : _rows.Sum(new DeviationSum(_rows, Means, suspects), _rows.Workspace.Arena);
        for (int i = 0; i < suspects?.Count; i++)
            Variances[suspects[i]] = Math.Max(sums[2 * i + 1] - sums[2 * i] * sums[2 * i], 0);
    }

    /// <summary>For each feature, the mean distance from the float nearest to its mean, and the mean of its square.</summary>
    private sealed class DeviationSum(RowSet rows, NativeVector means, List<int> features) : RowSum
    {
        public override int Length => 2 * features.Count;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            RowChunk chunk = visit.Chunk;
            for (int row = 0; row < chunk.Rows; row++)
            {
                double weight = rows.WeightOf(chunk, row);
                for (int i = 0; i < features.Count; i++)
                {
                    double distance = chunk.Stored(row).ValueIn(features[i]) - (float)means[features[i]];
                    sums[2 * i] += weight * distance;
                    sums[2 * i + 1] += weight * distance * distance;
                }
            }
        }
    }
}
