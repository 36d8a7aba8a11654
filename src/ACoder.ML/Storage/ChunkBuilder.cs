using System.Numerics;
using System.Runtime.InteropServices;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Where finished chunks go.</summary>
internal interface IChunkSink
{
    /// <summary>The memory to build the next chunk in.</summary>
    Arena NextArena();

    void Add(RowChunk chunk);
}

/// <summary>
/// Collects rows into chunks. Storage is chosen from the values alone, so the same rows give the same
/// chunks whether they arrive dense or sparse.
/// </summary>
internal sealed unsafe class ChunkBuilder : IDisposable
{
    // With their indices, this many values stay in a core's cache from a product to its transpose.
    private const int ChunkValues = 32 << 10;

    // From a third nonzero, dense rows take at most 1.5 times the memory and are several times faster.
    private const int DenseThirds = 1;

    // With a score for each class, every chunk packs all the weights. So dense ones have this many rows, up to this many values.
    private const int RowsForClasses = 256;
    private const int MostValuesForClasses = 256 << 10;

    private const int InfinityBits = 0x7F800000;

    private readonly RowLayout _layout;
    private readonly int _width;
    private readonly int _denseChunkValues;
    private readonly IChunkSink _sink;
    private readonly Arena _staging = new();
    private readonly NativeArray<float> _weights;
    private readonly NativeVector _labels;
    private readonly int* _starts;
    private readonly int* _indices;
    private readonly float* _values;
    private long[]? _tags;
    private float[]? _exposures;
    private int _rows;
    private long _nonzeros;

    public ChunkBuilder(RowLayout layout, IChunkSink sink)
    {
        _layout = layout;
        _width = layout.Width;
        _denseChunkValues = (int)Math.Clamp(layout.Scores > 1 ? RowsForClasses * (long)_width : 0, ChunkValues, MostValuesForClasses);
        _sink = sink;
        _weights = _staging.Array<float>(RowChunk.MaximumRows);
        _labels = _staging.Vector(RowChunk.MaximumRows);
        _starts = _staging.Array<int>(RowChunk.MaximumRows + 1).Pointer(RowChunk.MaximumRows + 1);

        // A chunk can pass its size by four rows, and a fifth is staged before it is known to be sparse.
        int capacity = (int)Math.Min(_denseChunkValues + 5L * _width, int.MaxValue);
        _indices = _staging.Array<int>(capacity).Pointer(capacity);
        _values = _staging.Array<float>(capacity).Pointer(capacity);
        _starts[0] = 0;
    }

    /// <summary>
    /// Adds a row and returns its number of nonzeros, or returns −1 and adds nothing if a value is infinite. A NaN is kept.
    /// A row with a value for every column needs no indices.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public int Add(ReadOnlySpan<float> values, ReadOnlySpan<int> indices, double label, float weight)
    {
        int start = _starts[_rows];
        int nonzeros = values.Length == _width ? StageDense(values, start) : StageSparse(values, indices, start);
        if (nonzeros < 0)
            return nonzeros;

        bool isWhole = IsDense(nonzeros, _width);
        if (isWhole && values.Length != _width)
        {
            var row = new Span<float>(_values + start, _width);
            row.Clear();
            for (int p = 0; p < values.Length; p++)
                row[indices[p]] = values[p];
        }

        _labels[_rows] = label;
        _weights[_rows++] = weight;
        int end = _starts[_rows] = start + (isWhole ? _width : nonzeros);
        _nonzeros += nonzeros;

        // Dense kernels take rows four at a time.
        if (_rows == RowChunk.MaximumRows || end >= (isWhole ? _denseChunkValues : ChunkValues) && _rows % 4 == 0)
            Flush();
        return nonzeros;
    }

    public void TagNextRow(long tag) => (_tags ??= new long[RowChunk.MaximumRows])[_rows] = tag;

    /// <summary>Every row must have one, or none.</summary>
    public void ExposeNextRow(float exposure) => (_exposures ??= new float[RowChunk.MaximumRows])[_rows] = exposure;

    /// <summary>Ends the chunk in hand, and returns false if it has no rows.</summary>
    public bool Flush()
    {
        if (_rows == 0)
            return false;
        int missing = CountMissing(new ReadOnlySpan<float>(_values, _starts[_rows]));
        RowChunk chunk = IsDense(_nonzeros, (long)_rows * _width) ? BuildDense() : BuildSparse();
        chunk.MissingCells = missing;
        chunk.Tags = _tags?.AsSpan(0, _rows).ToArray();
        _sink.Add(chunk);
        _rows = 0;
        _nonzeros = 0;
        return true;
    }

    public void Dispose() => _staging.Dispose();

    [MethodImpl(Compile.Hot)]
    private static int CountMissing(ReadOnlySpan<float> values)
    {
        Vector<int> present = default;
        int p = 0;
        foreach (Vector<float> part in MemoryMarshal.Cast<float, Vector<float>>(values))
        {
            present -= Vector.Equals(part, part);
            p += Vector<float>.Count;
        }

        int missing = p - Vector.Sum(present);
        foreach (float value in values[p..])
            missing += float.IsNaN(value) ? 1 : 0;
        return missing;
    }

