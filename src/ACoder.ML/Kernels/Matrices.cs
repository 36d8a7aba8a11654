using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Arithmetic on a matrix with a row for each of some factors. A single column is vectorised down its length.</summary>
internal static class Matrices
{
    /// <summary>Multiplies each row by its factor.</summary>
    [MethodImpl(Compile.Hot)]
    public static void ScaleRows(NativeVector factors, NativeVector matrix)
    {
        if (matrix.Length == factors.Length)
        {
            Vectors.Multiply(matrix, factors, matrix);
            return;
        }

        for (int i = 0, run = matrix.Length / factors.Length; i < factors.Length; i++)
            Vectors.Combine(factors[i], matrix.Slice(i * run, run), 0, matrix.Slice(i * run, run), matrix.Slice(i * run, run));
    }

    /// <summary>Σ factors[i] · (the product of the two matrices' rows i). They may have further rows, which are left out.</summary>
    [MethodImpl(Compile.Hot)]
    public static double Dot(NativeVector factors, ReadOnlySpan<double> left, ReadOnlySpan<double> right, int run)
    {
        if (run == 1)
            return Vectors.Dot(factors, left, right);
        double sum = 0;
        for (int i = 0; i < factors.Length; i++)
            sum += factors[i] * Vectors.Dot(left.Slice(i * run, run), right.Slice(i * run, run));
        return sum;
    }

    /// <summary>Σ factors[i] · (the sum of the sizes in the matrix's row i).</summary>
    [MethodImpl(Compile.Hot)]
    public static double SumOfSizes(NativeVector factors, NativeVector matrix, int run)
    {
        Vector<double> sums = default;
        double rest = 0;
        int i = 0;
        for (; run == 1 && i <= factors.Length - Vector<double>.Count; i += Vector<double>.Count)
            sums += factors.Lanes(i) * Vector.Abs(matrix.Lanes(i));
        for (int j = i * run; i < factors.Length; i++)
        {
            for (; j <= (i + 1) * run - Vector<double>.Count; j += Vector<double>.Count)
                sums += factors[i] * Vector.Abs(matrix.Lanes(j));
            for (; j < (i + 1) * run; j++)
                rest += factors[i] * Math.Abs(matrix[j]);
        }

        return Vector.Sum(sums) + rest;
    }

    /// <summary>row −= Σ factors[i] · (the matrix's row i).</summary>
    [MethodImpl(Compile.Hot)]
    public static void SubtractRows(NativeVector factors, NativeVector matrix, NativeVector row)
    {
        if (row.Length == 1)
        {
            row[0] -= Vectors.Dot(factors, matrix);
            return;
        }

        for (int i = 0; i < factors.Length && row.Length > 0; i++)
        {
            if (factors[i] != 0)
                Vectors.AddScaled(-factors[i], matrix.Slice(i * row.Length, row.Length), row);
        }
    }

    /// <summary>The matrix's row i −= factors[i] · row.</summary>
    [MethodImpl(Compile.Hot)]
    public static void SubtractFromRows(NativeVector factors, NativeVector row, NativeVector matrix)
    {
        if (row.Length == 1)
        {
            Vectors.AddScaled(-row[0], factors, matrix.Slice(0, factors.Length));
            return;
        }

        for (int i = 0; i < factors.Length && row.Length > 0; i++)
        {
            if (factors[i] != 0)
                Vectors.AddScaled(-factors[i], row, matrix.Slice(i * row.Length, row.Length));
        }
    }
}
