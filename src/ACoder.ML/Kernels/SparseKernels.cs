namespace ACoder.ML.Kernels;

/// <summary>The nonzeros of a sparse matrix: stored, or all equal to one as in one-hot data.</summary>
internal interface ISparseValues
{
    double Times(nint position, double factor);
}

internal readonly unsafe struct StoredValues(float* values) : ISparseValues
{
    [MethodImpl(Compile.Inline)]
    public double Times(nint position, double factor) => values[position] * factor;
}

internal readonly struct UnitValues : ISparseValues
{
    [MethodImpl(Compile.Inline)]
    public double Times(nint position, double factor) => factor;
}

/// <summary>Products with compressed sparse rows. Row i holds the positions from starts[i] up to starts[i + 1].</summary>
internal static unsafe class SparseKernels
{
    /// <summary>products = X · vector.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Multiply<TValues>(int* starts, int* indices, TValues values, int rows, double* vector, double* products)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            nint end = starts[i + 1];
            double sum0 = 0, sum1 = 0;
            for (; p + 4 <= end; p += 4)
            {
                sum0 += values.Times(p, vector[indices[p]]) + values.Times(p + 1, vector[indices[p + 1]]);
                sum1 += values.Times(p + 2, vector[indices[p + 2]]) + values.Times(p + 3, vector[indices[p + 3]]);
            }

            for (; p < end; p++)
                sum0 += values.Times(p, vector[indices[p]]);
            products[i] = sum0 + sum1;
        }
    }

    /// <summary>sums += Xᵀ · coefficients.</summary>
    [MethodImpl(Compile.Hot)]
    public static void AddTransposed<TValues>(int* starts, int* indices, TValues values, int rows, double* coefficients, double* sums)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            nint end = starts[i + 1];
            double factor = coefficients[i];
            for (; p + 4 <= end; p += 4)
            {
                sums[indices[p]] += values.Times(p, factor);
                sums[indices[p + 1]] += values.Times(p + 1, factor);
                sums[indices[p + 2]] += values.Times(p + 2, factor);
                sums[indices[p + 3]] += values.Times(p + 3, factor);
            }

            for (; p < end; p++)
                sums[indices[p]] += values.Times(p, factor);
        }
    }

    /// <summary>sums += Xᵀ · coefficients and squares += (X ∘ X)ᵀ · coefficients.</summary>
    [MethodImpl(Compile.Hot)]
    public static void AddMoments<TValues>(int* starts, int* indices, TValues values, int rows, double* coefficients, double* sums, double* squares)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            double factor = coefficients[i];
            for (nint end = starts[i + 1]; p < end; p++)
            {
                nint index = indices[p];
                double term = values.Times(p, factor);
                sums[index] += term;
                squares[index] += values.Times(p, term);
            }
        }
    }

    /// <summary>
    /// Adds weight · r rᵀ for one sparse row r. Each pair of entries goes to one side of the diagonal only, so the
    /// off-diagonal sum is gram[a, b] + gram[b, a].
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public static void AddOuterProduct<TValues>(int* indices, TValues values, nint count, double weight, double* gram, nint stride)
        where TValues : struct, ISparseValues
    {
        nint a = count & 1;
        if (a == 1)
            gram[indices[0] * (stride + 1)] += values.Times(0, values.Times(0, weight));

        for (; a < count; a += 2)
        {
            double* first = gram + indices[a] * stride, second = gram + indices[a + 1] * stride;
            double firstFactor = values.Times(a, weight), secondFactor = values.Times(a + 1, weight);
            for (nint b = 0; b <= a; b++)
            {
                nint index = indices[b];
                first[index] += values.Times(b, firstFactor);
                second[index] += values.Times(b, secondFactor);
            }

            second[indices[a + 1]] += values.Times(a + 1, secondFactor);
        }
    }
}
