using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// A model of several classes, rewritten as one of a single score on just the coefficients that a lasso may move. Its rows are a
/// sample of the Hessian's terms, each for one row and one pair of classes. A lasso gives a feature weights in few classes, so those
/// rows are short, and a solve on them costs far less than a pass.
/// </summary>
internal sealed class PairSample : IParallelJob
{
    // A weight at zero may move if its correlation is this close to what its kink holds.
    private const double NearViolation = 0.9;

    // Beyond this share of the coefficients, the sample's rows are too long to pay.
    private const double MostShare = 0.25;

    // The sample has this many draws for each coefficient, but no more than this many for each row.
    private const double DrawsPerCoefficient = 60;
    private const double DrawsPerRow = 25;


    // Drawing and writing the sample costs about this many products with it.
    private const double SamplingCost = 5;

    // A solve that costs more than this many outer steps is following the sample's noise.
    private const double LongestSolve = 3;

    private const int DrawsPerChunk = RowChunk.MaximumRows;

    private readonly RowModel _whole;
    private readonly Arena _arena;
    private readonly NativeVector _centres;

    /// <summary>The whole model's coefficient for each of this one's, and the reverse or −1.</summary>
    private readonly NativeArray<int> _coefficients;
    private readonly NativeArray<int> _places;

    /// <summary>The rows, centred, and with any bias as an entry.</summary>
    private readonly NativeArray<SparseRow> _rows;

    private readonly NativeArray<Draw> _draws;
    private readonly RowChunk[] _chunks;
    private readonly double _weightPerDraw;

    [MethodImpl(Compile.Hot)]
    private PairSample(RowModel whole, Penalty penalty, Selection selection, long seed, Arena arena)
    {
        _whole = whole;
        _arena = arena;
        (_centres, _coefficients, _places, NativeVector gradient) = selection;
        _rows = CentredRows(whole, _centres, arena);

        NativeArray<int> terms = arena.Array<int>(_coefficients.Length);
        NativeVector variances = arena.Vector(terms.Length);
        for (int place = 0; place < terms.Length; place++)
        {
            terms[place] = _coefficients[place] / whole.Layout.Scores;
            variances[place] = terms[place] < whole.Layout.Width ? whole.Origin.Variances[terms[place]] : 1;
        }

        Penalty = penalty.On(terms, 1, arena);
        Origin origin = whole.Origin with
        {
            Layout = new RowLayout(terms.Length),
            Coefficients = Gather(whole.Origin.Coefficients),
            Gradient = gradient,
            Variances = variances,
            LastStep = Gather(whole.Origin.LastStep),
        };

        var sampler = new RowSampler(whole.Point, MeasureLengths(origin), seed, arena);
        _draws = arena.Array<Draw>((int)Math.Min(DrawsPerCoefficient * terms.Length, DrawsPerRow * _rows.Length));
        _weightPerDraw = sampler.Lipschitz / _draws.Length;
        sampler.DrawInOrder(_draws);
        _chunks = new RowChunk[(_draws.Length + DrawsPerChunk - 1) / DrawsPerChunk];
        whole.Workspace.Team.Run(this, _chunks.Length);
        var rows = new RowSet(_chunks, origin.Layout, whole.Workspace, LabelWeighting.None, null, null);
        var point = ModelPoint.WithNotedCurvature(rows);
        Model = new RowModel(origin, point, ColumnMoments.OfCurvature(point, arena), Penalty, arena);
    }

    public RowModel Model { get; }

    public Penalty Penalty { get; }

    /// <summary>Null unless the model has several classes, and a lasso that holds most of their weights at zero.</summary>
    public static PairSample? IfSparse(RowModel model, Penalty penalty, long seed, Arena arena)
    {
        if (model.Layout.Scores == 1 || !penalty.HasKinks || model.Origin.LastStep.Length == 0)
            return null;
        Selection selection = Select(model, penalty, arena);
        bool isSparse = selection.Coefficients.Length <= MostShare * model.Layout.Size;
        return isSparse ? new PairSample(model, penalty, selection, seed, arena) : null;
    }

    /// <summary>The accuracy for a solve on this model, which adds to the cost of an outer step and is not worth solving finely.</summary>
    public Accuracy Limit(Accuracy accuracy)
    {
        double patience = accuracy.Patience + _whole.ProductCost + SamplingCost * Model.ProductCost;
        return accuracy with { Patience = patience, MostWork = Math.Min(accuracy.MostWork, LongestSolve * patience) };
    }

