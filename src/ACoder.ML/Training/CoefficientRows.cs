using System.Collections;
using ACoder.ML.Interop;
using ACoder.ML.Statistics;
using MathNet.Numerics.Distributions;

namespace ACoder.ML.Training;

/// <summary>One score's coefficients. Each is made when it is asked for, since a text model has millions.</summary>
internal sealed class CoefficientRows : IReadOnlyList<Coefficient>
{
    private const string BiasName = "(Bias)";

    private readonly string[] _names;
    private readonly LinearScore _score;
    private readonly double _quantile;
    private readonly long? _freedom;

    public CoefficientRows(string[] names, LinearScore score, Inference inference, double confidenceLevel)
    {
        _names = names;
        Inference = inference;
        _score = score;
        _freedom = inference.Fit is { EstimatesVariance: true } fit ? fit.ResidualDegreesOfFreedom : null;
        double chance = (1 + confidenceLevel) / 2;
        _quantile = _freedom is { } freedom ? StudentT.InvCDF(0, 1, freedom, chance) : Normal.InvCDF(0, 1, chance);
    }

    public Inference Inference { get; }

    public string? ClassName { get; init; }

    /// <summary>What the exponential of a weight is called, or null if it means nothing.</summary>
    public string? RatioName { get; init; }

    public int Count => _names.Length;

    public Coefficient Bias => Row(Count);

    public Coefficient this[int index] => (uint)index < Count ? Row(index) : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>The slots that have a weight, or a reason for having none.</summary>
    public IEnumerable<int> TellingSlots =>
        Enumerable.Range(0, Count)
            .Where(slot => WeightOf(slot) != 0 || Inference.WhyNoErrors is null || Inference.References.Contains(slot));

    public int IndexOf(string name) => Array.IndexOf(_names, name);

    public IEnumerable<Coefficient> Largest(int count) => Enumerable.Range(0, Count)
        .Where(slot => WeightOf(slot) != 0).OrderByDescending(slot => Math.Abs(WeightOf(slot))).Take(count).Select(Row);

    public IEnumerator<Coefficient> GetEnumerator() => Enumerable.Range(0, Count).Select(Row).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private double WeightOf(int index) => Inference.Optimum is { } optimum ? index < Count ? optimum.Weights[index] : optimum.Bias
        : index < Count ? _score.Buffer.GetItemOrDefault(index) : _score.Bias;

    private string NameOf(int index) => index < Count ? _names[index] : BiasName;

    private Coefficient Row(int index)
    {
        double weight = WeightOf(index);
        double? error = Inference.Covariance(index, index) is { } variance ? Math.Sqrt(variance) : null;
        return new Coefficient(NameOf(index), weight)
        {
            ClassName = ClassName,
            DegreesOfFreedom = _freedom,
            StandardError = error,
            ConfidenceLower = weight - _quantile * error,
            ConfidenceUpper = weight + _quantile * error,
            IsReference = Inference.References.Contains(index),
            Note = error is null && index < Count ? WhyNotEstimated(index) : null,
        };
    }

    private string? WhyNotEstimated(int slot)
    {
        if (Inference.Fixed.Contains(slot))
            return Inference.References.Contains(slot) ? "reference" : "fixed";
        if (Inference.WhyNoErrors is not null)
            return null;
        return Inference.CombinationFor(slot) is { } others ? $"a combination of {string.Join(", ", others.Select(NameOf))}" : "constant";
    }
}
