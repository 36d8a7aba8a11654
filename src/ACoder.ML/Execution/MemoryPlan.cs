namespace ACoder.ML.Execution;

/// <summary>
/// How a fit divides its memory budget. The threads get a fixed share and are as many as that holds, so nothing that
/// bears on the model depends on their number.
/// </summary>
internal sealed class MemoryPlan
{
    /// <summary>The widest working set that gets a Gram matrix, whatever the budget.</summary>
    public const int LargestGram = 2048;

    /// <summary>A sum over several scores that is longer than this has no copy for each thread.</summary>
    public const int LongestSumOfScores = 1 << 19;

    // However full the process is, a fit gets this much beside its vectors, which is enough to stream at full speed.
    private const long SmallestDefaultBytes = 16 << 20;

    // What any fit takes. It has room for a Gram matrix this wide, without which a few collinear columns would be slow.
    private const long BaseBytes = 512 << 10;
    private const int SmallestGram = 64;

    // Two points with their gradients, and models made from them; and a feature's facts, penalty and places in sets.
    private const long BytesPerWeight = 4 * sizeof(double) + 3 * sizeof(float);
    private const long BytesPerFeature = 14 * sizeof(double);

    // What a recurrence holds for each weight in its working set, and for each feature there.
    private const long BytesPerWorkingWeight = 22 * sizeof(double);
    private const long BytesPerWorkingFeature = 10 * sizeof(double);

    // A thread has a few buffers as long as a chunk's scores.
    private const long BytesPerThreadScore = 4 * 2048 * sizeof(double);

    // With several scores, a dense chunk and the packed blocks of its products take up to this much more.
    private const long BytesPerThreadFeature = 2 << 10;
    private const long MostThreadFeatureBytes = 2 << 20;

    // The sums for both storages, a worker's copy, and the finished matrix twice; or an exact model's two and their factors.
    private const long BytesPerGramEntry = 36;

    private readonly int _width;
    private readonly int _scores;
    private readonly long _spare;
    private readonly long _perThread;
    private readonly long _gramBytes;

    /// <summary>What the rows, their copies and a solver's vectors share.</summary>
    private readonly long _workingBudget;

    public MemoryPlan(long budget, int width, int scores = 1)
    {
        Budget = budget;
        _width = width;
        _scores = scores;
        long weights = (long)width * scores;
        _spare = budget - BaseBytes - BytesPerWeight * weights - BytesPerFeature * width;
        long gram = (long)Math.Min(Math.Min(weights + scores, LargestGram), Math.Sqrt(Math.Max(_spare, 0) / 2.0 / BytesPerGramEntry));
        _gramBytes = MatrixBytes(gram);
        _perThread = (1 << 20) + BytesPerThreadScore * (scores - 1)
            + 16 * Math.Max(scores > 1 ? Math.Min(weights, LongestSumOfScores) : weights, gram * gram);
        _perThread += scores > 1 ? Math.Min(BytesPerThreadFeature * width, MostThreadFeatureBytes) : 0;
        long forThreads = Math.Min(_spare / 8, WorkerTeam.MaximumSize * _perThread);
        MostThreads = (int)Math.Clamp(1 + forThreads / _perThread, 1, WorkerTeam.MaximumSize);
        _workingBudget = _spare - forThreads - _gramBytes;
    }

    public long Budget { get; }

    public int MostThreads { get; }

    /// <summary>The most that the rows may take and stay in memory.</summary>
    public long RowBudget => _workingBudget - Math.Min(_workingBudget / 2, VectorBytes(_width));

    /// <summary>Half of the memory that the process may use: less if that is not free, and more if the model alone needs it.</summary>
    public static long DefaultBudget(int width, int scores = 1)
    {
        long half = MemoryClaim.ProcessLimit / 2;
        long perFeature = (BytesPerWeight + BytesPerWorkingWeight) * scores + BytesPerFeature + BytesPerWorkingFeature;
        long needed = SmallestDefaultBytes + perFeature * width;
        long free = MemoryClaim.Available(Math.Max(half, needed), needed);
        return Math.Max(free, Math.Min(needed, half));
    }

    /// <summary>What a solver takes that holds a square matrix of this size. No budget holds one beyond the largest.</summary>
    public static long MatrixBytes(long size) => size <= LargestGram ? BytesPerGramEntry * size * size : long.MaxValue;

    /// <summary>What lazy steps take on so many coefficients: a cell and its limits, the step and its product.</summary>
    public static long LazyBytes(long size) => (8 * sizeof(float) + 2 * sizeof(double)) * size;

    /// <summary>The plan for solving one score alone, beside the others' vectors.</summary>
    public MemoryPlan ForOneScore() => new(Budget - BytesPerWeight * _width * (_scores - 1), _width);

    /// <summary>What a recurrence takes on a working set of this many features.</summary>
    public long VectorBytes(int columns) => (BytesPerWorkingWeight * _scores + BytesPerWorkingFeature) * columns;

    /// <summary>What the fit is sure to take apart from its rows. A step's own memory is measured while it is in use.</summary>
    public long SolverBytes(int threads) => Budget - _spare + (Math.Min(threads, MostThreads) - 1) * _perThread;

    /// <summary>What is left for a solver beside these rows.</summary>
    public long SolverBudget(long residentBytes) => Math.Max(_gramBytes + _workingBudget - residentBytes, MatrixBytes(SmallestGram));

    /// <summary>What is left for a copy of the working set's columns.</summary>
    public long SelectionBudget(long residentBytes, int columns) => _workingBudget - residentBytes - VectorBytes(columns);

    /// <summary>The most that one more solve on the same rows takes, with its copy of them.</summary>
    public long SolveBytes(long residentBytes) => Budget - _spare + _gramBytes + VectorBytes(_width) + residentBytes;

    /// <summary>What no solve needs, and is left for other solves and for the models that are kept.</summary>
    public long SpareBudget(long residentBytes) => Math.Max(SelectionBudget(2 * residentBytes, _width), 0);

    /// <summary>Refuses a working set whose vectors alone are beyond the budget.</summary>
    public void RequireRoomFor(int columns)
    {
        if (_spare >= VectorBytes(columns))
            return;
        string classes = _scores > 1 ? $" and {_scores} classes" : "";
        throw Refuse(
            $"Even with its rows streamed, a model of {_width} features{classes}{(columns > 0 ? $", {columns} of them in use," : "")}",
            Budget - _spare + VectorBytes(columns),
            "or use fewer features; an L1 penalty also needs less than L2 alone");
    }

    /// <summary>The error for a fit that cannot stream, and whose rows take more than <see cref="RowBudget"/>.</summary>
    public InvalidOperationException RefuseToStream(string what, long rowBytes)
    {
        if (rowBytes <= RowBudget)
        {
            return new InvalidOperationException(
                $"{what} cannot stream its rows, and the memory to hold them is in use. Free some, run fewer fits at once, " +
                "set MaximumMemoryBytes to take it anyway, or use ACoder() in its tuned form, which can stream.");
        }

        long needed = Budget;
        while (new MemoryPlan(needed, _width, _scores).RowBudget < rowBytes)
            needed += needed / 50;
        return Refuse($"{what} cannot stream its rows, and to hold them", needed, "or use ACoder() in its tuned form, which can");
    }

    private InvalidOperationException Refuse(string problem, long needed, string alternative) => new(Invariant(
        $"{problem} needs {needed} bytes ({needed / 1e6:0.#} MB), but the memory budget is {Budget}. Raise MaximumMemoryBytes, " +
        $"{alternative}."));
}
