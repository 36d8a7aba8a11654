using System.Runtime.Intrinsics;

namespace ACoder.ML.Kernels;

/// <summary>The nonzeros of a sparse matrix: stored, or all equal to one as in one-hot data.</summary>
internal interface ISparseValues
{
    double Times(nint position, double factor);

    /// <summary>The same for two neighbouring values.</summary>
    Vector128<double> Times(nint position, Vector128<double> factors);
}

internal readonly unsafe struct StoredValues(float* values) : ISparseValues
{
    [MethodImpl(Compile.Inline)]
    public double Times(nint position, double factor) => Vectors.Widen(values[position]) * factor;

    [MethodImpl(Compile.Inline)]
    public Vector128<double> Times(nint position, Vector128<double> factors) =>
        Vector128.WidenLower(Vector128.CreateScalarUnsafe(*(double*)(values + position)).AsSingle()) * factors;
}

internal readonly struct UnitValues : ISparseValues
{
    [MethodImpl(Compile.Inline)]
    public double Times(nint position, double factor) => factor;

    [MethodImpl(Compile.Inline)]
    public Vector128<double> Times(nint position, Vector128<double> factors) => factors;
}

/// <summary>
/// Products with compressed sparse rows. Row i holds the positions from starts[i] up to starts[i + 1]. Positions below
/// <c>asking</c> ask memory early for what a later one will need.
/// </summary>
internal static unsafe class SparseKernels
{
    /// <summary>That later position is this far on, which covers a trip to main memory.</summary>
    public const int Ahead = 48;

    /// <summary>products = X · vector.</summary>
    [MethodImpl(Compile.Hot)]
    public static void Multiply<TValues>(
        int* starts, int* indices, TValues values, int rows, double* vector, double* products, nint asking = 0)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            nint end = starts[i + 1];
            Vector128<double> front = default, back = default;
            for (; p < end - 3; p += 4)
            {
                if (p < asking)
                    AskForFour(vector, indices + p);
                front += values.Times(p, Vector128.Create(vector[indices[p]], vector[indices[p + 1]]));
                back += values.Times(p + 2, Vector128.Create(vector[indices[p + 2]], vector[indices[p + 3]]));
            }

            double rest = 0;
            for (; p < end; p++)
                rest += values.Times(p, vector[indices[p]]);
            front += back;
            products[i] = front.ToScalar() + front.GetElement(1) + rest;
        }
    }

    /// <summary>
    /// sums += Xᵀ · coefficients, over the first rows or, if <paramref name="chosen"/> is not null, over those that it lists.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public static void AddTransposed<TValues>(
        int* starts, int* indices, TValues values, int* chosen, int rows, double* coefficients, double* sums, nint asking = 0)
        where TValues : struct, ISparseValues
    {
        for (nint i = 0; i < rows; i++)
        {
            nint row = chosen == null ? i : chosen[i];
            nint p = starts[row], end = starts[row + 1];
            double factor = coefficients[i];
            for (; p < end - 3; p += 4)
            {
                if (p < asking)
                    AskForFour(sums, indices + p);

                // A row's indices differ, so all four loads can go ahead of the stores.
                nint index0 = indices[p], index1 = indices[p + 1], index2 = indices[p + 2], index3 = indices[p + 3];
                double sum0 = sums[index0] + values.Times(p, factor), sum1 = sums[index1] + values.Times(p + 1, factor);
                double sum2 = sums[index2] + values.Times(p + 2, factor), sum3 = sums[index3] + values.Times(p + 3, factor);
                sums[index0] = sum0;
                sums[index1] = sum1;
                sums[index2] = sum2;
                sums[index3] = sum3;
            }

            for (; p < end; p++)
                sums[indices[p]] += values.Times(p, factor);
        }
    }

    /// <summary>sums += Xᵀ · coefficients and squares += (X ∘ X)ᵀ · coefficients; and the same for |X|, if sizes is not null.</summary>
    [MethodImpl(Compile.Hot)]
    public static void AddMoments<TValues>(
        int* starts, int* indices, TValues values, int rows, double* coefficients, double* sums, double* squares, double* sizes,
        nint asking)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            double factor = coefficients[i];
            for (nint end = starts[i + 1]; p < end; p++)
            {
                if (p < asking)
                    AskForBoth(sums, squares, indices + p);
                nint index = indices[p];
                double term = values.Times(p, factor);
                sums[index] += term;
                squares[index] += values.Times(p, term);
                if (sizes != null)
                    sizes[index] += Math.Abs(term);
            }
        }
    }

    /// <summary>results = (X ∘ X) · squareFactors + X · linearFactors.</summary>
    [MethodImpl(Compile.Hot)]
    public static void QuadraticForms<TValues>(
        int* starts, int* indices, TValues values, int rows, double* squareFactors, double* linearFactors, double* results, nint asking)
        where TValues : struct, ISparseValues
    {
        nint p = starts[0];
        for (nint i = 0; i < rows; i++)
        {
            double sum = 0;
            for (nint end = starts[i + 1]; p < end; p++)
            {
                if (p < asking)
                    AskForBoth(squareFactors, linearFactors, indices + p);
                sum += values.Times(p, values.Times(p, squareFactors[indices[p]]) + linearFactors[indices[p]]);
            }

            results[i] = sum;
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

    [MethodImpl(Compile.Inline)]
    private static void AskForFour(double* vector, int* indices)
    {
        Vectors.Prefetch(vector + indices[Ahead - 3]);
        Vectors.Prefetch(vector + indices[Ahead - 2]);
        Vectors.Prefetch(vector + indices[Ahead - 1]);
        Vectors.Prefetch(vector + indices[Ahead]);
    }

    [MethodImpl(Compile.Inline)]
    private static void AskForBoth(double* first, double* second, int* indices)
    {
        Vectors.Prefetch(first + indices[Ahead]);
        Vectors.Prefetch(second + indices[Ahead]);
    }
}