    /// <summary>The whole model's term that one of this model's weights belongs to.</summary>
    public int TermOf(int weight) => _coefficients[weight] / _whole.Layout.Scores;

    /// <summary>A step on this model, as one on the whole.</summary>
    [MethodImpl(Compile.Hot)]
    public NativeVector Expand(NativeVector step)
    {
        RowLayout layout = _whole.Layout;
        NativeVector whole = _arena.Zeros(layout.Size);
        for (int place = 0; place < step.Length; place++)
            whole[_coefficients[place]] = step[place];
        Matrices.SubtractRows(_centres, whole, whole.Slice(layout.WeightCount, layout.Size - layout.WeightCount));
        return whole;
    }

    /// <summary>Writes one chunk of the sample. A term that was drawn several times becomes one row.</summary>
    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        NativeArray<Draw> draws = _draws.Slice(item * DrawsPerChunk, Math.Min(DrawsPerChunk, _draws.Length - item * DrawsPerChunk));
        int most = 1;
        foreach (Draw draw in draws.Span)
            most += 2 * _rows[draw.Row].Count;

        Arena scratch = _whole.Workspace.WorkerScratch(worker);
        scratch.Reset();
        NativeArray<float> weights = scratch.Array<float>(draws.Length);
        NativeArray<int> starts = scratch.Array<int>(draws.Length + 1);
        NativeArray<int> indices = scratch.Array<int>(most);
        NativeArray<float> values = scratch.Array<float>(most);
        int rows = starts[0] = 0;
        for (int d = 0; d < draws.Length; d++)
        {
            if (d == 0 || draws[d] != draws[d - 1])
            {
                int middle = AddEntries(_rows[draws[d].Row], draws[d].First, 1, indices, values, starts[rows]);
                starts[rows + 1] = AddEntries(_rows[draws[d].Row], draws[d].Second, -1, indices, values, middle);
                weights[rows++] = 0;
            }

            weights[rows - 1] += (float)(_weightPerDraw * draws[d].InverseLength);
        }

