namespace ACoder.ML.Mpi;

/// <summary>
/// The ranks of an Open MPI job. Make one in each process, set it as <see cref="LinearTrainerOptions.Cluster"/>, call
/// <c>Fit</c> on that rank's rows, and dispose of it before the process ends.
/// </summary>
/// <example>
/// <code>
/// using var cluster = new MpiCluster();
/// var options = new ACoderTrainer.Options { Cluster = cluster };
/// var model = mlContext.BinaryClassification.Trainers.ACoder(options).Fit(LoadShard(cluster.Rank));
/// </code>
/// </example>
public sealed class MpiCluster : IAllReduce, IDisposable
{
    private static int _instances;

    private readonly OpenMpi _mpi = new(OpenMpi.LibraryName);
    private readonly object _gate = new();
    private readonly TaskCompletionSource _mayStop = new();
    private readonly Task _lifetime;
    private bool _isFailureKnown;
    private bool _isDisposed;

    /// <summary>Starts MPI, which a process can do only once.</summary>
    /// <exception cref="DllNotFoundException">Open MPI is not installed.</exception>
    public MpiCluster()
    {
        if (Interlocked.Increment(ref _instances) > 1)
            throw new InvalidOperationException("MPI starts only once in a process. Make one MpiCluster, and use it for every fit.");
        // MPI must end on the thread that started it, and after an await the user's code is on another.
        var started = new TaskCompletionSource();
        void Live()
        {
            _mpi.Start();
            started.SetResult();
            _mayStop.Task.Wait();
            _mpi.Stop();
        }

        _lifetime = Task.Factory.StartNew(Live, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        if (Task.WaitAny(started.Task, _lifetime) > 0)
            _lifetime.GetAwaiter().GetResult();

        Rank = _mpi.Rank;
        Size = _mpi.Size;
    }

    private enum Intent
    {
        Sum,
        Abandon,
        Leave,
    }

    /// <inheritdoc/>
    public int Rank { get; }

    /// <inheritdoc/>
    public int Size { get; }

    /// <summary>The all-reduce calls made so far. Each sum takes two: a roll call, and the values.</summary>
    public long Rounds { get; private set; }

    /// <summary>The bytes that this rank has put into those calls.</summary>
    public long Bytes { get; private set; }

    /// <inheritdoc/>
    public void Sum(Span<double> values)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        _isFailureKnown = false;
        (int absent, _, bool lengthsAgree) = CallRoll(Intent.Sum, values.Length);
        if (absent > 0 || !lengthsAgree)
        {
            _isFailureKnown = true;
            throw new InvalidOperationException(absent > 0
                ? $"{absent} of the {Size} ranks failed or left, so rank {Rank} cannot go on. Their own errors give the cause; every " +
                $"rank must make the same calls to Fit."
                : "The ranks are out of step. Every rank must make the same calls to Fit, one at a time, on the same kind of processor " +
                "and runtime.");
        }

        Reduce(values);
    }

    /// <inheritdoc/>
    public void Abandon()
    {
        if (!_isFailureKnown && !_isDisposed)
            CallRoll(Intent.Abandon, 0);
        _isFailureKnown = false;
    }

    /// <summary>Waits for every rank to get here, failing any that is still in a fit, and then shuts MPI down.</summary>
    public void Dispose()
    {
        if (_isDisposed)
            return;
        _isDisposed = true;
        while (CallRoll(Intent.Leave, 0).Leaving < Size)
        {
        }

        _mayStop.SetResult();
        _lifetime.GetAwaiter().GetResult();
    }

    // Whatever a rank does next, it first makes this same small call, so no rank can wait on one that has given up.
    private (int Absent, int Leaving, bool LengthsAgree) CallRoll(Intent intent, int length)
    {
        double tag = length % 65_521;
        Span<double> roll = [intent == Intent.Sum ? 0 : 1, intent == Intent.Leave ? 1 : 0, tag, tag * tag];
        Reduce(roll);
        return ((int)roll[0], (int)roll[1], roll[2] == Size * tag && roll[3] == Size * tag * tag);
    }

    private void Reduce(Span<double> values)
    {
        lock (_gate)
            _mpi.Sum(values);
        Rounds = Rounds + 1;
        Bytes = Bytes + (long)values.Length * sizeof(double);
    }
}
