namespace ACoder.ML.Execution;

/// <summary>
/// How a fit divides its memory budget. The threads get a fixed share and are as many as that holds, so nothing that
/// bears on the model depends on their number.
/// </summary>
internal sealed class MemoryPlan
{
    /// <summary>The widest working set that gets a Gram matrix, whatever the budget.</summary>
    public const int LargestGram = 2048;

    // However full the process is, a fit gets this much beside its vectors, which is enough to stream at full speed.
    private const long SmallestDefaultBytes = 16 << 20;

    // What any fit takes. It has room for a Gram matrix this wide, without which a few collinear columns would be slow.
    private const long BaseBytes = 512 << 10;
    private const int SmallestGram = 64;

    private const long BytesPerColumn = 19 * sizeof(double);
    private const long BytesPerWorkingColumn = 32 * sizeof(double);

    // The sums for both storages, one worker's copy of them, the centred matrix, and the model's single-precision one.
    private const long BytesPerGramEntry = 36;

    private readonly int _width;
    private readonly long _spare;
    private readonly long _perThread;
    private readonly long _gramBytes;

    public MemoryPlan(long budget, int width)
    {
        Budget = budget;
        _width = width;
        _spare = budget - BaseBytes - BytesPerColumn * width;
        int affordable = (int)Math.Min(Math.Min(width, LargestGram), Math.Sqrt(Math.Max(_spare, 0) / 2.0 / BytesPerGramEntry));
        GramLimit = Math.Max(affordable, Math.Min(width, SmallestGram));
        _gramBytes = BytesPerGramEntry * affordable * affordable;
        _perThread = (1 << 20) + 16L * Math.Max(width, GramLimit * GramLimit);
        long forThreads = Math.Min(_spare / 8, WorkerTeam.MaximumSize * _perThread);
        MostThreads = (int)Math.Clamp(1 + forThreads / _perThread, 1, WorkerTeam.MaximumSize);
        WorkingRoom = _spare - forThreads - _gramBytes;
    }

    public long Budget { get; }

    public int GramLimit { get; }

    public int MostThreads { get; }

    /// <summary>The most that the rows may take and stay in memory.</summary>
    public long RowRoom => WorkingRoom - Math.Min(WorkingRoom / 2, BytesPerWorkingColumn * _width);

    private long WorkingRoom { get; }

    /// <summary>Half of the memory that the process may use, or less if that much is not free.</summary>
    public static long DefaultBudget(int width)
    {
        long half = MemoryClaim.ProcessLimit / 2;
        long least = SmallestDefaultBytes + (BytesPerColumn + BytesPerWorkingColumn) * width;
        return Math.Max(MemoryClaim.Available(half), Math.Min(least, half));
    }

    /// <summary>The most that the fit takes apart from its rows and copies of them.</summary>
    public long SolverBytes(int threads)
    {
        long vectors = Budget - _spare + WorkingRoom - RowRoom;
        return vectors + _gramBytes + (Math.Min(threads, MostThreads) - 1) * _perThread;
    }

    /// <summary>What is left for a copy of the working set's columns.</summary>
    public long SelectionRoom(long residentBytes, int columns) => WorkingRoom - residentBytes - BytesPerWorkingColumn * columns;

    /// <summary>Refuses a working set whose vectors alone are beyond the budget.</summary>
    public void RequireRoomFor(int columns)
    {
        if (_spare < BytesPerWorkingColumn * columns)
        {
            throw Refuse(
                $"Even with its rows streamed, a model of {_width} features{(columns > 0 ? $", {columns} of them in use," : "")}",
                Budget - _spare + BytesPerWorkingColumn * columns,
                "or use fewer features; an L1 penalty also needs less than L2 alone");
        }
    }

    /// <summary>The error for a fit that cannot stream, and whose rows take more than <see cref="RowRoom"/>.</summary>
    public InvalidOperationException RefuseToStream(string what, long rowBytes)
    {
        if (rowBytes <= RowRoom)
        {
            return new InvalidOperationException(
                $"{what} cannot stream its rows, and the memory to hold them is in use. Free some, run fewer fits at once, " +
                "set MaximumMemoryBytes to take it anyway, or use ACoder() in its tuned form, which can stream.");
        }

        long needed = Budget;
        while (new MemoryPlan(needed, _width).RowRoom < rowBytes)
            needed += needed / 50;
        return Refuse($"{what} cannot stream its rows, and to hold them", needed, "or use ACoder() in its tuned form, which can");
    }

    private InvalidOperationException Refuse(string problem, long needed, string alternative) => new(Invariant(
        $"{problem} needs {needed} bytes ({needed / 1e6:0.#} MB), but the memory budget is {Budget}. Raise MaximumMemoryBytes, " +
        $"{alternative}."));
}
