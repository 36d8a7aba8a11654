using ACoder.ML.LibSvm;
using Microsoft.ML;

namespace ACoder.ML;

/// <summary>What a LIBSVM file does not say about itself. A null is found from the file's contents.</summary>
public sealed record LibSvmFormat
{
    private readonly bool? _numericLabels;

    /// <summary>The length of the feature vector, at most 67,108,864.</summary>
    public int? FeatureCount { get; init; }

    /// <summary>Whether indices count from 0 rather than from 1.</summary>
    public bool? ZeroBased { get; init; }

    /// <summary>The label that becomes true.</summary>
    public double? PositiveLabel { get; init; }

    /// <summary>The label that becomes false.</summary>
    public double? NegativeLabel { get; init; }

    /// <summary>
    /// Whether Label is a float, as written, and not a Boolean. Unless it is set, it is false where a positive or a negative
    /// label is, and otherwise true for a file with more than two labels.
    /// </summary>
    public bool? NumericLabels
    {
        get => _numericLabels ?? (PositiveLabel is null && NegativeLabel is null ? null : false);
        init => _numericLabels = value;
    }

    /// <summary>
    /// Whether a row has any number of labels, as in "3,7 1:0.5". Label is then a vector of keys. Unless it is set, it is true for a
    /// file in which some row has several.
    /// </summary>
    public bool? MultiLabel { get; init; }

    /// <summary>For several labels to a row, the label that each key stands for. Any other gets the missing key.</summary>
    public IReadOnlyList<double>? Labels { get; init; }

    /// <summary>The format that a file was read with.</summary>
    /// <param name="data">What <c>LoadFromLibSvmFile</c> returned.</param>
    public static LibSvmFormat Of(IDataView data) => (data as LibSvmDataView)?.Format ?? throw new ArgumentException(
        "This data did not come straight from LoadFromLibSvmFile. Pass the view that it returned, before any transform or split.",
        nameof(data));
}
