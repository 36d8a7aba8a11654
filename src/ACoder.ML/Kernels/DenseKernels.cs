using System.Numerics;
using System.Runtime.Intrinsics;

namespace ACoder.ML.Kernels;

/// <summary>Products with dense single-precision matrices, at the widest vectors that the processor has.</summary>
internal abstract unsafe class DenseKernels
{
    /// <summary>Rows that a Gram panel holds: sums of this many floats are then added in double precision.</summary>
    public const int PanelDepth = 256;

    /// <summary>With four rows, the sums of this many vectors fill the sixteen registers that the narrowest processor has.</summary>
    public const int Several = 3;

    public static readonly DenseKernels Best = Simd512.IsSupported ? CreateWide() : CreatePortable();

    /// <summary>Floats in one vector.</summary>
    public abstract int Lanes { get; }

    /// <summary>A Gram panel's width is a multiple of this.</summary>
    public int PanelMultiple => 3 * Lanes;

    /// <summary>Rows in one tile of a matrix that <see cref="AddTileProduct"/> reads.</summary>
    public int TileHeight => 4 * Lanes;

    public static DenseKernels CreatePortable() => new DenseKernels<SimdPortable, Vector<float>, Vector<double>>();

    private static DenseKernels<Simd512, Vector512<float>, Vector512<double>> CreateWide() => new();

    /// <summary>products = X · vector, for row-major X.</summary>
    public abstract void Multiply(float* matrix, int rows, int width, double* vector, double* products);

    /// <summary>Adds X times each of <see cref="Several"/> vectors, laid end to end, to products that lie a stride apart.</summary>
    public abstract void AddProducts(float* matrix, int rows, int width, double* vectors, double* products, int stride);

    /// <summary>
    /// sums += Xᵀ · coefficients, over the first rows or, if <paramref name="chosen"/> is not null, over those that it lists.
    /// </summary>
    public abstract void AddTransposed(float* matrix, int* chosen, int rows, int width, double* coefficients, double* sums);

    /// <summary>sums += (X ∘ X)ᵀ · coefficients.</summary>
    public abstract void AddTransposedSquares(float* matrix, int rows, int width, double* coefficients, double* sums);

    /// <summary>
    /// Writes factor · scale ∘ (row − shift) as one row of a panel, which is stored as strips one vector wide and
    /// <see cref="PanelDepth"/> rows deep. <paramref name="target"/> points at the row's place in the first strip.
    /// </summary>
    public abstract void PackRow(float* row, float* shift, float* scale, float factor, int paddedWidth, float* target);

    /// <summary>Adds panelᵀ · panel to at least the lower triangle of a row-major matrix of the padded width.</summary>
    public abstract void AddPanelGram(float* panel, int depth, int width, int paddedWidth, double* gram);

    /// <summary>sums += Σ factors[i] · (the tile's column i). The tile is column-major.</summary>
    public abstract void AddTileProduct(float* tile, float* factors, int count, double* sums);
}
