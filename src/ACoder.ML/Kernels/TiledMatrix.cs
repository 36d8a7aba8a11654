using System.Numerics;
using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>A symmetric matrix in single precision, laid out for products with a run of its columns.</summary>
internal sealed unsafe class TiledMatrix : IParallelJob
{
    // Fewer multiply-adds than this take less time than handing half of them to another thread.
    private const int SmallestSharedProduct = 40_000;

    private readonly WorkerTeam _team;
    private readonly NativeArray<float> _tiles;
    private readonly NativeArray<float> _steps;
    private readonly NativeVector _lastTileProduct;
    private readonly int _size;
    private readonly int _tileCount;
    private readonly int _tileHeight = DenseKernels.Best.TileHeight;
    private int _start;
    private int _count;
    private int _parts;
    private NativeVector _sums;

    /// <summary>
    /// Entry (a, b) is the square <paramref name="matrix"/>'s at (positions[a], positions[b]), times scale[a] · scale[b].
    /// The diagonal is also multiplied by <paramref name="diagonalFactor"/>.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public TiledMatrix(
        NativeVector matrix, int stride, NativeArray<int> positions, NativeVector scale, float diagonalFactor, WorkerTeam team, Arena arena)
    {
        int size = _size = positions.Length;
        int height = _tileHeight;
        _team = team;
        _tileCount = (size + height - 1) / height;
        _tiles = arena.Array<float>(_tileCount * height * size);
        _steps = arena.Array<float>(size);
        _lastTileProduct = arena.Vector(height);
        bool isInPlace = true;
        for (int column = 0; column < size; column++)
            isInPlace &= positions[column] == column;

        NativeVector entries = arena.Zeros(_tileCount * height);
        NativeVector rowScale = arena.Zeros(entries.Length);
        rowScale.CopyFrom(scale.Slice(0, size));
        for (int column = 0; column < size; column++)
        {
            NativeVector source = matrix.Slice(positions[column] * stride, stride);
            if (isInPlace)
                entries.CopyFrom(source.Slice(0, size));
            for (int row = 0; !isInPlace && row < size; row++)
                entries[row] = source[positions[row]];
            StoreColumn(column, entries, rowScale);
            _tiles[column / height * height * size + column * height + column % height] *= diagonalFactor;
        }
    }

    /// <summary>sums += (the columns from <paramref name="start"/>) · step.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        Vectors.Narrow(step, _steps.Slice(0, step.Length).Span);
        (_start, _count, _sums) = (start, step.Length, sums);
        _parts = _count * _size < SmallestSharedProduct ? 1 : Math.Min(_team.Size, _tileCount);
        _team.Run(this, _parts);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        float* steps = _steps.Pointer(_count);
        for (int tile = _tileCount * item / _parts, end = _tileCount * (item + 1) / _parts; tile < end; tile++)
        {
            int top = tile * _tileHeight, rows = Math.Min(_tileHeight, _size - top);
            float* entries = _tiles.Pointer((top + _tileHeight) * _size) + top * _size + _start * _tileHeight;
            if (rows == _tileHeight)
            {
                DenseKernels.Best.AddTileProduct(entries, steps, _count, _sums.Pointer(top + rows) + top);
                continue;
            }

            // The last tile is padded beyond the end of the sums.
            _lastTileProduct.Span.Clear();
            DenseKernels.Best.AddTileProduct(entries, steps, _count, _lastTileProduct.Pointer(_tileHeight));
            Vectors.AddScaled(1, _lastTileProduct, _sums.Slice(top, rows));
        }
    }

    [MethodImpl(Compile.Inline)]
    private void StoreColumn(int column, NativeVector entries, NativeVector scale)
    {
        var factor = new Vector<double>(scale[column]);
        for (int top = 0, height = _tileHeight; top < entries.Length; top += height)
        {
            var target = (Vector<float>*)_tiles.Slice(top * _size + column * height, height).Pointer(height);
            for (int low = top; low < top + height; low += Vector<float>.Count)
            {
                int high = low + Vector<double>.Count;
                *target++ = Vector.Narrow(entries.Lanes(low) * scale.Lanes(low) * factor, entries.Lanes(high) * scale.Lanes(high) * factor);
            }
        }
    }
}
