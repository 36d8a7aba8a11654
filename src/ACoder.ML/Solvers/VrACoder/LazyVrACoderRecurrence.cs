using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// VR-A-CODER's epoch for one block, one term a step and a quadratic f, at the cost of that term's nonzeros. Dual averaging makes
/// this possible: v is the proximal point of a sum that moves in a straight line wherever no drawn term touches it. The new snapshot
/// is taken from the mean of that sum over the later steps, since a mean of v itself would cost a pass over the columns at each.
/// </summary>
internal sealed partial class LazyVrACoderRecurrence
{
    // Even very long rows take well under a second for this many.
    private const int StepsPerCheckpoint = 1024;

    // A common column's sum and its slope nearly cancel, so floats hold their difference for about this many steps. Folding them
    // together takes a pass over the cells, and so also waits until it costs each step no more than this many of those.
    private const int StepsPerFold = 4096;
    private const int CellsPerStep = 16;

    // Beyond this many entries to a term, most are in a few common columns, which stay in cache.
    private const int MostEntriesPerRareTerm = 24;

    private readonly RowModel _model;
    private readonly Penalty _penalty;
    private readonly RowMetric _metric;
    private readonly LazyCells _cells;

    /// <summary>The part of <see cref="Change"/> that the biases have on centred columns.</summary>
    private readonly NativeVector _centredBiases;

    // The cells are in the weights' own units, so that the rows need no scaling. To stay within a float's range, their offsets
    // are shares of the first of these, and their curvatures of the second.
    private readonly double _unit;
    private readonly double _mass;
    private readonly double _inverseUnit;

    // The loops over the terms, and their arguments. They are made once, so that an epoch allocates nothing.
    private readonly Func<int, int, double> _load;
    private readonly Func<int, int, double> _store;
    private readonly NativeVector _biasGradients;
    private NativeVector _product;
    private LazyEpoch _epoch;
    private double _share;

    /// <param name="model">f.</param>
    /// <param name="penalty">g.</param>
    /// <param name="metric">The norm.</param>
    /// <param name="strongConvexity">γ. A coefficient with less ridge is lent the rest, which holds it near the snapshot.</param>
    /// <param name="arena">Working memory.</param>
    public LazyVrACoderRecurrence(RowModel model, Penalty penalty, RowMetric metric, double strongConvexity, Arena arena)
    {
        RowLayout layout = model.Layout;
        _model = model;
        _penalty = penalty;
        _metric = metric;
        _unit = model.Origin.ScoreScale > 0 ? model.Origin.ScoreScale : 1;
        _inverseUnit = 1 / _unit;
        _mass = model.Moments.Mass;
        _centredBiases = arena.Zeros(metric.OfBiases.Length);
        _biasGradients = arena.Vector(metric.OfBiases.Length);
        _load = Load;
        _store = Store;
        StrongConvexity = strongConvexity;
        Change = arena.Zeros(layout.Size);

        NativeArray<SparseRow> rows = model.Rows.Locate(arena);
        SparseRow shared = SparseRow.OfCentres(metric.Centres, layout.HasBias && penalty.Groups is null, arena);
        bool isMostlyRare = model.Rows.Shape.Entries < (double)MostEntriesPerRareTerm * layout.Size;
        _cells = penalty.Groups is not null
            ? new GroupCells(rows, shared, layout.Width, layout.Terms, layout.Scores, penalty.MayShrink, arena)
            : metric.IsDense ? DenseCells.Create(rows, shared, layout.Terms, layout.Scores, !penalty.IsSmooth, arena)
            : new SparseCells(rows, shared, layout.Terms, layout.Scores, isMostlyRare, !penalty.IsSmooth, arena);
    }

    /// <summary>γ.</summary>
    public double StrongConvexity { get; }

    /// <summary>A_s.</summary>
    public double TotalWeight { get; private set; }

    /// <summary>The snapshot ỹ, less the model's origin.</summary>
    public NativeVector Change { get; }

    private RowLayout Layout => _model.Layout;

