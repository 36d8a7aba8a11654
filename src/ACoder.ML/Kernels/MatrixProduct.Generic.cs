using System.Buffers;
using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>The product for one vector width and one precision.</summary>
internal sealed unsafe class MatrixProduct<TPrecision, TScalar, TVector> : MatrixProduct
    where TPrecision : struct, IPrecision<TScalar, TVector>
    where TScalar : unmanaged, INumberBase<TScalar>
    where TVector : unmanaged
{
    // A block of each factor takes a quarter of a megabyte, so that both stay in a core's second cache.
    private const int DepthBytes = 1024;
    private const int BlockSize = 240;

    // A transposed factor is packed in strips of this many columns, which is whole vectors and whole tiles at any width.
    private const int StripWidth = 16;

    private const int TileVectors = 3;

    // A block has a piece of each row of data, which the processor does not see coming. It is asked for this many rows early.
    private const int RowsAhead = 6;

    private interface ITileWidth
    {
        static abstract int Vectors { get; }
    }

    private static int Lanes => sizeof(TVector) / sizeof(TScalar);

    /// <summary>A tile's sums, a row of the right factor and one value of the left fill the registers.</summary>
    private static int TileHeight => TPrecision.Registers / (TileVectors + 1);

    private static int TileWidth => TileVectors * Lanes;

    [MethodImpl(Compile.Hot)]
    protected override void Add(Operand left, bool isTransposed, Operand right, bool isLower, NativeVector sums)
    {
        int height = isTransposed ? left.Columns : left.Rows;
        int width = right.Columns;
        if (height == 0 || width == 0 || right.Rows == 0)
            return;
        int depth = EvenPart(right.Rows, DepthBytes / sizeof(TScalar), 1);
        int blockHeight = EvenPart(height, BlockSize + StripWidth, StripWidth);
        int blockWidth = EvenPart(width, BlockSize, TileWidth);

        // The spare row keeps strips out of each other's cache sets.
        int stride = Vectors.RoundUp(depth, StripWidth) + (isTransposed ? 1 : 0);
        byte[] buffer = ArrayPool<byte>.Shared.Rent((blockHeight + blockWidth) * stride * sizeof(TScalar) + Arena.CacheLine);
        fixed (byte* start = buffer)
        {
            var packedLeft = (TScalar*)(start + Arena.CacheLine - (nuint)start % Arena.CacheLine);
            TScalar* packedRight = packedLeft + blockHeight * stride;

            // What an earlier use left in the padding could be subnormal, and slow.
            new Span<TScalar>(packedRight - StripWidth * stride, StripWidth * stride).Clear();
            for (int top = 0; top < height; top += blockHeight)
            {
                int rows = Math.Min(blockHeight, height - top);
                for (int first = 0; first < right.Rows; first += depth)
                {
                    if (isTransposed)
                        Pack(left.Block(first, top, depth, rows), StripWidth, StripWidth * stride, packedLeft);
                    else
                        Pack(left.Block(top, first, rows, depth), stride, 0, packedLeft);
                    for (int column = 0, end = isLower ? top + rows : width; column < end; column += blockWidth)
                    {
                        Operand block = right.Block(first, column, depth, Math.Min(blockWidth, end - column));
                        Pack(block, TileWidth, TileWidth * stride, packedRight);
                        double* target = sums.Pointer(height * width) + (nint)top * width + column;
                        var shape = new Block(rows, block.Columns, block.Rows, stride, isTransposed, isLower ? column - top : -BlockSize);
                        AddBlock(packedLeft, packedRight, shape, target, width);
                    }
                }
            }
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    /// <summary>The size of the fewest equal parts that are within a limit.</summary>
    private static int EvenPart(int length, int most, int multiple)
    {
        int parts = (length + most - 1) / most;
        return Vectors.RoundUp((length + parts - 1) / parts, multiple);
    }

    /// <summary>Copies a matrix into strips of some columns, each row-major. A row's last vector is padded.</summary>
    [MethodImpl(Compile.Hot)]
    private static void Pack(Operand source, int stripWidth, nint stripStride, TScalar* target)
    {
        nint whole = source.Columns - source.Columns % Lanes;
        for (nint row = 0; row < source.Rows; row++, target += stripWidth)
        {
            float* floats = (float*)source.Start + row * source.Stride;
            double* doubles = (double*)source.Start + row * source.Stride;
            TScalar* strip = target;
            for (nint first = 0; first < source.Columns; first += stripWidth, strip += stripStride)
            {
                nint end = Math.Min(first + stripWidth, whole);
                nint j = first;
                for (; source.IsDouble && j < end; j += Lanes)
                    *(TVector*)(strip + (j - first)) = TPrecision.Load(doubles + j);
                for (; j < end; j += Lanes)
                {
                    Vectors.Prefetch(floats + RowsAhead * source.Stride + j);
                    *(TVector*)(strip + (j - first)) = TPrecision.Load(floats + j);
                }

                if (j < source.Columns && j < first + stripWidth)
                    PackTail(source.IsDouble ? doubles + j : floats + j, source, (int)(source.Columns - j), row, strip + (j - first));
            }
        }
    }

    /// <summary>A whole vector can be read wherever enough of the matrix comes after it.</summary>
    [MethodImpl(Compile.Inline)]
    private static void PackTail(void* values, Operand source, int count, nint row, TScalar* target)
    {
        if ((source.Rows - 1 - row) * source.Stride >= Lanes)
        {
            *(TVector*)target = source.IsDouble ? TPrecision.Load((double*)values) : TPrecision.Load((float*)values);
            return;
        }

        *(TVector*)target = default;
        for (int j = 0; j < count; j++)
            target[j] = TScalar.CreateTruncating(source.IsDouble ? ((double*)values)[j] : ((float*)values)[j]);
    }

    [MethodImpl(Compile.Hot)]
    [SkipLocalsInit]
    private static void AddBlock(TScalar* left, TScalar* right, Block block, double* sums, nint sumsStride)
    {
        TVector* tile = stackalloc TVector[TileHeight * TileVectors];
        (nint across, nint along) = block.IsTransposed ? (1, StripWidth) : (block.Stride, 1);
        for (int column = 0; column < block.Width; column += TileWidth, right += TileWidth * block.Stride)
        {
            int columns = Math.Min(TileWidth, block.Width - column);
            for (int top = Math.Max(block.Diagonal + column, 0) / TileHeight * TileHeight; top < block.Height; top += TileHeight)
            {
                int rows = Math.Min(TileHeight, block.Height - top);
                double* target = sums + top * sumsStride + column;
                for (int i = 0; i < rows; i++)
                {
                    for (int j = 0; j < columns; j += Arena.CacheLine / sizeof(double))
                        Vectors.Prefetch(target + i * sumsStride + j);
                }

                int inStrip = block.IsTransposed ? top % StripWidth : 0;
                TScalar* factors = left + (top - inStrip) * block.Stride + inStrip;
                if (columns > 2 * Lanes)
                    Multiply<Three>(factors, across, along, (TVector*)right, block.Depth, tile);
                else if (columns > Lanes)
                    Multiply<Two>(factors, across, along, (TVector*)right, block.Depth, tile);
                else
                    Multiply<One>(factors, across, along, (TVector*)right, block.Depth, tile);
                for (int i = 0; i < rows; i++)
                    AddRow((TScalar*)(tile + i * TileVectors), columns, target + i * sumsStride);
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void AddRow(TScalar* values, int count, double* sums)
    {
        nint j = 0;
        for (; j <= count - Lanes; j += Lanes)
            TPrecision.AddTo(*(TVector*)(values + j), sums + j);
        for (; j < count; j++)
            sums[j] += typeof(TScalar) == typeof(float) ? Vectors.Widen(((float*)values)[j]) : ((double*)values)[j];
    }

    /// <summary>One tile. Its rows and columns beyond the matrix's edge come from whatever lies there, and are not used.</summary>
    /// <param name="left">The left factor's first value.</param>
    /// <param name="across">The step there to the next row of the tile.</param>
    /// <param name="along">The step there to the next term.</param>
    /// <param name="right">A strip of the right factor.</param>
    /// <param name="depth">The terms.</param>
    /// <param name="tile">The result.</param>
    [MethodImpl(Compile.Hot)]
    private static void Multiply<TWidth>(TScalar* left, nint across, nint along, TVector* right, int depth, TVector* tile)
        where TWidth : struct, ITileWidth
    {
        Row<TWidth> row0 = default, row1 = default, row2 = default, row3 = default;
        Row<TWidth> row4 = default, row5 = default, row6 = default, row7 = default;
        nint twice = 2 * across, thrice = 3 * across;
        TScalar* lower = left + 4 * across;
        for (TVector* end = right + depth * TileVectors; right < end; right += TileVectors, left += along, lower += along)
        {
            TVector first = right[0], second = TWidth.Vectors > 1 ? right[1] : default, third = TWidth.Vectors > 2 ? right[2] : default;
            row0.Add(left[0], first, second, third);
            row1.Add(left[across], first, second, third);
            row2.Add(left[twice], first, second, third);
            row3.Add(left[thrice], first, second, third);
            if (TileHeight > 4)
            {
                row4.Add(lower[0], first, second, third);
                row5.Add(lower[across], first, second, third);
                row6.Add(lower[twice], first, second, third);
                row7.Add(lower[thrice], first, second, third);
            }
        }

        row0.Store(tile);
        row1.Store(tile + TileVectors);
        row2.Store(tile + 2 * TileVectors);
        row3.Store(tile + 3 * TileVectors);
        if (TileHeight > 4)
        {
            row4.Store(tile + 4 * TileVectors);
            row5.Store(tile + 5 * TileVectors);
            row6.Store(tile + 6 * TileVectors);
            row7.Store(tile + 7 * TileVectors);
        }
    }

    /// <param name="Height">The rows of the result.</param>
    /// <param name="Width">Its columns.</param>
    /// <param name="Depth">The terms in each entry.</param>
    /// <param name="Stride">The room that the packed factors have for those.</param>
    /// <param name="IsTransposed">Whether the left factor is in strips.</param>
    /// <param name="Diagonal">The first row that is wanted in the first column. Each later column starts a row lower.</param>
    private readonly record struct Block(int Height, int Width, int Depth, int Stride, bool IsTransposed, int Diagonal);

    private struct Row<TWidth>
        where TWidth : struct, ITileWidth
    {
        private TVector _first, _second, _third;

        [MethodImpl(Compile.Inline)]
        public void Add(TScalar value, TVector first, TVector second, TVector third)
        {
            TVector factor = TPrecision.Broadcast(value);
            _first = TPrecision.MultiplyAdd(factor, first, _first);
            if (TWidth.Vectors > 1)
                _second = TPrecision.MultiplyAdd(factor, second, _second);
            if (TWidth.Vectors > 2)
                _third = TPrecision.MultiplyAdd(factor, third, _third);
        }

        [MethodImpl(Compile.Inline)]
        public readonly void Store(TVector* target)
        {
            target[0] = _first;
            if (TWidth.Vectors > 1)
                target[1] = _second;
            if (TWidth.Vectors > 2)
                target[2] = _third;
        }
    }

    private struct One : ITileWidth
    {
        public static int Vectors => 1;
    }

    private struct Two : ITileWidth
    {
        public static int Vectors => 2;
    }

    private struct Three : ITileWidth
    {
        public static int Vectors => 3;
    }
}
