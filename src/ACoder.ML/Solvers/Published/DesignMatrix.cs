using ACoder.ML.Kernels;
using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Optimization;

/// <summary>The nonzeros of a matrix, row by row or column by column.</summary>
internal sealed class CompressedLines(int[] starts, int[] indices, double[] values)
{
    public int Count => starts.Length - 1;

    [MethodImpl(Compile.Inline)]
    public ReadOnlySpan<int> Indices(int line) => indices.AsSpan(starts[line], starts[line + 1] - starts[line]);

    [MethodImpl(Compile.Inline)]
    public ReadOnlySpan<double> Values(int line) => values.AsSpan(starts[line], starts[line + 1] - starts[line]);

    [MethodImpl(Compile.Hot)]
    public double Dot(int line, ReadOnlySpan<double> vector)
    {
        ReadOnlySpan<int> at = Indices(line);
        ReadOnlySpan<double> entries = Values(line);
        if (at.Length == vector.Length)
            return Vectors.Dot(entries, vector);
        double sum = 0;
        for (int p = 0; p < at.Length; p++)
            sum += entries[p] * vector[at[p]];
        return sum;
    }

    [MethodImpl(Compile.Hot)]
    public void AddTo(int line, double factor, Span<double> sums)
    {
        ReadOnlySpan<int> at = Indices(line);
        ReadOnlySpan<double> entries = Values(line);
        if (at.Length == sums.Length)
        {
            Vectors.AddScaled(factor, entries, sums);
            return;
        }

        for (int p = 0; p < at.Length; p++)
            sums[at[p]] += factor * entries[p];
    }

    /// <summary>The same matrix the other way round, with each line's indices in order.</summary>
    public CompressedLines Transpose(int lineLength) =>
        Collect(lineLength, Enumerable.Range(0, Count).SelectMany(
            line => Enumerable.Range(starts[line], starts[line + 1] - starts[line]).Select(p => (indices[p], line, values[p]))));

    public static CompressedLines Collect(int count, IEnumerable<(int Line, int Index, double Value)> entries)
    {
        int[] starts = new int[count + 1];
        foreach ((int line, _, _) in entries)
            starts[line + 1]++;
        for (int line = 0; line < count; line++)
            starts[line + 1] = checked(starts[line + 1] + starts[line]);

        int[] next = [.. starts];
        int[] indices = new int[starts[count]];
        double[] values = new double[starts[count]];
        foreach ((int line, int index, double value) in entries)
        {
            indices[next[line]] = index;
            values[next[line]++] = value;
        }
        return new CompressedLines(starts, indices, values);
    }
}

/// <summary>A data matrix, kept both by rows and by columns.</summary>
internal sealed class DesignMatrix
{
    public DesignMatrix(int rows, int columns, IEnumerable<(int Row, int Column, double Value)> entries)
    {
        if (rows < 1 || columns < 1)
            throw new ArgumentException($"The matrix is {rows} by {columns}, but needs at least one row and one column.");
        Rows = CompressedLines.Collect(rows, entries.Where(entry => double.IsFinite(entry.Value)
            ? entry.Value != 0
            : throw new ArgumentException(
                $"The matrix has {entry.Value} in row {entry.Row}, column {entry.Column}. Replace it, or leave the row out.")));
        Columns = Rows.Transpose(columns);
        Rows = Columns.Transpose(rows);
    }

    public CompressedLines Rows { get; }

    public CompressedLines Columns { get; }

    public static DesignMatrix From(Matrix<double> matrix)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        return new(matrix.RowCount, matrix.ColumnCount, matrix.EnumerateIndexed(Zeros.AllowSkip));
    }

    public static DesignMatrix From(ReadOnlySpan<double> rowMajor, int columns)
    {
        if (columns < 1 || rowMajor.Length % columns != 0)
        {
            throw new ArgumentException(
                $"{rowMajor.Length} values do not make whole rows of {columns} columns. Give the rows one after another.", nameof(columns));
        }

        return new(rowMajor.Length / columns, columns, rowMajor.ToArray().Select((value, i) => (i / columns, i % columns, value)));
    }
}