    [MethodImpl(Compile.Inline)]
    private static bool IsDense(long nonzeros, long entries) => 3 * nonzeros >= DenseThirds * entries;

    [MethodImpl(Compile.Inline)]
    private int StageSparse(ReadOnlySpan<float> values, ReadOnlySpan<int> indices, int start)
    {
        int* targetIndices = _indices + start;
        int* targetValues = (int*)_values + start;
        nint count = 0;
        int last = -1;
        indices = indices[..values.Length];
        for (int p = 0; p < values.Length; p++)
        {
            int bits = BitConverter.SingleToInt32Bits(values[p]);
            int magnitude = bits & int.MaxValue;
            if (magnitude == InfinityBits)
                return -1;
            if (indices[p] <= last)
                ThrowBadIndex(indices[p]);
            targetIndices[count] = last = indices[p];
            targetValues[count] = bits;
            count += -magnitude >>> 31;
        }

        if (last >= _width)
            ThrowBadIndex(last);
        return (int)count;
    }

    private void ThrowBadIndex(int index) =>
        throw new InvalidOperationException(
            $"A sparse feature vector of length {_width} has the index {index} out of range or out of order. Sort its indices, from 0, " +
            $"with none repeated.");

    [MethodImpl(Compile.Hot)]
    private int StageDense(ReadOnlySpan<float> values, int start)
    {
        fixed (float* source = values)
        {
            float* target = _values + start;
            Vector<int> zeros = default;
            Vector<float> spoiled = default;
            int j = 0;
            for (; j <= values.Length - Vector<float>.Count; j += Vector<float>.Count)
            {
                Vector<float> part = *(Vector<float>*)(target + j) = *(Vector<float>*)(source + j);
                zeros -= Vector.Equals(part, Vector<float>.Zero);
                spoiled |= part - part;
            }

            int nonzeros = j - Vector.Sum(zeros);
            for (; j < values.Length; j++)
            {
                target[j] = source[j];
                spoiled |= new Vector<float>(source[j] - source[j]);
                nonzeros += source[j] != 0 ? 1 : 0;
            }

            if (spoiled != Vector<float>.Zero && values.ContainsAny(float.PositiveInfinity, float.NegativeInfinity))
                return -1;
            if (!IsDense(nonzeros, _width))
                Compress(source, _indices + start, target);
            return nonzeros;
        }
    }

    [MethodImpl(Compile.Hot)]
    private int Compress(float* row, int* indices, float* values)
    {
        int count = 0;
        for (int j = 0; j < _width; j++)
        {
            int bits = ((int*)row)[j];
            indices[count] = j;
            ((int*)values)[count] = bits;
            count += -(bits & int.MaxValue) >>> 31;
        }

        return count;
    }

    [MethodImpl(Compile.Hot)]
    private DenseChunk BuildDense()
    {
        var chunk = new DenseChunk(_rows, _layout);
        chunk.Allocate(_sink.NextArena(), _weights.Span, _labels.Span, _exposures);
        if (_starts[_rows] == _rows * _width)
        {
            new Span<float>(_values, _rows * _width).CopyTo(chunk.AllRows);
            return chunk;
        }

        for (int i = 0; i < _rows; i++)
        {
            Span<float> row = chunk.Row(i);
            if (_starts[i + 1] - _starts[i] == _width)
            {
                new Span<float>(_values + _starts[i], _width).CopyTo(row);
                continue;
            }

            row.Clear();
            for (int p = _starts[i]; p < _starts[i + 1]; p++)
                row[_indices[p]] = _values[p];
        }

        return chunk;
    }

    [MethodImpl(Compile.Hot)]
    private SparseChunk BuildSparse()
    {
        // Rows that were staged whole shrink in place, and the rows after them move down.
        for (int i = 0, from = 0; i < _rows; i++)
        {
            int count = _starts[i + 1] - from;
            int to = _starts[i];
            if (count == _width)
            {
                count = Compress(_values + from, _indices + to, _values + to);
            }
            else if (to != from)
            {
                Buffer.MemoryCopy(_indices + from, _indices + to, count * 4L, count * 4L);
                Buffer.MemoryCopy(_values + from, _values + to, count * 4L, count * 4L);
            }

            from = _starts[i + 1];
            _starts[i + 1] = to + count;
        }

        int nonzeros = _starts[_rows];
        bool isBinary = !new ReadOnlySpan<int>(_values, nonzeros).ContainsAnyExcept(BitConverter.SingleToInt32Bits(1));
        var chunk = new SparseChunk(_rows, _layout, nonzeros, isBinary);
        chunk.Allocate(_sink.NextArena(), _weights.Span, _labels.Span, _exposures);
        chunk.Fill(_starts, _indices, _values);
        return chunk;
    }
}
