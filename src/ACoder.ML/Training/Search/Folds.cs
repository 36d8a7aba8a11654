using ACoder.ML.Input;
using ACoder.ML.Storage;

namespace ACoder.ML.Training.Search;

/// <summary>
/// The weight that each fold holds out of each row. Rows go to folds whole, since a row on both sides would reward
/// overfitting. A <see cref="CountTable"/> is the exception.
/// </summary>
internal sealed class Folds
{
    // With fewer rows than this to a fold, the curve shows which heavy row was left out and not how good a model is.
    private const double FewestRowsPerFold = 10;

    private readonly RowChunk[] _chunks;
    private readonly LabelKind _labels;
    private readonly int[] _rarestOfSet;
    private readonly CrossValidationOptions _options;
    private readonly int[][] _foldOf;
    private readonly float[][]? _shares;

    public Folds(RowSet rows, LabelKind labels, ClassCensus? classes, CrossValidationOptions options, int seed)
    {
        _chunks = rows.Chunks;
        _labels = labels;
        _rarestOfSet = [.. Enumerable.Range(0, classes?.ScoresOfSet.Length ?? 0).Select(set => classes!.RarestOf(set))];
        _options = options;
        _foldOf = Array.ConvertAll(_chunks, chunk => new int[chunk.Rows]);
        Count = options.NumberOfFolds;
        var random = new Random(seed);
        if (options.FoldColumnName is not null || options.LeaveOneOut)
        {
            TakeAsGiven();
        }
        else if (options.SamplingKeyColumnName is not null)
        {
            DealGroups(random);
        }
        else
        {
            _shares = labels == LabelKind.Binary && CountTable.Is(rows)
                ? Array.ConvertAll(_chunks, chunk => CountTable.Deal(chunk, Count, random)) : null;
            if (_shares is not null && Enumerable.Range(0, Count).All(HoldsOutBothClasses))
                return;
            _shares = null;
            DealRows(random);
        }

        if (labels == LabelKind.Binary)
            CheckClasses();
        else if (labels is not (LabelKind.Number or LabelKind.Set))
            KeepLoneClasses();
    }

    public int Count { get; private set; }

    /// <summary>Why these folds say little, if they do.</summary>
    public string? Warning { get; private set; }

    private IEnumerable<Place> Places =>
        _chunks.SelectMany((chunk, index) => Enumerable.Range(0, chunk.Rows).Select(row => new Place(index, row)));

    [MethodImpl(Compile.Hot)]
    public float HeldOut(int fold, int chunk, int row)
    {
        if (_shares is not null)
            return _shares[chunk][row * Count + fold];
        return _foldOf[chunk][row] == fold ? _chunks[chunk].Weights[row] : 0;
    }

    /// <summary>The weights of a chunk's rows that a fold trains on.</summary>
    [MethodImpl(Compile.Hot)]
    public Span<float> Kept(int fold, int chunk, Span<float> scratch)
    {
        for (int row = 0; row < _chunks[chunk].Rows; row++)
            scratch[row] = Math.Max(_chunks[chunk].Weights[row] - HeldOut(fold, chunk, row), 0);
        return scratch[.._chunks[chunk].Rows];
    }

    private static string NameOf(int stratum) => stratum > 0 ? "positive" : "negative";

    /// <summary>Folds are balanced by class, by a row's rarest label or, for counts, by whether there are any.</summary>
    private int StratumOf(Place place)
    {
        double label = _chunks[place.Chunk].Labels[place.Row];
        return _labels switch
        {
            LabelKind.Class => (int)label,
            LabelKind.Set => _rarestOfSet[(int)label],
            LabelKind.Number => 0,
            _ => label > 0 ? 1 : 0,
        };
    }

    private long TagOf(Place place) => _chunks[place.Chunk].Tags![place.Row];

    private ref int FoldOf(Place place) => ref _foldOf[place.Chunk][place.Row];

    private bool HoldsOutBothClasses(int fold) =>
        Places.Where(place => HeldOut(fold, place.Chunk, place.Row) > 0).DistinctBy(StratumOf).Skip(1).Any();

    /// <summary>The rows that share a tag, in an order that does not depend on that of the rows.</summary>
    private Place[][] Groups() => [.. Places.GroupBy(TagOf).OrderBy(group => group.Key).Select(group => group.ToArray())];

    private void TakeAsGiven()
    {
        string? column = _options.FoldColumnName ?? _options.SamplingKeyColumnName;
        if (_options.FoldColumnName is not null && Places.Count(place => TagOf(place) == TagReader.Missing) is > 0 and int missing)
            throw new InvalidOperationException($"The fold column '{column}' has no value in {missing} rows. Give every row a fold.");
        Place[][] groups = column is null ? [.. Places.Select(place => new[] { place })] : Groups();
        Count = groups.Length;
        if (Count < 2)
        {
            throw new InvalidOperationException(
                $"Cross-validation needs two folds, but {(column is null ? "there is one row" : $"'{column}' has one value")}. Add more.");
        }

        for (int fold = 0; fold < Count; fold++)
            Array.ForEach(groups[fold], place => FoldOf(place) = fold);
    }