        _chunks[item] = SparseChunk.Of(_coefficients.Length, weights.Span[..rows], starts, indices, values, _arena);
    }

    /// <summary>The biases, the nonzero weights, and the weights that are near to leaving zero.</summary>
    [MethodImpl(Compile.Hot)]
    private static Selection Select(RowModel model, Penalty penalty, Arena arena)
    {
        (RowLayout layout, Origin origin) = (model.Layout, model.Origin);
        NativeVector centres = arena.Vector(layout.Width);
        NativeArray<int> coefficients = arena.Array<int>(layout.Size);
        NativeArray<int> places = arena.Array<int>(layout.Size);
        NativeVector gradient = arena.Vector(layout.Size);
        places.Span.Fill(-1);
        int count = 0;
        for (int term = 0; term < layout.Terms; term++)
        {
            bool isBias = term == layout.Width;
            double centre = isBias ? 0 : centres[term] = model.Moments.IsOffCentre(term) ? (float)model.Moments.Means[term] : 0;
            ScalarPenalty own = penalty[term];
            for (int k = 0, a = term * layout.Scores; k < layout.Scores && (isBias || origin.Variances[term] > 0); k++, a++)
            {
                double slope = origin.Gradient[a] - (centre == 0 ? 0 : centre * origin.Gradient[layout.WeightCount + k]);
                if (origin.Coefficients[a] == 0 && own.HoldsAtZero(Math.Abs(slope) / NearViolation))
                    continue;
                gradient[count] = slope;
                coefficients[count] = a;
                places[a] = count++;
            }
        }

        return new Selection(centres, coefficients.Slice(0, count), places, gradient.Slice(0, count));
    }

    [MethodImpl(Compile.Hot)]
    private static NativeArray<SparseRow> CentredRows(RowModel model, NativeVector centres, Arena arena)
    {
        SparseRow shared = SparseRow.OfCentres(centres, model.Layout.HasBias, arena);
        NativeArray<SparseRow> rows = model.Rows.Locate(arena);
        NativeArray<int> indices = arena.Array<int>(checked((int)model.Rows.Shape.Entries + rows.Length * shared.Count));
        NativeArray<float> values = arena.Array<float>(indices.Length);
        NativeArray<int> placeOf = arena.Array<int>(model.Layout.Terms);
        placeOf.Span.Fill(-1);
        for (int p = 0; p < shared.Count; p++)
            placeOf[(int)shared.IndexAt(p)] = p;

        // The shared entries come first, whether or not the row has their columns.
        for (int i = 0, first = 0; i < rows.Length; first += rows[i++].Count)
        {
            int next = first;
            for (int p = 0; p < shared.Count; p++, next++)
                (indices[next], values[next]) = ((int)shared.IndexAt(p), (float)shared.ValueAt(p));
            for (int p = 0; p < rows[i].Count; p++)
            {
                int feature = (int)rows[i].IndexAt(p);
                if (placeOf[feature] >= 0)
                    values[first + placeOf[feature]] += (float)rows[i].ValueAt(p);
                else
                    (indices[next], values[next++]) = (feature, (float)rows[i].ValueAt(p));
            }

            rows[i] = new SparseRow(indices.Slice(first, next - first), values.Slice(first, next - first));
        }

        return rows;
    }

    /// <summary>
    /// Lengths in the metric of the Hessian's diagonal, so that each coefficient gets draws in proportion to its emphasis.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private TermLengths MeasureLengths(Origin origin)
    {
        RowLayout layout = _whole.Layout;
        NativeVector factors = _whole.Rows.Sum(new SquaresSum(_whole, _rows, default, default), _arena);
        NativeVector diagonal = Gather(factors);
        NativeVector emphasis = Emphasis.Of(origin, diagonal, default, _arena);
        factors.Span.Clear();
        for (int place = 0; place < diagonal.Length; place++)
            factors[_coefficients[place]] = diagonal[place] > 0 ? emphasis[place] / (diagonal[place] + Penalty[place].Curvature) : 0;

        NativeVector lengths = _arena.Vector(checked(_rows.Length * layout.Scores));
        _whole.Rows.Sum(new SquaresSum(_whole, _rows, factors, lengths), default(NativeVector));
        return new TermLengths(lengths, _arena.Zeros(layout.Scores));
    }

    [MethodImpl(Compile.Hot)]
    private NativeVector Gather(NativeVector whole)
    {
        NativeVector part = _arena.Vector(_coefficients.Length);
        for (int place = 0; place < part.Length; place++)
            part[place] = whole[_coefficients[place]];
        return part;
    }

    /// <summary>Every entry is written before it is known to be wanted, since a branch would be unpredictable.</summary>
    [MethodImpl(Compile.Inline)]
    private int AddEntries(SparseRow row, int score, float sign, NativeArray<int> indices, NativeArray<float> values, int next)
    {
        int scores = _whole.Layout.Scores;
        for (int p = 0; p < row.Count; p++)
        {
            values[next] = sign * (float)row.ValueAt(p);
            next += ~(indices[next] = _places[(int)row.IndexAt(p) * scores + score]) >>> 31;
        }

        return next;
    }

    private readonly record struct Selection(
        NativeVector Centres, NativeArray<int> Coefficients, NativeArray<int> Places, NativeVector Gradient);

    /// <summary>Sums the Hessian's diagonal or, given a factor for each coefficient, writes each score's Σ factor · x².</summary>
    private sealed class SquaresSum(RowModel model, NativeArray<SparseRow> rows, NativeVector factors, NativeVector lengths) : RowSum
    {
        private readonly int[] _firstRows = model.Rows.FirstRows();

        public override int Length => factors.Length == 0 ? model.Layout.Size : 0;

        public override bool TakesTurns => true;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            int scores = model.Layout.Scores;
            NativeVector diagonals = visit.RowBuffer();
            NativeArray<float> buffer = visit.Scratch.Array<float>(model.Layout.Terms);
            if (Length > 0)
            {
                model.Point.CurvatureOf(visit);
                model.Point.Loss.WriteDiagonals(visit.Chunk, diagonals);
                visit.WaitForTurn();
            }

            for (int i = 0, number = _firstRows[visit.Index]; i < visit.Chunk.Rows; i++, number++)
            {
                SparseRow squares = rows[number].Squared(buffer);
                if (Length > 0)
                    squares.AddOuterProduct(diagonals.Slice(i * scores, scores), sums);
                else
                    squares.Multiply(factors, lengths.Slice(number * scores, scores));
            }
        }
    }
}
