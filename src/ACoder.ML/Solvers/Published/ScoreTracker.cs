using ACoder.ML.Kernels;

namespace ACoder.ML.Optimization;

/// <summary>The scores A x of a <see cref="LinearLoss"/>, kept up to date so that one coordinate costs one column.</summary>
internal sealed class ScoreTracker(LinearLoss loss)
{
    private readonly CompressedLines _columns = loss.Data.Columns;
    private readonly double[] _scores = new double[loss.TermCount];
    private readonly double[] _slopes = new double[loss.TermCount];

    [MethodImpl(Compile.Hot)]
    public void MoveTo(ReadOnlySpan<double> x)
    {
        for (int row = 0; row < _scores.Length; row++)
            _scores[row] = loss.Data.Rows.Dot(row, x);
    }

    public void Move(int coordinate, double step)
    {
        if (step != 0)
            _columns.AddTo(coordinate, step, _scores);
    }

    public double Value()
    {
        double sum = 0;
        for (int row = 0; row < _scores.Length; row++)
            sum += loss.RowValue(row, _scores[row]);
        return sum / _scores.Length;
    }

    /// <summary>Derivatives in many coordinates at once, which share one exponential a row.</summary>
    [MethodImpl(Compile.Hot)]
    public void Gradient(ReadOnlySpan<int> coordinates, Span<double> gradient)
    {
        _scores.CopyTo(_slopes, 0);
        loss.ToSlopes(_slopes, default);
        for (int i = 0; i < coordinates.Length; i++)
            gradient[i] = _columns.Dot(coordinates[i], _slopes) / _scores.Length;
    }

    /// <summary>One derivative, at this point plus <paramref name="factor"/> times the point of <paramref name="other"/>.</summary>
    [MethodImpl(Compile.Hot)]
    public double Derivative(int coordinate, ScoreTracker? other = null, double factor = 0)
    {
        ReadOnlySpan<int> rows = _columns.Indices(coordinate);
        Span<double> slopes = _slopes.AsSpan(0, rows.Length);
        double[] scores = _scores;
        double[] offsets = other?._scores ?? _scores;
        if (rows.Length == scores.Length)
        {
            Vectors.Combine(1, scores, factor, offsets, slopes);
        }
        else
        {
            for (int p = 0; p < rows.Length; p++)
                slopes[p] = scores[rows[p]] + factor * offsets[rows[p]];
        }

        loss.ToSlopes(slopes, rows);
        return Vectors.Dot(slopes, _columns.Values(coordinate)) / scores.Length;
    }
}
