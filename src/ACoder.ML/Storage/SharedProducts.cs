using System.Numerics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>
/// One chunk's products with several scores, on all threads. It serves sums that are too long for each thread to have its own.
/// A thread takes some rows or some features whole, so every sum has the same terms in the same order as on one thread.
/// </summary>
internal sealed unsafe class SharedProducts(WorkerTeam team) : IParallelJob
{
    // Features are dealt in runs of two to this power, so that threads seldom write the same cache line.
    private const int RunBits = 3;

    private RowChunk _chunk = null!;
    private NativeVector _matrix;
    private NativeVector _values;
    private NativeArray<int> _entries;
    private int _shares;

    public void Multiply(RowChunk chunk, NativeVector coefficients, NativeVector scores)
    {
        (_chunk, _matrix, _values, _entries, _shares) = (chunk, coefficients, scores, default, team.Size);
        team.Run(this, _shares);
    }

    public void AddTransposed(RowChunk chunk, NativeVector values, NativeVector sums, Arena scratch)
    {
        (_chunk, _matrix, _values, _shares) = (chunk, sums, values, 1 << BitOperations.Log2((uint)team.Size));
        _entries = scratch.Array<int>(2 * _shares * (chunk.LongestRow + 1));
        team.Run(this, _shares);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        if (_entries.Length > 0)
        {
            AddShare(item);
            return;
        }

        for (int i = _chunk.Rows * item / _shares; i < _chunk.Rows * (item + 1) / _shares; i++)
            _chunk.MultiplyRow(i, _matrix, _values.Slice(i * _chunk.Scores, _chunk.Scores));
    }

    [MethodImpl(Compile.Hot)]
    private void AddShare(int share)
    {
        RowLayout layout = _chunk.Layout;
        int room = _chunk.LongestRow + 1;
        int* indices = _entries.Pointer(_entries.Length) + 2 * share * room;
        var entries = (float*)(indices + room);
        ClassKernels kernels = ClassKernels.For(layout.Scores);
        for (int i = 0; i < _chunk.Rows; i++)
        {
            SparseRow row = _chunk.Stored(i);
            int count = 0;
            for (int p = 0; p < row.Count; p++)
            {
                indices[count] = (int)row.IndexAt(p);
                entries[count] = row.Values == null ? 1 : row.Values[p];
                count += ((indices[count] >> RunBits & _shares - 1 ^ share) - 1) >>> 31;
            }

            NativeVector values = _values.Slice(i * layout.Scores, layout.Scores);
            var part = new SparseRow(indices, entries, count);
            kernels.AddOuterProduct(part, 1, values.Pointer(layout.Scores), layout.Scores, _matrix.Pointer(layout.Size));
            if (share == 0 && layout.HasBias)
                Vectors.AddScaled(1, values, _matrix.Slice(layout.WeightCount, layout.Scores));
        }
    }
}
