using System.Buffers;
using System.Numerics;
using ACoder.ML.Kernels;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace ACoder.ML.Optimization;

/// <summary>
/// The mean over a matrix's rows of a loss of the score aᵢ·x. There is no bias; add a column of ones for that. The
/// data is copied, and sparse data stays sparse.
/// </summary>
public sealed class LinearLoss : IFiniteSum
{
    private readonly bool _isLogistic;
    private readonly double[] _targets;
    private readonly double[]? _weights;

    /// <summary>Logistic targets are ±1. Weights, if any, have a mean of one.</summary>
    internal LinearLoss(DesignMatrix matrix, double[] targets, bool isLogistic, double[]? weights = null)
    {
        if (targets.Length != matrix.Rows.Count)
        {
            throw new ArgumentException(
                $"There are {targets.Length} labels or targets for {matrix.Rows.Count} rows. Give one for each row.", nameof(targets));
        }

        if (Array.FindIndex(targets, target => !double.IsFinite(target)) is >= 0 and int bad)
            throw new ArgumentException($"Target {bad} is {targets[bad]}. Replace it, or leave the row out.", nameof(targets));
        Data = matrix;
        _targets = targets;
        _isLogistic = isLogistic;
        _weights = weights;
    }

    /// <inheritdoc/>
    public int Dimension => Data.Columns.Count;

    /// <inheritdoc/>
    public int TermCount => _targets.Length;

    internal DesignMatrix Data { get; }

    /// <summary>The mean of log(1 + exp(−yᵢ aᵢ·x)), with y = ±1.</summary>
    /// <param name="features">A row for each example, dense or sparse.</param>
    /// <param name="labels">True for y = +1.</param>
    public static LinearLoss Logistic(Matrix features, ReadOnlySpan<bool> labels) =>
        new(DesignMatrix.From(features), Signs(labels), isLogistic: true);

    /// <summary>The mean of log(1 + exp(−yᵢ aᵢ·x)), with y = ±1.</summary>
    /// <param name="features">The rows, one after another.</param>
    /// <param name="columns">The length of a row.</param>
    /// <param name="labels">True for y = +1.</param>
    public static LinearLoss Logistic(ReadOnlySpan<double> features, int columns, ReadOnlySpan<bool> labels) =>
        new(DesignMatrix.From(features, columns), Signs(labels), isLogistic: true);

    /// <summary>The mean of (aᵢ·x − bᵢ)² / 2.</summary>
    /// <param name="features">A row for each example, dense or sparse.</param>
    /// <param name="targets">b.</param>
    public static LinearLoss LeastSquares(Matrix features, ReadOnlySpan<double> targets) =>
        new(DesignMatrix.From(features), targets.ToArray(), isLogistic: false);

    /// <summary>The mean of (aᵢ·x − bᵢ)² / 2.</summary>
    /// <param name="features">The rows, one after another.</param>
    /// <param name="columns">The length of a row.</param>
    /// <param name="targets">b.</param>
    public static LinearLoss LeastSquares(ReadOnlySpan<double> features, int columns, ReadOnlySpan<double> targets) =>
        new(DesignMatrix.From(features, columns), targets.ToArray(), isLogistic: false);

    /// <inheritdoc/>
    public double Value(ReadOnlySpan<double> x)
    {
        CheckLength(x);
        double sum = 0;
        for (int row = 0; row < TermCount; row++)
            sum += RowValue(row, Data.Rows.Dot(row, x));
        return sum / TermCount;
    }

    /// <inheritdoc/>
    public void Gradient(ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient)
    {
        CheckLength(x);
        double[] rented = ArrayPool<double>.Shared.Rent(TermCount);
        Span<double> slopes = rented.AsSpan(0, TermCount);
        for (int row = 0; row < TermCount; row++)
            slopes[row] = Data.Rows.Dot(row, x);
        ToSlopes(slopes, default);
        for (int i = 0; i < coordinates.Length; i++)
            gradient[i] = Data.Columns.Dot(coordinates[i], slopes) / TermCount;
        ArrayPool<double>.Shared.Return(rented);
    }

    /// <inheritdoc/>
    [MethodImpl(Compile.Hot)]
    public void TermGradient(int term, ReadOnlySpan<double> x, ReadOnlySpan<int> coordinates, Span<double> gradient)
    {
        CheckLength(x);
        ReadOnlySpan<int> present = Data.Rows.Indices(term);
        double? slope = null;
        for (int i = 0; i < coordinates.Length; i++)
        {
            int found = present.Length == x.Length ? coordinates[i] : present.Length <= 64 ? present.IndexOf(coordinates[i])
                : present.BinarySearch(coordinates[i]);
            gradient[i] = found < 0 ? 0 : Data.Rows.Values(term)[found] * (slope ??= RowSlope(term, Data.Rows.Dot(term, x)));
        }
    }

    internal double RowValue(int row, double score)
    {
        double error = score - _targets[row];
        return (_weights?[row] ?? 1) * (_isLogistic ? LogLoss(_targets[row] * score) : error * error / 2);
    }

    /// <summary>Turns scores into the loss's derivatives in them, for the given rows or, if none are given, for all.</summary>
    [MethodImpl(Compile.Hot)]
    internal void ToSlopes(Span<double> scores, ReadOnlySpan<int> rows)
    {
        int i = 0;
        for (; _isLogistic && i <= scores.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            Vector<double> score = new(scores[i..]);
            Vector<double> one = Vector<double>.One;
            Vector<double> decay = Exponentials.ExpOfNegative(Vector.Abs(score));
            (Vector.ConditionalSelect(Vector.LessThan(score, default), decay, one) / (one + decay)).CopyTo(scores[i..]);
        }

        for (; _isLogistic && i < scores.Length; i++)
            scores[i] = Exponentials.Sigmoid(scores[i]);
        for (i = 0; i < scores.Length; i++)
            scores[i] = SlopeAtMean(rows.IsEmpty ? i : rows[i], scores[i]);
    }

    private static double LogLoss(double margin) => Math.Max(-margin, 0) + Math.Log(1 + Math.Exp(-Math.Abs(margin)));

    private static double[] Signs(ReadOnlySpan<bool> labels) => Array.ConvertAll(labels.ToArray(), label => label ? 1.0 : -1.0);

    private double RowSlope(int row, double score) => SlopeAtMean(row, _isLogistic ? Exponentials.Sigmoid(score) : score);

    [MethodImpl(Compile.Inline)]
    private double SlopeAtMean(int row, double mean) =>
        (mean - (_isLogistic ? 0.5 + 0.5 * _targets[row] : _targets[row])) * (_weights?[row] ?? 1);

    [MethodImpl(Compile.Inline)]
    private void CheckLength(ReadOnlySpan<double> x) => ArgumentOutOfRangeException.ThrowIfNotEqual(x.Length, Dimension);
}
