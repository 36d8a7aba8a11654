using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// Draws rows in proportion to their Lipschitz constant h ‖x‖² in the working variables. The step size then follows
/// the mean of those constants, where uniform draws would tie it to the largest.
/// </summary>
internal sealed class RowSampler
{
    // Every row has one ticket, and this many a row are shared out by the constants.
    private const int TicketsPerRow = 3;

    private readonly NativeArray<Entry> _rows;
    private readonly NativeArray<int> _tickets;
    private readonly int _ticketCount;

    [MethodImpl(Compile.Hot)]
    public RowSampler(WorkingVariables variables, ModelPoint origin, Arena arena)
    {
        RowChunk[] chunks = origin.Rows.Chunks;
        RowCount = checked((int)origin.Rows.Shape.Rows);
        _rows = arena.Array<Entry>(RowCount);
        _tickets = arena.Array<int>(checked((TicketsPerRow + 2) * RowCount));

        NativeVector lengths = arena.Vector(RowCount);
        RowLengths.Write(variables, origin.Rows, lengths, arena);
        double total = 0;
        for (int c = 0, next = 0; c < chunks.Length; c++)
        {
            NativeVector curvature = origin.CurvatureOf(new ChunkVisit(chunks[c], c, Worker: 0, arena));
            for (int i = 0; i < chunks[c].Rows; i++)
            {
                double lipschitz = curvature[i] * lengths[next];
                _rows[next++] = new Entry { Chunk = c, Row = i, Factor = lipschitz };
                total += lipschitz;
            }
        }

        double ticketsPerUnit = total > 0 ? (double)TicketsPerRow * RowCount / total : 0;
        for (int i = 0; i < RowCount; i++)
        {
            int tickets = 1 + (int)(_rows[i].Factor * ticketsPerUnit);
            _rows[i].Factor = 1.0 / tickets;
            while (tickets-- > 0)
                _tickets[_ticketCount++] = i;
        }

        MeanLipschitz = total;
    }

    public int RowCount { get; }

    /// <summary>The Lipschitz constant of one drawn row's estimate of the gradient.</summary>
    public double MeanLipschitz { get; }

    /// <summary>A row, with the inverse of its chance as its factor.</summary>
    [MethodImpl(Compile.Inline)]
    public Entry Draw(ref SplitMix random)
    {
        Entry entry = _rows[_tickets[random.Next(_ticketCount)]];
        entry.Factor *= _ticketCount;
        return entry;
    }

    public struct Entry
    {
        public int Chunk;
        public int Row;
        public double Factor;
    }
}
