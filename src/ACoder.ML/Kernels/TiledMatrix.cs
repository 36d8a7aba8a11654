using System.Numerics;
using System.Runtime.InteropServices;
using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>A symmetric matrix in single precision, laid out for products with the few columns that a step moves.</summary>
internal sealed unsafe class TiledMatrix : IParallelJob
{
    // Fewer multiply-adds than this take less time than handing half of them to another thread.
    private const int SmallestSharedProduct = 40_000;

    private readonly WorkerTeam _team;
    private readonly NativeArray<float> _tiles;
    private readonly NativeArray<int> _everyColumn;
    private readonly NativeArray<int> _movedColumns;
    private readonly NativeArray<float> _movedSteps;
    private readonly NativeVector _lastTileProduct;
    private readonly int _size;
    private readonly int _tileCount;
    private readonly int _tileHeight = DenseKernels.Best.TileHeight;
    private NativeArray<int> _columns;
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
        _movedColumns = arena.Array<int>(size);
        _movedSteps = arena.Array<float>(size);
        _lastTileProduct = arena.Vector(height);
        _everyColumn = arena.Array<int>(size);
        for (int column = 0; column < size; column++)
            _everyColumn[column] = column;

        bool isInPlace = positions.Span.SequenceEqual(_everyColumn.Span);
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
        Span<float> steps = _movedSteps.Slice(0, step.Length).Span;
        Singles.Narrow(step, 0, steps);
        int zeros = MemoryMarshal.Cast<float, int>(steps).Count(0);
        _columns = zeros * _tileCount > step.Length ? DropZeros(start, step.Length) : _everyColumn.Slice(start, step.Length);
        _sums = sums;
        _parts = _columns.Length * _size < SmallestSharedProduct ? 1 : Math.Min(_team.Size, _tileCount);
        _team.Run(this, _parts);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        int count = _columns.Length;
        int* columns = _columns.Pointer(count);
        float* steps = _movedSteps.Pointer(count);
        for (int tile = _tileCount * item / _parts, end = _tileCount * (item + 1) / _parts; tile < end; tile++)
        {
            int top = tile * _tileHeight, rows = Math.Min(_tileHeight, _size - top);
            float* entries = _tiles.Pointer((top + _tileHeight) * _size) + top * _size;
            if (rows == _tileHeight)
            {
                DenseKernels.Best.AddTileProduct(entries, columns, steps, count, _sums.Pointer(top + rows) + top);
                continue;
            }

            // The last tile is padded beyond the end of the sums.
            _lastTileProduct.Span.Clear();
            DenseKernels.Best.AddTileProduct(entries, columns, steps, count, _lastTileProduct.Pointer(_tileHeight));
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

    /// <summary>Keeps the steps that are not zero, and returns their columns. A look at one costs about a tile of it.</summary>
    [MethodImpl(Compile.Inline)]
    private NativeArray<int> DropZeros(int start, int length)
    {
        int count = 0;
        int* columns = _movedColumns.Pointer(length);
        var bits = (int*)_movedSteps.Pointer(length);
        for (int i = 0; i < length; i++)
        {
            int moved = bits[i];
            columns[count] = start + i;
            bits[count] = moved;
            count += moved << 1 != 0 ? 1 : 0;
        }

        return _movedColumns.Slice(0, count);
    }
}
