using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>
/// Σ weight · r rᵀ in double precision, for each of some weights a row. An entry's sums lie side by side in a run, and each
/// product goes to one side of the diagonal only. Dense rows wait in a panel, so that the matrix is read once for many of them.
/// </summary>
internal sealed unsafe class PairGram(int terms, int weightCount, Arena arena)
{
    private const int Depth = 128;
    private const int TileHeight = 4;

    // The padding keeps the columns of a tile out of each other's cache sets.
    private const int Stride = Depth + 8;

    private readonly int _run = RunFor(weightCount);

    /// <summary>The panel: a column for each term, then one for each weight, and then a tile's columns times one of those.</summary>
    private NativeVector _panel;
    private int _depth;

    private int FirstWeight => Vectors.RoundUp(terms, TileHeight);

    /// <summary>Several sums are padded to whole vectors.</summary>
    public static int RunFor(int weightCount) => Vectors.RoundUp(weightCount, weightCount > 4 ? 8 : Math.Min(weightCount, 2));

    /// <param name="row">The row.</param>
    /// <param name="weights">A run of them.</param>
    /// <param name="matrix">The sums, which are the same until they have been flushed.</param>
    [MethodImpl(Compile.Hot)]
    public void Add(SparseRow row, NativeVector weights, NativeVector matrix)
    {
        if (row.Indices != null)
        {
            AddSparse(row, weights, matrix);
            return;
        }

        if (_panel.Length == 0)
            _panel = arena.Zeros((FirstWeight + weightCount + TileHeight) * Stride);
        NativeVector panel = _panel;
        for (int term = 0, at = _depth; term < terms; term++, at += Stride)
            panel[at] = Vectors.Widen(row.Values[term]);
        for (int k = 0; k < weightCount; k++)
            panel[(FirstWeight + k) * Stride + _depth] = weights[k];
        if (++_depth == Depth)
            Flush(matrix);
    }

    [MethodImpl(Compile.Hot)]
    public void Flush(NativeVector matrix)
    {
        int depth = Vectors.RoundUp(_depth, Vector<double>.Count);
        for (int k = 0; depth > 0 && k < weightCount; k++)
        {
            NativeVector weights = _panel.Slice((FirstWeight + k) * Stride, depth);
            NativeVector weighted = _panel.Slice((FirstWeight + weightCount) * Stride, TileHeight * Stride);
            weights.Span[_depth..].Clear();
            for (int top = 0; top < terms; top += TileHeight)
            {
                for (int a = 0; a < TileHeight; a++)
                    Vectors.Multiply(weights, _panel.Slice((top + a) * Stride, depth), weighted.Slice(a * Stride, depth));
                for (int left = 0; left < Math.Min(top + TileHeight, terms); left += 2)
                    AddTile(weighted, top, left, depth, matrix.Slice(k, matrix.Length - k));
            }
        }

        _depth = 0;
    }

    [MethodImpl(Compile.Inline)]
    private void AddSparse(SparseRow row, NativeVector weights, NativeVector matrix)
    {
        nint stride = terms * _run;
        double* sums = matrix.Pointer(terms * stride);
        double* run = weights.Pointer(_run);
        if (_run == 1 && row.Values == null)
            SparseKernels.AddOuterProduct(row.Indices, default(UnitValues), row.Count, *run, sums, stride);
        else if (_run == 1)
            SparseKernels.AddOuterProduct(row.Indices, new StoredValues(row.Values), row.Count, *run, sums, stride);
        for (int p = 0; _run > 1 && p < row.Count; p++)
        {
            var upToDiagonal = new SparseRow(row.Indices, row.Values, p + 1);
            ClassKernels.For(_run).AddOuterProduct(upToDiagonal, row.ValueAt(p), run, _run, sums + row.IndexAt(p) * stride);
        }
    }

    [MethodImpl(Compile.Inline)]
    private void AddTile(NativeVector rows, int top, int left, int depth, NativeVector matrix)
    {
        NativeVector columns = _panel.Slice(left * Stride, 2 * Stride);
        Vector<double> sum00 = default, sum01 = default, sum10 = default, sum11 = default;
        Vector<double> sum20 = default, sum21 = default, sum30 = default, sum31 = default;
        for (int i = 0; i < depth; i += Vector<double>.Count)
        {
            Vector<double> first = columns.Lanes(i), second = columns.Lanes(Stride + i), row = rows.Lanes(i);
            sum00 = SimdPortable.MultiplyAdd(row, first, sum00);
            sum01 = SimdPortable.MultiplyAdd(row, second, sum01);
            row = rows.Lanes(Stride + i);
            sum10 = SimdPortable.MultiplyAdd(row, first, sum10);
            sum11 = SimdPortable.MultiplyAdd(row, second, sum11);
            row = rows.Lanes(2 * Stride + i);
            sum20 = SimdPortable.MultiplyAdd(row, first, sum20);
            sum21 = SimdPortable.MultiplyAdd(row, second, sum21);
            row = rows.Lanes(3 * Stride + i);
            sum30 = SimdPortable.MultiplyAdd(row, first, sum30);
            sum31 = SimdPortable.MultiplyAdd(row, second, sum31);
        }

        AddPair(top, left, sum00, sum01, matrix);
        AddPair(top + 1, left, sum10, sum11, matrix);
        AddPair(top + 2, left, sum20, sum21, matrix);
        AddPair(top + 3, left, sum30, sum31, matrix);
    }

    [MethodImpl(Compile.Inline)]
    private void AddPair(int row, int left, Vector<double> first, Vector<double> second, NativeVector matrix)
    {
        if (row >= terms || left > row)
            return;
        matrix[(row * terms + left) * _run] += Vector.Sum(first);
        if (left < row)
            matrix[(row * terms + left + 1) * _run] += Vector.Sum(second);
    }
}
