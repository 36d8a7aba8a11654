using System.Numerics;
using System.Runtime.Intrinsics;

namespace ACoder.ML.Kernels;

/// <summary>Products of dense single-precision matrices with one vector, at the widest vectors that the processor has.</summary>
internal abstract unsafe class DenseKernels
{
    public static readonly DenseKernels Best = Simd512.IsSupported ? CreateWide() : CreatePortable();

    /// <summary>Floats in one vector.</summary>
    public abstract int Lanes { get; }

    /// <summary>Rows in one tile of a matrix that <see cref="AddTileProduct"/> reads.</summary>
    public int TileHeight => 4 * Lanes;

    public static DenseKernels CreatePortable() => new DenseKernels<SimdPortable, Vector<float>, Vector<double>>();

    private static DenseKernels<Simd512, Vector512<float>, Vector512<double>> CreateWide() => new();

    /// <summary>products = X · vector, for row-major X.</summary>
    public abstract void Multiply(float* matrix, int rows, int width, double* vector, double* products);

    /// <summary>
    /// sums += Xᵀ · coefficients, over the first rows or, if <paramref name="chosen"/> is not null, over those that it lists.
    /// </summary>
    public abstract void AddTransposed(float* matrix, int* chosen, int rows, int width, double* coefficients, double* sums);

    /// <summary>sums += (X ∘ X)ᵀ · coefficients.</summary>
    public abstract void AddTransposedSquares(float* matrix, int rows, int width, double* coefficients, double* sums);

    /// <summary>sums += Σ factors[i] · (the tile's column i). The tile is column-major.</summary>
    public abstract void AddTileProduct(float* tile, float* factors, int count, double* sums);
}
