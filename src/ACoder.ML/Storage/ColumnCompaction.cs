using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>
/// Rewrites wide sparse rows in place as an equal problem with fewer columns, the commonest first. Columns that are empty,
/// or that L1 is certain to hold at zero, go. Under a ridge, those that occur in one row only become one column of
/// ones for that row, whose weight is their share of its score and whose penalty is the least that gives that share.
/// </summary>
internal sealed unsafe class ColumnCompaction
{
    // Fewer weights stay in cache, and cost little beside the rows.
    private const int FewestWorthwhile = 1 << 15;

    // Under L1 a column's tally is its greatest possible correlation, rounded up, in these parts of the L1.
    private const uint PartsOfL1 = 64;
    private const int Dropped = -1, Merged = -2, FirstClass = -3;

    // Hashing leaves more than this share of the columns empty, and a dictionary none.
    private const double HashedEmptyShare = 0.01;

    private readonly RowSet _original;
    private readonly int[] _columnOf;
    private readonly float[] _mergedValues;
    private readonly double[]? _factors;
    private readonly SlotRidges? _ridges;
    private readonly int _firstMerged;

    /// <param name="rows">Rows that <see cref="Suits"/> accepts. They must not be used again.</param>
    /// <param name="scores">The weights that each column will have.</param>
    /// <param name="l1OverResidual">The least L1 penalty over the largest residual of a row of weight one.</param>
    /// <param name="ridges">Set if the penalty is a ridge alone.</param>
    public ColumnCompaction(RowSet rows, int scores, double l1OverResidual, SlotRidges? ridges)
    {
        _ridges = ridges;
        _original = rows;
        _columnOf = new int[rows.Width];
        bool isBounded = l1OverResidual > 0;
        Tally(isBounded ? PartsOfL1 / l1OverResidual : null);
        (int first, int count) = ridges?.Mergeable.GetOffsetAndLength(rows.Width) ?? (0, rows.Width);

        // The others count as if they were in two rows.
        _columnOf.AsSpan(0, first).Replace(1, 2);
        _columnOf.AsSpan(first + count).Replace(1, 2);

        // With one score every row gets a column, so merging has to remove more than that. With several, a pass to count pays.
        bool merges = ridges is not null && _columnOf.AsSpan().Count(1) > (scores > 1 ? 0 : 2 * rows.Shape.Rows);
        _firstMerged = Renumber(fewestKept: isBounded ? PartsOfL1 : 1, merges);
        int[] firstColumns = new int[rows.Chunks.Length];
        Width = _firstMerged;
        for (int c = 0; merges && c < firstColumns.Length; c++)
        {
            firstColumns[c] = Width;
            Width += scores > 1 ? RowsToMerge((SparseChunk)rows.Chunks[c]) : rows.Chunks[c].Rows;
        }

        Width = Math.Max(Width, 1);
        _mergedValues = merges ? GC.AllocateUninitializedArray<float>(rows.Width) : [];
        _factors = merges || ridges?.Factors is not null ? KeptFactors() : null;
        var rewriting = new Rewriting(this, firstColumns);
        rows.Sum(rewriting, default(NativeVector));
        Chunks = rewriting.Chunks;
        Map = new ColumnMap(_columnOf, _firstMerged, _mergedValues, _factors, ridges);
    }

    public RowChunk[] Chunks { get; }

    public int Width { get; }

    public ColumnMap Map { get; }

    public static bool Suits(RowSet rows, int scores) => rows.IsAtHand && (long)rows.Width * scores >= FewestWorthwhile
        && rows.Shape.DenseCost == 0 && rows.Shape.Rows < int.MaxValue / (PartsOfL1 + 1);

    /// <summary>The factors of the columns that are kept as they are, and one for the others.</summary>
    private double[] KeptFactors()
    {
        double[] factors = new double[Width];
        Array.Fill(factors, 1);
        for (int slot = 0; slot < _ridges!.Factors?.Length; slot++)
        {
            if (_columnOf[slot] >= 0)
                factors[_columnOf[slot]] = _ridges.Factors[slot];
        }

        return factors;
    }

    [MethodImpl(Compile.Hot)]
    private int RowsToMerge(SparseChunk chunk)
    {
        int count = 0;
        for (int i = 0; i < chunk.Rows; i++)
        {
            int least = 0;
            for (int p = chunk.Starts[i]; p < chunk.Starts[i + 1]; p++)
                least = Math.Min(least, _columnOf[chunk.Indices[p]]);
            count += least == Merged ? 1 : 0;
        }

        return count;
    }

    /// <summary>Leaves each column's count of rows, or its parts of the L1, in <see cref="_columnOf"/>.</summary>
    [MethodImpl(Compile.Hot)]
    private void Tally(double? partsPerResidual)
    {
        var tallying = new Tallying(_original, _columnOf, partsPerResidual);
        _original.Sum(tallying, default(NativeVector));
        foreach (int[]? other in tallying.Tallies.AsSpan(1))
        {
            for (int j = 0; j < other?.Length; j++)
                _columnOf[j] += other[j];
        }
    }

