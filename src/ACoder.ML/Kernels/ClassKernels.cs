using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace ACoder.ML.Kernels;

/// <summary>
/// Products of one row with a matrix that has a run of doubles for each column, one for each class. The run is
/// taken a vector at a time. The last vector overlaps the one before, so no padding is needed.
/// </summary>
internal abstract unsafe class ClassKernels
{
    // A long run is taken this many vectors at a time, so that a row is read a few times and not many.
    private const int WideStretch = 8;

    private static readonly ClassKernels One = new Kernels<OneLane, double>();
    private static readonly ClassKernels Two = new Kernels<Lanes128, Vector128<double>>();
    private static readonly ClassKernels Four = Fma.IsSupported ? new Kernels<Lanes256, Vector256<double>>() : Two;
    private static readonly ClassKernels Eight = Simd512.IsSupported ? new Kernels<Lanes512, Vector512<double>>() : Four;

    private interface ILanes<T>
    {
        /// <summary>left · right + addend.</summary>
        static abstract T MultiplyAdd(double left, T right, T addend);
    }

    /// <summary>The kernels with the widest vectors that fit in a run.</summary>
    public static ClassKernels For(int run) => run >= 8 ? Eight : run >= 4 ? Four : run >= 2 ? Two : One;

    /// <summary>products[k] = Σ row[j] · matrix[j · run + k]. Null indices count from zero, and null values are ones.</summary>
    public abstract void Multiply(SparseRow row, double* matrix, int run, double* products);

    /// <summary>matrix[j · run + k] += row[j] · factor · coefficients[k].</summary>
    public abstract void AddOuterProduct(SparseRow row, double factor, double* coefficients, int run, double* matrix);

