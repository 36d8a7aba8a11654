using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>A finite sum f, as an inner step of VR-A-CODER asks for it.</summary>
internal interface ISampledOracle
{
    /// <summary>Draws the term t, or the mini-batch, that the next differences use.</summary>
    void Draw();

    /// <summary>Adds factor · (∇f_t(to) − ∇f_t(from)) on the block that begins at <paramref name="start"/>.</summary>
    void AddDifference(NativeVector from, NativeVector to, double factor, int start, NativeVector sums);
}

/// <summary>
/// Algorithm 2 of Lin, Song and Diakonikolas (2023), one epoch at a time. The first epoch follows the analysis version,
/// z = K a₁ ∇f(x₀). An epoch is built beside the state, so rejecting it needs no rollback.
/// </summary>
internal sealed class VrACoderRecurrence
{
    private readonly ISampledOracle _oracle;
    private readonly IProximal _penalty;
    private readonly int[] _blocks;
    private readonly double _strongConvexity; // γ
    private readonly int _steps; // K
    private readonly NativeVector _estimate; // q_{s,k}
    private readonly NativeVector _lastMixed; // w_{s,k−1,j}
    private NativeVector _coupled; // x_{s,k}
    private NativeVector _mixed; // w_{s,k,j}, which ends a step as y_{s,k}
    private State _state;
    private State _trial;

    /// <summary>Block j holds the coordinates from blocks[j] up to blocks[j + 1].</summary>
    public VrACoderRecurrence(ISampledOracle oracle, IProximal penalty, int[] blocks, double strongConvexity, int steps, Arena arena)
    {
        _oracle = oracle;
        _penalty = penalty;
        _blocks = blocks;
        _strongConvexity = strongConvexity;
        _steps = steps;
        int size = blocks[^1];
        _estimate = arena.Vector(size);
        _lastMixed = arena.Vector(size);
        _coupled = arena.Vector(size);
        _mixed = arena.Vector(size);
        _state = new State(size, arena);
        _trial = new State(size, arena);
    }

    /// <summary>The accepted epoch's results.</summary>
    public State Current => _state;

    /// <summary>The results of the epoch that has run and is not yet accepted.</summary>
    public State Trial => _trial;

    /// <summary>Called at each step, so that an epoch can be stopped by throwing.</summary>
    public Action? Checkpoint { get; init; }

    /// <summary>Runs epoch 1, a proximal gradient step from <paramref name="start"/>.</summary>
    public void FirstEpoch(NativeVector start, NativeVector gradient, double lipschitz)
    {
        _trial.Weight = _trial.TotalWeight = 1 / (4 * lipschitz);
        Vectors.Combine(1, start, -_trial.Weight, gradient, _trial.Target);
        _trial.Minimiser.CopyFrom(_trial.Target);
        for (int j = 0; j + 1 < _blocks.Length; j++)
            _penalty.Prox(_blocks[j], _trial.Minimiser.Slice(_blocks[j], _blocks[j + 1] - _blocks[j]), _trial.Weight);
        _trial.LastCoupled.CopyFrom(start);
        _trial.LastStep.CopyFrom(_trial.Minimiser);
        _trial.Snapshot.CopyFrom(_trial.Minimiser);
    }

    /// <summary>Runs a later epoch, given μ_s, the full gradient at the current snapshot.</summary>
    [MethodImpl(Compile.Hot)]
    public void Epoch(NativeVector snapshotGradient, double lipschitz)
    {
        State last = _state;
        State next = _trial;
        next.Weight = Math.Sqrt(_steps * last.TotalWeight * (1 + last.TotalWeight * _strongConvexity) / (8 * lipschitz));
        next.TotalWeight = last.TotalWeight + next.Weight;
        next.Target.CopyFrom(last.Target);
        next.Minimiser.CopyFrom(last.Minimiser);
        next.LastCoupled.CopyFrom(last.LastCoupled);
        next.LastStep.CopyFrom(last.LastStep);
        next.Snapshot.Span.Clear();

        double share = next.Weight / next.TotalWeight;
        for (int k = 1; k <= _steps; k++)
        {
            Checkpoint?.Invoke();
            Vectors.Combine(1 - share, last.Snapshot, share, next.Minimiser, _coupled);
            _mixed.CopyFrom(_coupled);
            if (_blocks.Length > 2)
                _lastMixed.CopyFrom(next.LastCoupled);

            for (int j = _blocks.Length - 2; j >= 0; j--)
            {
                int start = _blocks[j];
                int length = _blocks[j + 1] - start;
                NativeVector estimate = _estimate.Slice(start, length);
                NativeVector target = next.Target.Slice(start, length);
                NativeVector minimiser = next.Minimiser.Slice(start, length);
                _oracle.Draw();
                estimate.CopyFrom(snapshotGradient.Slice(start, length));
                _oracle.AddDifference(last.Snapshot, _mixed, 1, start, estimate);

                // For the block that goes first, w_{s,k−1,j} is x_{s,k−1} and the extrapolation is zero.
                if (j < _blocks.Length - 2)
                    _oracle.AddDifference(_lastMixed, next.LastCoupled, k == 1 ? last.Weight / next.Weight : 1, start, estimate);

                Vectors.AddScaled(-next.Weight / _steps, estimate, target);
                minimiser.CopyFrom(target);
                _penalty.Prox(start, minimiser, last.TotalWeight + next.Weight * k / _steps);
                Vectors.Combine(1 - share, last.Snapshot.Slice(start, length), share, minimiser, _mixed.Slice(start, length));
                if (j > 0)
                    _lastMixed.Slice(start, length).CopyFrom(next.LastStep.Slice(start, length));
            }

            Vectors.AddScaled(1.0 / _steps, _mixed, next.Snapshot);
            (next.LastCoupled, _coupled) = (_coupled, next.LastCoupled);
            (next.LastStep, _mixed) = (_mixed, next.LastStep);
        }
    }

    public void Accept() => (_state, _trial) = (_trial, _state);

    public sealed class State(int size, Arena arena)
    {
        public readonly NativeVector Snapshot = arena.Vector(size); // ỹ_s
        public readonly NativeVector Minimiser = arena.Vector(size); // v_{s,K}
        public readonly NativeVector Target = arena.Vector(size); // x_0 − z_{s,K} / K
        public NativeVector LastCoupled = arena.Vector(size); // x_{s,K}
        public NativeVector LastStep = arena.Vector(size); // y_{s,K}
        public double Weight; // a_s
        public double TotalWeight; // A_s
    }
}