    /// <summary>Takes μ, the gradient of f at the snapshot, and returns the norm of the optimality violation there.</summary>
    /// <param name="product">The Hessian times <see cref="Change"/>, which may be empty while that is zero.</param>
    public double SetGradient(NativeVector product)
    {
        _product = product;
        for (int k = 0, a = Layout.WeightCount; k < _biasGradients.Length; k++, a++)
            _biasGradients[k] = _model.Origin.Gradient[a] + (product.Length > 0 ? product[a] : 0);
        return Math.Sqrt(ForTerms(_load));
    }

    /// <summary>Makes the next epoch a first one, from the snapshot.</summary>
    [MethodImpl(Compile.Hot)]
    public void Restart()
    {
        TotalWeight = 0;
        for (int term = 0; term < Layout.Terms; term++)
        {
            LazyCells.TermCells cells = _cells.Of(term);
            for (int k = 0; k < Layout.Scores; k++)
                cells.Set(k, cells.Cell(k) with { Sum = 0, MeanSum = 0 });
            if (term < Layout.Width)
                (_cells as GroupCells)?.Summarise(term);
        }
    }

    /// <summary>Runs an epoch, and moves the snapshot to the next one. Its gradient must have been set.</summary>
    /// <param name="draws">The terms to step on, in order.</param>
    /// <param name="lipschitz">The sampler's Lipschitz constant.</param>
    /// <param name="weight">a_s.</param>
    /// <param name="averaged">How many of the last steps the snapshot is taken from.</param>
    public void Epoch(NativeArray<Draw> draws, double lipschitz, double weight, int averaged)
    {
        int steps = draws.Length; // K
        _share = weight / (TotalWeight + weight);
        double tick = weight / steps;
        _epoch = new LazyEpoch((float)tick, (float)TotalWeight, (float)(tick * _share * lipschitz / _mass), steps, averaged);
        for (int done = 0; done < steps; done += StepsPerCheckpoint)
        {
            _model.Workspace.Checkpoint();
            if (done - _epoch.Folded >= Math.Max(StepsPerFold, Layout.Size / CellsPerStep))
                _epoch = _cells.Fold(Layout.Terms, Layout.Scores, done, _epoch);
            _cells.Step(draws, done, Math.Min(done + StepsPerCheckpoint, steps), _epoch);
        }

        ForTerms(_store);
        TotalWeight += weight;
        NativeVector biases = Change.Slice(Layout.WeightCount, _centredBiases.Length);
        biases.CopyFrom(_centredBiases);
        Matrices.SubtractRows(_metric.Centres, Change, biases);
    }

    private double ForTerms(Func<int, int, double> work) => Ranges.Sum(_model.Workspace.Team, Layout.Terms, Layout.Scores, work);

    /// <summary>Writes some terms' cells, and returns their squared violations.</summary>
    [MethodImpl(Compile.Hot)]
    private double Load(int from, int to)
    {
        (NativeVector product, NativeVector ofBiases) = (_product, _biasGradients);
        (NativeVector start, NativeVector gradient, NativeVector change) = (_model.Origin.Coefficients, _model.Origin.Gradient, Change);
        (NativeVector centres, NativeVector dampings, NativeVector metrics) = (_metric.Centres, _model.Damping, _metric.OfFeatures);
        (int width, int scores, bool hasLimits, bool isFirst) = (Layout.Width, Layout.Scores, _cells.HasLimits, TotalWeight == 0);
        double inverseMass = 1 / _mass;
        double toCell = inverseMass / _unit;
        double squares = 0;
        Span<double> scratch = _cells is GroupCells ? new double[2 * scores] : default;
        for (; _cells is GroupCells groups && from < Math.Min(to, width); from++)
            squares += LoadGroup(groups, from, scratch[..scores], scratch[scores..]);
        for (int term = from; term < to; term++)
        {
            ScalarPenalty own = _penalty[term];
            LazyCells.TermCells cells = _cells.Of(term);
            (double centre, double damping, double metric, double inverseNorm) =
                term < width ? (centres[term], dampings[term], metrics[term], _metric.InverseNorm[term]) : default;
            CellScales scales = ScalesOf(metric * inverseMass, (own.Curvature + damping) * inverseMass);
            if (float.IsInfinity(scales.Metric))
            {
                Hold(cells);
                continue;
            }

            for (int k = 0, a = term * scores; k < scores; k++, a++)
            {
                cells.PrefetchAhead(k);
                double weight = start[a];
                double ofLoss = gradient[a] - (centre == 0 ? 0 : centre * ofBiases[k]);
                if (product.Length > 0)
                {
                    weight += change[a];
                    ofLoss += product[a] + damping * change[a];
                }

                if (term == width)
                    (scales, inverseNorm) = (ScalesOf(_metric.OfBiases[k] * inverseMass, 0), 1 / _metric.OfBiases[k]);
                float sum = isFirst ? 0 : cells.Sum(k);
                double slope = ofLoss + own.Curvature * weight;
                double violation = slope;
                if (hasLimits)
                {
                    // A cell assumes the sign that its weight has or, at zero, wants.
                    weight = own.Clamp(weight);
                    double kink = own.Slope(0, weight != 0 ? weight : -ofLoss);
                    float jump = (float)(2 * kink * toCell);
                    sum += isFirst ? 0 : (float)TotalWeight * (cells.Limits(k).Jump - jump) / 2;
                    cells.Set(k, new LazyLimits(jump, ToOffset(-weight), ToOffset(own.Lower - weight), ToOffset(own.Upper - weight)));
                    slope += kink;
                    violation = own.ProximalGradient(weight, ofLoss, 1 / inverseNorm);
                }

                squares += violation * violation * inverseNorm;
                cells.Set(k, new LazyCell(sum, sum, (float)(slope * toCell), scales));
            }
        }

        return squares;
    }