    /// <summary>Turns the tallies into new numbers, by falling powers of two, and returns how many columns are kept as they are.</summary>
    [MethodImpl(Compile.Hot)]
    private int Renumber(uint fewestKept, bool merges)
    {
        Span<int> tallies = _columnOf;
        Span<int> next = stackalloc int[33];
        uint fewest = merges ? 2 : fewestKept;
        foreach (int tally in tallies)
            next[BitOperations.LeadingZeroCount((uint)tally)] += tally >= fewest ? 1 : 0;
        int kept = 0;
        foreach (ref int start in next)
        {
            kept += start;
            start = kept - start;
        }

        // Until it has its number, a column that is kept holds its class, below the two marks.
        bool isHashed = tallies.Count(0) > HashedEmptyShare * tallies.Length;
        foreach (ref int entry in tallies)
            entry = entry >= fewest ? FirstClass - BitOperations.LeadingZeroCount((uint)entry) : merges && entry == 1 ? Merged : Dropped;
        if (isHashed && kept >= FewestWorthwhile)
            NumberByFirstOccurrence(next);
        foreach (ref int entry in tallies)
            entry = entry <= FirstClass ? next[FirstClass - entry]++ : entry;
        return kept;
    }

    /// <summary>
    /// A dictionary's columns come in this order, and hashed ones do not. In it, a rare column's first row reads memory in a run.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private void NumberByFirstOccurrence(Span<int> next)
    {
        foreach (RowChunk chunk in _original.Chunks)
        {
            foreach (int j in new ReadOnlySpan<int>(((SparseChunk)chunk).Indices, ((SparseChunk)chunk).Nonzeros))
            {
                if (_columnOf[j] <= FirstClass)
                    _columnOf[j] = next[FirstClass - _columnOf[j]]++;
            }
        }
    }

    /// <summary>Each worker has its own tallies. They are whole numbers, so their total is the same however the rows are shared.</summary>
    private sealed class Tallying : RowSum
    {
        private readonly RowSet _rows;
        private readonly double? _partsPerResidual;

        public Tallying(RowSet rows, int[] first, double? partsPerResidual)
        {
            _rows = rows;
            _partsPerResidual = partsPerResidual;
            Tallies = new int[rows.Workspace.Team.Size][];
            Tallies[0] = first;
        }

        public int[]?[] Tallies { get; }

        public override int Length => 0;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            int[] tallies = Tallies[visit.Worker] ??= new int[_rows.Width];
            var chunk = (SparseChunk)visit.Chunk;
            int* indices = chunk.Indices;
            if (_partsPerResidual is not { } partsPerResidual)
            {
                for (int p = 0; p < chunk.Nonzeros; p++)
                    tallies[indices[p]]++;
                return;
            }

            float* values = chunk.IsBinary ? null : chunk.Values;
            for (int i = 0; i < chunk.Rows; i++)
            {
                double parts = _rows.WeightOf(chunk, i) * partsPerResidual;
                for (int p = chunk.Starts[i], end = chunk.Starts[i + 1]; p < end; p++)
                {
                    double size = values == null ? parts : parts * Math.Abs(Vectors.Widen(values[p]));
                    tallies[indices[p]] += 1 + (int)(size < PartsOfL1 ? size : PartsOfL1);
                }
            }
        }
    }

    private sealed class Rewriting(ColumnCompaction compaction, int[] firstColumns) : RowSum
    {
        public RowChunk[] Chunks { get; } = new RowChunk[compaction._original.Chunks.Length];

        public override int Length => 0;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            var chunk = (SparseChunk)visit.Chunk;
            int capacity = chunk.Nonzeros + 1;
            int* starts = visit.Scratch.Array<int>(chunk.Rows + 1).Pointer(chunk.Rows + 1);
            int* indices = visit.Scratch.Array<int>(capacity).Pointer(capacity);
            float* values = visit.Scratch.Array<float>(capacity).Pointer(capacity);
            int* lonely = visit.Scratch.Array<int>(capacity).Pointer(capacity);
            int* oldIndices = chunk.Indices;
            float* oldValues = chunk.IsBinary ? null : chunk.Values;
            int[] columnOf = compaction._columnOf;
            int count = starts[0] = 0;
            int nextColumn = firstColumns[visit.Index];
            for (int i = 0; i < chunk.Rows; i++)
            {
                // Every entry is written to both lists and counted in at most one, so there is no branch to mispredict.
                int lonelyCount = 0;
                for (int p = chunk.Starts[i], end = chunk.Starts[i + 1]; p < end; p++)
                {
                    int column = columnOf[oldIndices[p]];
                    indices[count] = column;
                    values[count] = oldValues == null ? 1 : oldValues[p];
                    lonely[lonelyCount] = p;
                    count += ~column >>> 31;
                    lonelyCount += (column + 1) >>> 31;
                }

                if (lonelyCount > 0)
                {
                    indices[count] = Merge(chunk, new ReadOnlySpan<int>(lonely, lonelyCount), nextColumn++);
                    values[count++] = 1;
                }

                starts[i + 1] = count;
            }

            Chunks[visit.Index] = chunk.Overwrite(compaction.Width, starts, indices, values);
        }

        [MethodImpl(Compile.Hot)]
        private int Merge(SparseChunk chunk, ReadOnlySpan<int> positions, int column)
        {
            double squares = 0;
            foreach (int p in positions)
            {
                float value = chunk.IsBinary ? 1 : chunk.Values[p];
                compaction._columnOf[chunk.Indices[p]] = column;
                compaction._mergedValues[chunk.Indices[p]] = value;
                squares += Vectors.Widen(value) * Vectors.Widen(value) / compaction._ridges!.OfLoneSlot(chunk.Indices[p], value);
            }

            compaction._factors![column] = squares > 0 ? 1 / squares : 1;
            return column;
        }
    }
}
