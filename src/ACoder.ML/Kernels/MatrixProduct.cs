using System.Numerics;
using System.Runtime.Intrinsics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>A row-major matrix of floats or of doubles.</summary>
internal readonly unsafe struct Operand
{
    public Operand(float* start, int rows, int columns) : this(start, false, rows, columns, columns)
    {
    }

    public Operand(NativeArray<float> values, int rows, int columns) : this(values.Pointer(rows * columns), rows, columns)
    {
    }

    public Operand(NativeVector values, int rows, int columns) : this(values.Pointer(rows * columns), true, rows, columns, columns)
    {
    }

    private Operand(void* start, bool isDouble, int rows, int columns, int stride)
    {
        Start = start;
        (IsDouble, Rows, Columns, Stride) = (isDouble, rows, columns, stride);
    }

    public void* Start { get; }

    public bool IsDouble { get; }

    public int Rows { get; }

    public int Columns { get; }

    public int Stride { get; }

    /// <summary>The part from a row and a column on, with at most so many of each.</summary>
    public Operand Block(int row, int column, int rows, int columns) => new(
        (byte*)Start + ((nint)row * Stride + column) * (IsDouble ? sizeof(double) : sizeof(float)),
        IsDouble,
        Math.Min(rows, Rows - row),
        Math.Min(columns, Columns - column),
        Stride);
}

/// <summary>
/// The product of two dense matrices, on one thread. Both are packed into blocks that stay in cache, and a tile of the result stays in
/// registers. Each tile is added to sums in double precision after a few hundred terms, so single precision loses no more than those do.
/// </summary>
internal abstract class MatrixProduct
{
    public static readonly MatrixProduct InSingle = Create(isSingle: true, Simd512.IsSupported);
    public static readonly MatrixProduct InDouble = Create(isSingle: false, Simd512.IsSupported);

    public static MatrixProduct In(bool isSingle) => isSingle ? InSingle : InDouble;

    public static MatrixProduct Create(bool isSingle, bool isWide) => isWide
        ? Create<Simd512, Vector512<float>, Vector512<double>>(isSingle)
        : Create<SimdPortable, Vector<float>, Vector<double>>(isSingle);

    /// <summary>sums += left · right.</summary>
    public void Add(Operand left, Operand right, NativeVector sums) => Add(left, isTransposed: false, right, isLower: false, sums);

    /// <summary>sums += leftᵀ · right.</summary>
    public void AddTransposed(Operand left, Operand right, NativeVector sums) => Add(left, isTransposed: true, right, isLower: false, sums);

    /// <summary>sums += rowsᵀ · rows, in at least the lower triangle.</summary>
    public void AddGram(Operand rows, NativeVector sums) => Add(rows, isTransposed: true, rows, isLower: true, sums);

    protected abstract void Add(Operand left, bool isTransposed, Operand right, bool isLower, NativeVector sums);

    private static MatrixProduct Create<TSimd, TFloats, TDoubles>(bool isSingle)
        where TSimd : struct, ISimd<TFloats, TDoubles>
        where TFloats : unmanaged
        where TDoubles : unmanaged => isSingle
        ? new MatrixProduct<SinglePrecision<TSimd, TFloats, TDoubles>, float, TFloats>()
        : new MatrixProduct<DoublePrecision<TSimd, TFloats, TDoubles>, double, TDoubles>();
}