    [MethodImpl(Compile.Inline)]
    private CellScales ScalesOf(double metric, double ridge) => new((float)metric, (float)Vectors.Max(ridge, StrongConvexity * metric));

    [MethodImpl(Compile.Inline)]
    private float ToOffset(double change) => (float)(change * _inverseUnit);

    /// <summary>An endless metric keeps the offsets at zero.</summary>
    private void Hold(LazyCells.TermCells cells)
    {
        for (int k = 0; k < Layout.Scores; k++)
        {
            cells.Set(k, new LazyCell(0, 0, 0, new CellScales(float.PositiveInfinity, 0)));
            if (_cells.HasLimits)
                cells.Set(k, default(LazyLimits));
        }
    }

    /// <summary>Moves some terms' snapshot, and measures their sums from there.</summary>
    [MethodImpl(Compile.Hot)]
    private double Store(int from, int to)
    {
        (LazyEpoch epoch, double share) = (_epoch, _share);
        (NativeVector start, NativeVector change) = (_model.Origin.Coefficients, Change);
        (int width, int scores) = (Layout.Width, Layout.Scores);
        LazyClock mean = epoch.MeanClock;
        LazyClock end = epoch.ClockAt(epoch.Steps);
        for (; _cells is GroupCells groups && from < Math.Min(to, width); from++)
            StoreGroup(groups, from, mean, end);
        for (int term = from; term < to; term++)
        {
            LazyCells.TermCells cells = _cells.Of(term);
            if (float.IsInfinity(cells.Cell(0).Scales.Metric))
                continue;
            bool hasLimits = _cells.HasLimits && term < width;
            NativeVector changes = term < width ? change.Slice(term * scores, scores) : _centredBiases;
            for (int k = 0; k < scores; k++)
            {
                cells.PrefetchAhead(k);
                LazyCell cell = cells.Cell(k);
                LazyLimits limits = hasLimits ? cells.Limits(k) : default;
                float offset = hasLimits ? LazyCells.Offset(cell.MeanSum, cell, limits, mean) : LazyCells.Offset(cell.MeanSum, cell, mean);
                double minimiser = changes[k] + Vectors.Widen(offset) * _unit;

                // A corner is taken in double precision, so that a first epoch meets it exactly.
                if (hasLimits && (offset == limits.Lower || offset == limits.Upper))
                    minimiser = _penalty[term].BoundTowards(offset == limits.Upper ? 1 : -1) - start[term * scores + k];
                else if (hasLimits && offset == limits.Zero)
                    minimiser = -start[term * scores + k];
                changes[k] = (1 - share) * changes[k] + share * minimiser;
                float stiffness = cell.Scales.Metric + end.Total * cell.Scales.Ridge;
                cells.Sum(k) = cell.Sum - end.Elapsed * cell.Slope - (float)share * offset * stiffness;
            }
        }

        return 0;
    }
}
