using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace ACoder.ML.Kernels;

/// <summary>
/// Products of one row with a matrix that has a run of two or more doubles for each column, one for each class. The run is
/// taken a vector at a time. The last vector overlaps the one before, so no padding is needed.
/// </summary>
internal abstract unsafe class ClassKernels
{
    private static readonly ClassKernels Two = new Kernels<Lanes128, Vector128<double>>();
    private static readonly ClassKernels Four = Fma.IsSupported ? new Kernels<Lanes256, Vector256<double>>() : Two;
    private static readonly ClassKernels Eight = Simd512.IsSupported ? new Kernels<Lanes512, Vector512<double>>() : Four;

    private interface ILanes<T>
    {
        /// <summary>left · right + addend.</summary>
        static abstract T MultiplyAdd(double left, T right, T addend);
    }

    /// <summary>The kernels with the widest vectors that fit in a run.</summary>
    public static ClassKernels For(int run) => run >= 8 ? Eight : run >= 4 ? Four : Two;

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
            for (int first = 0; first < run; first += 2 * lanes)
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
