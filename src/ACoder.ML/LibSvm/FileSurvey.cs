namespace ACoder.ML.LibSvm;

/// <summary>Watches every row of a file, and completes the format that the caller stated.</summary>
internal sealed class FileSurvey(string path, LibSvmFormat stated, bool dropUnknownFeatures)
{
    private readonly List<double> _labels = [.. new[] { stated.NegativeLabel, stated.PositiveLabel }.OfType<double>()];
    private readonly HashSet<double> _wholeLabels = [];
    private bool _isNumeric = stated.NumericLabels == true;
    private string? _roundedLabel;
    private bool _hasPlus;
    private bool _hasIndexZero;
    private int _highestIndex;
    private Place _highestIndexPlace;
    private bool _hasLists = stated.MultiLabel == true || stated.Labels is not null;
    private Place? _unlabelled;
    private Place? _fractional;

    public long Rows { get; private set; }

    public bool HasQueries { get; private set; }

    public List<string> Warnings { get; } = [];

    public void Add(LibSvmRow row, RowParser parser)
    {
        Rows++;
        _hasPlus |= parser.LabelHasPlus;
        HasQueries |= row.Query is not null;
        AddLabels(row.Labels, parser.Place);
        if (row.Indices.Count == 0)
            return;
        if (row.Indices[0] == 0 && stated.ZeroBased == false)
        {
            throw parser.Place.Error(
                $"it has the index 0, but the training file or the stated format counts from 1. Load the training file by " +
                $"LoadFromLibSvmFileAs, with ZeroBased set to true.");
        }

        _hasIndexZero |= row.Indices[0] == 0;
        if (row.Indices[^1] <= _highestIndex)
            return;
        _highestIndex = row.Indices[^1];
        _highestIndexPlace = parser.Place;
    }

    public LibSvmFormat Complete()
    {
        // With its width given, an empty file is an empty shard.
        if (Rows == 0 && stated.FeatureCount is not null)
            return stated with { MultiLabel = _hasLists ? true : stated.MultiLabel };
        if (Rows == 0)
        {
            throw new FormatException(
                $"Cannot read '{path}': it has no rows. Check that it is the right file, and that it was saved in full.");
        }

        if (_unlabelled is { } place && !_hasLists)
            throw RowParser.RefuseUnlabelled(place);
        if (_fractional is { } fraction && _hasLists)
            throw fraction.Error($"its label has a fraction, but the file has several labels to a row. Write all decimals with a point.");

        // A stated width marks a test file or a shard, whose indices must count as those of other files do.
        if (stated.ZeroBased is null && !_hasIndexZero && _highestIndex > 0 && _highestIndex < stated.FeatureCount)
        {
            throw new FormatException(Invariant(
                $"Cannot read '{path}': it has neither the index 0 nor the index {stated.FeatureCount}, so it may count from 0 or " +
                $"from 1. Use LoadFromLibSvmFileLike with the training data, or LoadFromLibSvmFileAs with ZeroBased set."));
        }

        bool zeroBased = stated.ZeroBased ?? _hasIndexZero;
        int needed = _highestIndex + (zeroBased ? 1 : 0);
        int width = stated.FeatureCount ?? needed;
        if (width == 0)
            throw new FormatException($"Cannot read '{path}': no row has a feature, so the width is unknown. Pass featureCount.");
        if (needed > width)
        {
            string problem = Invariant($"{_highestIndexPlace}: the index {_highestIndex} needs {needed} features");
            if (!dropUnknownFeatures)
            {
                throw new FormatException(
                    Invariant($"Cannot read {problem}, but featureCount is {width}. Raise it, or use LoadFromLibSvmFileLike with the " +
                    $"training data, which drops features that training did not see."));
            }

            Warnings.Add(Invariant($"In {problem}, but the training file has {width}. The features beyond those are dropped."));
        }

        if (_hasLists)
        {
            IReadOnlyList<double> labels = stated.Labels ?? [.. _wholeLabels.Order()];
            return new LibSvmFormat { FeatureCount = width, ZeroBased = zeroBased, MultiLabel = true, Labels = labels };
        }

        if (_isNumeric)
        {
            if (_roundedLabel is not null)
                Warnings.Add($"{_roundedLabel} has more digits than a float holds. Subtract a typical value from the labels.");
            return new LibSvmFormat { FeatureCount = width, ZeroBased = zeroBased, NumericLabels = true };
        }

        double? positive = stated.PositiveLabel ?? Other(stated.NegativeLabel);
        return new LibSvmFormat
        {
            FeatureCount = width,
            ZeroBased = zeroBased,
            PositiveLabel = positive,
            NegativeLabel = stated.NegativeLabel ?? FirstBut(positive)
        };
    }

    private void AddLabels(ArraySegment<double> labels, Place place)
    {
        if (labels.Count > 1 && !_hasLists && (stated.MultiLabel == false || stated.NumericLabels is not null))
        {
            throw place.Error(
                $"it has several labels, but the training file or the stated format has one a row. Write decimals with a point, or " +
                $"load the training file by LoadFromLibSvmFileAs, with MultiLabel set to true.");
        }

        _hasLists |= labels.Count > 1;
        _unlabelled ??= labels.Count == 0 ? place : null;
        foreach (double label in labels)
        {
            if (double.IsInteger(label))
                _wholeLabels.Add(label);
            else
                _fractional ??= place;
        }

        if (labels.Count == 1 && !_hasLists)
            AddLabel(labels[0], place);
    }

    private void AddLabel(double label, Place place)
    {
        if (!_isNumeric && !_labels.Contains(label))
        {
            _isNumeric = _labels.Count == 2;
            if (_isNumeric && stated.NumericLabels == false)
            {
                throw place.Error(
                    $"the label {label} is neither {_labels[0]} nor {_labels[1]}, and the training file or the stated format has two " +
                    $"classes. Relabel the row, or load the file by LoadFromLibSvmFileAs, with NumericLabels set to true.");
            }

            _labels.Add(label);
        }

        // A decimal fraction is always rounded, but a whole number that changes has lost digits that were written.
        if (double.IsInteger(label) && (float)label != label)
            _roundedLabel ??= Invariant($"In {place}, the label {label}");
    }

    private double? FirstBut(double? label) => _labels.Where(seen => seen != label).Cast<double?>().FirstOrDefault();

    /// <summary>The positive label, given the negative one if it was stated.</summary>
    private double? Other(double? negative)
    {
        if (negative is not null)
            return FirstBut(negative);
        if (_labels.Count == 2)
            return _labels.Max();
        double only = _labels[0];
        if (only is 0 or -1)
            return null;
        if (only == 1 && _hasPlus)
            return only;

        throw new FormatException(Invariant(
            $"Cannot read '{path}': every label is {only}, which is positive in some files and negative in others (0/1, 1/2, 2/4). " +
            $"Use LoadFromLibSvmFileLike with the training data, or LoadFromLibSvmFileAs with a PositiveLabel or NumericLabels."));
    }
}
