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
    private readonly NativeArray<int> _movedColumns;
    private readonly NativeArray<float> _movedSteps;
    private readonly NativeVector _lastTileProduct;
    private readonly int _size;
    private readonly int _tileCount;
    private readonly int _tileHeight = DenseKernels.Best.TileHeight;
    private int _movedCount;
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
        for (int column = 0; column < size; column++)
        {
            NativeVector source = matrix.Slice(positions[column] * stride, stride);
            for (int top = 0; top < size; top += height)
            {
                NativeArray<float> target = _tiles.Slice(top * size + column * height, height);
                int row = top;
                for (int end = Math.Min(top + height, size); row < end; row++)
                    target[row - top] = (float)(source[positions[row]] * scale[row] * scale[column]);
                for (; row < top + height; row++)
                    target[row - top] = 0;
                if (column >= top && column < top + height)
                    target[column - top] *= diagonalFactor;
            }
        }
    }

    /// <summary>sums += (the columns from <paramref name="start"/>) · step.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        int count = 0;
        int* columns = _movedColumns.Pointer(step.Length);
        var bits = (int*)_movedSteps.Pointer(step.Length);
        Singles.Narrow(step, 0, _movedSteps.Slice(0, step.Length).Span);
        for (int i = 0; i < step.Length; i++)
        {
            int moved = bits[i];
            columns[count] = start + i;
            bits[count] = moved;
            count += moved << 1 != 0 ? 1 : 0;
        }

        _movedCount = count;
        _sums = sums;
        _parts = count * _size < SmallestSharedProduct ? 1 : Math.Min(_team.Size, _tileCount);
        _team.Run(this, _parts);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        int* columns = _movedColumns.Pointer(_movedCount);
        float* steps = _movedSteps.Pointer(_movedCount);
        for (int tile = _tileCount * item / _parts, end = _tileCount * (item + 1) / _parts; tile < end; tile++)
        {
            int top = tile * _tileHeight, rows = Math.Min(_tileHeight, _size - top);
            float* entries = _tiles.Pointer((top + _tileHeight) * _size) + top * _size;
            if (rows == _tileHeight)
            {
                DenseKernels.Best.AddTileProduct(entries, columns, steps, _movedCount, _sums.Pointer(top + rows) + top);
                continue;
            }

            // The last tile is padded beyond the end of the sums.
            _lastTileProduct.Span.Clear();
            DenseKernels.Best.AddTileProduct(entries, columns, steps, _movedCount, _lastTileProduct.Pointer(_tileHeight));
            Vectors.AddScaled(1, _lastTileProduct, _sums.Slice(top, rows));
        }
    }
}