    /// <summary>Each group, the largest first, goes to the fold that has least of the classes that it brings.</summary>
    private void DealGroups(Random random)
    {
        Place[][] groups = Groups();
        if (groups.Length < Count)
        {
            throw new InvalidOperationException(
                $"Cross-validation with {Count} folds needs as many values of '{_options.SamplingKeyColumnName}', but it has " +
                $"{groups.Length}. Lower NumberOfFolds (to no less than 2), or use a finer key.");
        }

        random.Shuffle(groups);
        Dictionary<int, int> totals = Places.GroupBy(StratumOf).ToDictionary(stratum => stratum.Key, stratum => stratum.Count());
        Dictionary<int, double[]> shares = totals.ToDictionary(stratum => stratum.Key, _ => new double[Count]);
        int[] sizes = new int[Count];
        foreach (Place[] group in groups.OrderByDescending(group => group.Length))
        {
            double Crowding(int fold) => group.Select(StratumOf).Sum(stratum => shares[stratum][fold] / totals[stratum]);
            int chosen = Enumerable.Range(0, Count).MinBy(fold => (Crowding(fold), sizes[fold]));
            sizes[chosen] += group.Length;
            foreach (Place place in group)
            {
                FoldOf(place) = chosen;
                shares[StratumOf(place)][chosen] += 1.0 / totals[StratumOf(place)];
            }
        }
    }

    /// <summary>Deals each class evenly among the folds, in a shuffled order.</summary>
    private void DealRows(Random random)
    {
        ILookup<int, Place> strata = Places.ToLookup(StratumOf);
        int assigned = 0;
        foreach (int stratum in _labels == LabelKind.Binary ? [1, 0] : strata.Select(members => members.Key).Order().ToArray())
        {
            Place[] members = [.. strata[stratum]];
            if (members.Length < Count && _labels == LabelKind.Binary)
            {
                throw new InvalidOperationException(
                    $"Cross-validation with {Count} folds needs at least {Count} rows of each class, but {members.Length} are " +
                    $"{NameOf(stratum)}. Lower NumberOfFolds (to no less than 2), or add rows.");
            }

            int[] folds = [.. Enumerable.Range(assigned, members.Length).Select(place => place % Count)];
            random.Shuffle(folds);
            for (int i = 0; i < members.Length; i++)
                FoldOf(members[i]) = folds[i];
            assigned += members.Length;
            Warning ??= _labels == LabelKind.Binary ? DescribeHeavyRows(members, $"the {NameOf(stratum)} class") : null;
        }

        if (assigned < Count)
        {
            throw new InvalidOperationException(
                $"Cross-validation with {Count} folds needs as many rows, but has {assigned}. Lower NumberOfFolds.");
        }

        Warning ??= _labels == LabelKind.Binary ? null : DescribeHeavyRows([.. Places], "the data");
    }

    private void CheckClasses()
    {
        const string Fix = "Use folds or keys that spread both classes, or add rows.";
        foreach (int stratum in (int[])[1, 0])
        {
            int folds = Places.Where(place => StratumOf(place) == stratum).Select(place => FoldOf(place)).Distinct().Count();
            if (folds < 2)
            {
                throw new InvalidOperationException(
                    $"The {NameOf(stratum)} rows lie in {(folds == 0 ? "no" : "one")} fold, so some fit would see one class only. {Fix}");
            }

            if (folds < Count && _options.Metric == CrossValidationMetric.AreaUnderRocCurve)
            {
                throw new InvalidOperationException(
                    $"{Count - folds} of the {Count} folds have no {NameOf(stratum)} row, and so no area under the ROC curve. " +
                    $"Set Metric to LogLoss. Or: {Fix}");
            }
        }
    }

    /// <summary>A fit that saw no row of a class would give it no probability. Folds that then hold nothing out are dropped.</summary>
    private void KeepLoneClasses()
    {
        Place[] lone = [.. Places.GroupBy(StratumOf).Where(members => _labels == LabelKind.Class || members.Key > 0)
            .Where(members => members.All(place => FoldOf(place) == FoldOf(members.First()))).SelectMany(members => members)];
        if (lone.Length == 0)
            return;
        Array.ForEach(lone, place => FoldOf(place) = -1);
        int[] used = [.. Places.Select(place => FoldOf(place)).Where(fold => fold >= 0).Distinct().Order()];
        if ((Count = used.Length) < 2)
        {
            throw new InvalidOperationException(
                "Each label lies in one fold, so nothing can be held out. Use folds that mix the labels, or add rows.");
        }

        foreach (Place place in Places)
            FoldOf(place) = Math.Max(Array.BinarySearch(used, FoldOf(place)), -1);
        Warning = $"{lone.Length} rows are never held out, because no other fold has a label like theirs.";
    }

    private string? DescribeHeavyRows(Place[] members, string what)
    {
        double[] weights = Array.ConvertAll(members, place => (double)_chunks[place.Chunk].Weights[place.Row]);
        double total = weights.Sum();

        // Kish's effective sample size: the number of equal rows that would be as informative.
        double effective = total * total / weights.Sum(weight => weight * weight);
        if (effective >= FewestRowsPerFold * Count || 2 * effective > Math.Max(total, weights.Length))
            return null;
        return Invariant(
            $"A few heavy rows hold most of the weight: {what} amounts to {effective:0} equal rows. Each row goes to one fold whole, " +
            $"so the folds say little. If the weights are counts, give each observation its own row. Otherwise set the penalty yourself.");
    }

    private readonly record struct Place(int Chunk, int Row);
}