    private sealed class Kernels<TLanes, T> : ClassKernels
        where TLanes : struct, ILanes<T>
        where T : unmanaged
    {
        [MethodImpl(Compile.Hot)]
        public override void Multiply(SparseRow row, double* matrix, int run, double* products)
        {
            int lanes = sizeof(T) / sizeof(double);
            int done = 0;
            for (; run - done >= WideStretch * lanes; done += WideStretch * lanes)
                MultiplyStretch(row, matrix + done, run, (T*)(products + done));
            for (int first = done; first < run; first += 2 * lanes)
            {
                nint front = Math.Min(first, run - lanes);
                nint back = Math.Min(first + lanes, run - lanes);
                T frontEven = default, frontOdd = default, backEven = default, backOdd = default;
                nint p = 0;
                for (; p < row.Count - 1; p += 2)
                {
                    double* even = matrix + row.IndexAt(p) * run, odd = matrix + row.IndexAt(p + 1) * run;
                    double evenValue = row.ValueAt(p), oddValue = row.ValueAt(p + 1);
                    frontEven = TLanes.MultiplyAdd(evenValue, *(T*)(even + front), frontEven);
                    backEven = TLanes.MultiplyAdd(evenValue, *(T*)(even + back), backEven);
                    frontOdd = TLanes.MultiplyAdd(oddValue, *(T*)(odd + front), frontOdd);
                    backOdd = TLanes.MultiplyAdd(oddValue, *(T*)(odd + back), backOdd);
                }

                if (p < row.Count)
                {
                    frontEven = TLanes.MultiplyAdd(row.ValueAt(p), *(T*)(matrix + row.IndexAt(p) * run + front), frontEven);
                    backEven = TLanes.MultiplyAdd(row.ValueAt(p), *(T*)(matrix + row.IndexAt(p) * run + back), backEven);
                }

                *(T*)(products + front) = TLanes.MultiplyAdd(1, frontEven, frontOdd);
                *(T*)(products + back) = TLanes.MultiplyAdd(1, backEven, backOdd);
            }
        }

        // Both vectors are loaded before either is stored, so where they overlap they store the same sums.
        [MethodImpl(Compile.Hot)]
        public override void AddOuterProduct(SparseRow row, double factor, double* coefficients, int run, double* matrix)
        {
            int lanes = sizeof(T) / sizeof(double);
            nint first = 0;
            for (; run - first >= (WideStretch + 1) * lanes; first += WideStretch * lanes)
                AddStretch(row, factor, (T*)(coefficients + first), run, matrix + first);
            for (; run - first > 2 * lanes || run - first == lanes; first += lanes)
            {
                T part = TLanes.MultiplyAdd(factor, *(T*)(coefficients + first), default);
                for (nint p = 0; p < row.Count; p++)
                {
                    var target = (T*)(matrix + row.IndexAt(p) * run + first);
                    *target = TLanes.MultiplyAdd(row.ValueAt(p), part, *target);
                }
            }

            if (first == run)
                return;
            nint last = run - lanes;
            T front = TLanes.MultiplyAdd(factor, *(T*)(coefficients + first), default);
            T back = TLanes.MultiplyAdd(factor, *(T*)(coefficients + last), default);
            for (nint p = 0; p < row.Count; p++)
            {
                double* target = matrix + row.IndexAt(p) * run;
                double value = row.ValueAt(p);
                T frontSum = TLanes.MultiplyAdd(value, front, *(T*)(target + first));
                T backSum = TLanes.MultiplyAdd(value, back, *(T*)(target + last));
                *(T*)(target + first) = frontSum;
                *(T*)(target + last) = backSum;
            }
        }

        [MethodImpl(Compile.Hot)]
        private static void MultiplyStretch(SparseRow row, double* matrix, nint run, T* products)
        {
            T a = default, b = default, c = default, d = default, e = default, f = default, g = default, h = default;
            for (nint p = 0; p < row.Count; p++)
            {
                var weights = (T*)(matrix + row.IndexAt(p) * run);
                double value = row.ValueAt(p);
                (a, b) = (TLanes.MultiplyAdd(value, weights[0], a), TLanes.MultiplyAdd(value, weights[1], b));
                (c, d) = (TLanes.MultiplyAdd(value, weights[2], c), TLanes.MultiplyAdd(value, weights[3], d));
                (e, f) = (TLanes.MultiplyAdd(value, weights[4], e), TLanes.MultiplyAdd(value, weights[5], f));
                (g, h) = (TLanes.MultiplyAdd(value, weights[6], g), TLanes.MultiplyAdd(value, weights[7], h));
            }

            (products[0], products[1], products[2], products[3]) = (a, b, c, d);
            (products[4], products[5], products[6], products[7]) = (e, f, g, h);
        }

        [MethodImpl(Compile.Hot)]
        private static void AddStretch(SparseRow row, double factor, T* coefficients, nint run, double* matrix)
        {
            T Part(int i) => TLanes.MultiplyAdd(factor, coefficients[i], default);
            T a = Part(0), b = Part(1), c = Part(2), d = Part(3), e = Part(4), f = Part(5), g = Part(6), h = Part(7);
            for (nint p = 0; p < row.Count; p++)
            {
                var sums = (T*)(matrix + row.IndexAt(p) * run);
                double value = row.ValueAt(p);
                (sums[0], sums[1]) = (TLanes.MultiplyAdd(value, a, sums[0]), TLanes.MultiplyAdd(value, b, sums[1]));
                (sums[2], sums[3]) = (TLanes.MultiplyAdd(value, c, sums[2]), TLanes.MultiplyAdd(value, d, sums[3]));
                (sums[4], sums[5]) = (TLanes.MultiplyAdd(value, e, sums[4]), TLanes.MultiplyAdd(value, f, sums[5]));
                (sums[6], sums[7]) = (TLanes.MultiplyAdd(value, g, sums[6]), TLanes.MultiplyAdd(value, h, sums[7]));
            }
        }
    }

    private readonly struct OneLane : ILanes<double>
    {
        [MethodImpl(Compile.Inline)]
        public static double MultiplyAdd(double left, double right, double addend) => left * right + addend;
    }

    private readonly struct Lanes128 : ILanes<Vector128<double>>
    {
        [MethodImpl(Compile.Inline)]
        public static Vector128<double> MultiplyAdd(double left, Vector128<double> right, Vector128<double> addend) =>
            Vector128.Create(left) * right + addend;
    }

    private readonly struct Lanes256 : ILanes<Vector256<double>>
    {
        [MethodImpl(Compile.Inline)]
        public static Vector256<double> MultiplyAdd(double left, Vector256<double> right, Vector256<double> addend) =>
            Fma.MultiplyAdd(Vector256.Create(left), right, addend);
    }

    private readonly struct Lanes512 : ILanes<Vector512<double>>
    {
        [MethodImpl(Compile.Inline)]
        public static Vector512<double> MultiplyAdd(double left, Vector512<double> right, Vector512<double> addend) =>
            Avx512F.FusedMultiplyAdd(Vector512.Create(left), right, addend);
    }
}
