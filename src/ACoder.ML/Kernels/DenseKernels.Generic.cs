namespace ACoder.ML.Kernels;

/// <summary>The dense kernels for one vector width. Rows go four at a time, so each vector load is used four times.</summary>
internal sealed unsafe class DenseKernels<TSimd, TFloats, TDoubles> : DenseKernels
    where TSimd : struct, ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    public override int Lanes => sizeof(TFloats) / sizeof(float);

    [MethodImpl(Compile.Hot)]
    public override void Multiply(float* matrix, int rows, int width, double* vector, double* products)
    {
        nint step = sizeof(TDoubles) / sizeof(double), whole = width - width % step;
        int i = 0;
        for (; i + 4 <= rows; i += 4)
        {
            float* row0 = matrix + (nint)i * width, row1 = row0 + width, row2 = row1 + width, row3 = row2 + width;
            TDoubles sum0 = default, sum1 = default, sum2 = default, sum3 = default;
            nint j = 0;
            for (; j < whole; j += step)
            {
                // The next four rows, at the pace that these four are read.
                Prefetch(row3 + width + 4 * j);
                TDoubles part = *(TDoubles*)(vector + j);
                sum0 = TSimd.MultiplyAdd(TSimd.LoadWidened(row0 + j), part, sum0);
                sum1 = TSimd.MultiplyAdd(TSimd.LoadWidened(row1 + j), part, sum1);
                sum2 = TSimd.MultiplyAdd(TSimd.LoadWidened(row2 + j), part, sum2);
                sum3 = TSimd.MultiplyAdd(TSimd.LoadWidened(row3 + j), part, sum3);
            }

            double total0 = TSimd.Sum(sum0), total1 = TSimd.Sum(sum1), total2 = TSimd.Sum(sum2), total3 = TSimd.Sum(sum3);
            for (; j < width; j++)
            {
                total0 += Vectors.Widen(row0[j]) * vector[j];
                total1 += Vectors.Widen(row1[j]) * vector[j];
                total2 += Vectors.Widen(row2[j]) * vector[j];
                total3 += Vectors.Widen(row3[j]) * vector[j];
            }

            products[i] = total0;
            products[i + 1] = total1;
            products[i + 2] = total2;
            products[i + 3] = total3;
        }

        for (; i < rows; i++)
        {
            float* row = matrix + (nint)i * width;
            TDoubles sum = default;
            nint j = 0;
            for (; j < whole; j += step)
                sum = TSimd.MultiplyAdd(TSimd.LoadWidened(row + j), *(TDoubles*)(vector + j), sum);
            double total = TSimd.Sum(sum);
            for (; j < width; j++)
                total += Vectors.Widen(row[j]) * vector[j];
            products[i] = total;
        }
    }

    [MethodImpl(Compile.Hot)]
    public override void AddTransposed(float* matrix, int* chosen, int rows, int width, double* coefficients, double* sums) =>
        AddRows(matrix, chosen, rows, width, coefficients, sums, squared: false);

    [MethodImpl(Compile.Hot)]
    public override void AddTransposedSquares(float* matrix, int rows, int width, double* coefficients, double* sums) =>
        AddRows(matrix, null, rows, width, coefficients, sums, squared: true);

    [MethodImpl(Compile.Hot)]
    public override void AddTileProduct(float* tile, float* factors, int count, double* sums)
    {
        // With one set of sums, each multiply-add would wait for the last.
        TileSums even = default, odd = default;
        nint i = 0;
        for (; i + 1 < count; i += 2)
        {
            even.Add((TFloats*)tile + i * 4, TSimd.Broadcast(factors[i]));
            odd.Add((TFloats*)tile + (i + 1) * 4, TSimd.Broadcast(factors[i + 1]));
        }

        if (i < count)
            even.Add((TFloats*)tile + i * 4, TSimd.Broadcast(factors[i]));
        even.AddTo(odd, sums);
    }

    [MethodImpl(Compile.Inline)]
    private static float* RowAt(float* matrix, int* chosen, int i, int width) => matrix + (nint)(chosen == null ? i : chosen[i]) * width;

    [MethodImpl(Compile.Inline)]
    private static void AddRows(float* matrix, int* chosen, int rows, int width, double* coefficients, double* sums, bool squared)
    {
        nint step = sizeof(TDoubles) / sizeof(double), whole = width - width % step;
        int i = 0;
        for (; i + 4 <= rows; i += 4)
        {
            float* row0 = RowAt(matrix, chosen, i, width), row1 = RowAt(matrix, chosen, i + 1, width);
            float* row2 = RowAt(matrix, chosen, i + 2, width), row3 = RowAt(matrix, chosen, i + 3, width);
            double* four = coefficients + i;
            TDoubles factor0 = TSimd.Broadcast(four[0]), factor1 = TSimd.Broadcast(four[1]);
            TDoubles factor2 = TSimd.Broadcast(four[2]), factor3 = TSimd.Broadcast(four[3]);
            nint j = 0;
            for (; j < whole; j += step)
            {
                TDoubles sum = TSimd.MultiplyAdd(Entries(row0 + j, squared), factor0, *(TDoubles*)(sums + j));
                sum = TSimd.MultiplyAdd(Entries(row1 + j, squared), factor1, sum);
                sum = TSimd.MultiplyAdd(Entries(row2 + j, squared), factor2, sum);
                *(TDoubles*)(sums + j) = TSimd.MultiplyAdd(Entries(row3 + j, squared), factor3, sum);
            }

            for (; j < width; j++)
            {
                sums[j] += Entry(row0[j], squared) * four[0] + Entry(row1[j], squared) * four[1]
                    + Entry(row2[j], squared) * four[2] + Entry(row3[j], squared) * four[3];
            }
        }

        for (; i < rows; i++)
        {
            float* row = RowAt(matrix, chosen, i, width);
            TDoubles factor = TSimd.Broadcast(coefficients[i]);
            nint j = 0;
            for (; j < whole; j += step)
                *(TDoubles*)(sums + j) = TSimd.MultiplyAdd(Entries(row + j, squared), factor, *(TDoubles*)(sums + j));
            for (; j < width; j++)
                sums[j] += Entry(row[j], squared) * coefficients[i];
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Prefetch(float* address)
    {
        Vectors.Prefetch(address);
        if (sizeof(TDoubles) == 64)
            Vectors.Prefetch(address + 16);
    }

    [MethodImpl(Compile.Inline)]
    private static TDoubles Entries(float* source, bool squared)
    {
        TDoubles entries = TSimd.LoadWidened(source);
        return squared ? TSimd.Multiply(entries, entries) : entries;
    }

    [MethodImpl(Compile.Inline)]
    private static double Entry(float entry, bool squared) => squared ? Vectors.Widen(entry) * Vectors.Widen(entry) : Vectors.Widen(entry);

    [MethodImpl(Compile.Inline)]
    private static void AddThree(TFloats first, TFloats second, TFloats third, double* target)
    {
        int lanes = sizeof(TFloats) / sizeof(float);
        TSimd.AddWidened(first, target);
        TSimd.AddWidened(second, target + lanes);
        TSimd.AddWidened(third, target + 2 * lanes);
    }

    private struct TileSums
    {
        private TFloats _first, _second, _third, _fourth;

        [MethodImpl(Compile.Inline)]
        public void Add(TFloats* column, TFloats factor)
        {
            _first = TSimd.MultiplyAdd(column[0], factor, _first);
            _second = TSimd.MultiplyAdd(column[1], factor, _second);
            _third = TSimd.MultiplyAdd(column[2], factor, _third);
            _fourth = TSimd.MultiplyAdd(column[3], factor, _fourth);
        }

        /// <summary>Adds these and the others to the target.</summary>
        [MethodImpl(Compile.Inline)]
        public readonly void AddTo(TileSums others, double* target)
        {
            TFloats one = TSimd.Broadcast(1f);
            TSimd.AddWidened(TSimd.MultiplyAdd(_first, one, others._first), target);
            AddThree(TSimd.MultiplyAdd(_second, one, others._second), TSimd.MultiplyAdd(_third, one, others._third),
                TSimd.MultiplyAdd(_fourth, one, others._fourth), target + sizeof(TFloats) / sizeof(float));
        }
    }
}
