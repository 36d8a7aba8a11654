using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Solvers;

/// <summary>
/// Algorithm 1 of Lin, Song and Diakonikolas (2023), one cycle at a time: min f + g for smooth convex f and
/// block-separable, γ-strongly convex g. A cycle is built beside the state, so rejecting it needs no rollback.
/// </summary>
internal sealed class ACoderRecurrence
{
    public const double StepConstant = 2.0 / 5;

    private readonly CycleOracle _oracle;
    private readonly IProximal _penalty;
    private readonly int[] _blocks;
    private readonly double _strongConvexity; // γ
    private readonly NativeVector _gradient; // ∇f(x_k)
    private readonly NativeVector _partial; // p_k
    private State _state;
    private State _trial;

    /// <summary>Block j holds the coordinates from blocks[j] up to blocks[j + 1].</summary>
    public ACoderRecurrence(CycleOracle oracle, IProximal penalty, int[] blocks, double strongConvexity, Arena arena)
    {
        _oracle = oracle;
        _penalty = penalty;
        _blocks = blocks;
        _strongConvexity = strongConvexity;
        int size = blocks[^1];
        _gradient = arena.Vector(size);
        _partial = arena.Vector(size);
        Step = arena.Vector(size);
        _state = new State(size, arena);
        _trial = new State(size, arena);
    }

    /// <summary>y_k, the weighted average of the v.</summary>
    public NativeVector Average => _state.Average;

    /// <summary>v_k, the minimiser of the estimate function.</summary>
    public NativeVector Minimiser => _state.Minimiser;

    /// <summary>A_k.</summary>
    public double TotalWeight => _state.TotalWeight;

    /// <summary>y_k − x_k in the last cycle.</summary>
    public NativeVector Step { get; }

    public void Restart(ReadOnlySpan<double> start)
    {
        _state.Average.CopyFrom(start);
        _state.Minimiser.CopyFrom(start);
        _state.Target.CopyFrom(start);
        _state.Lag.Span.Clear();
        _state.Weight = _state.TotalWeight = 0;
    }

    /// <summary>Runs a cycle with the given L. Nothing changes until it is accepted.</summary>
    [MethodImpl(Compile.Hot)]
    public void Cycle(double lipschitz)
    {
        double bound = StepConstant * (1 + _state.TotalWeight * _strongConvexity) / lipschitz;
        _trial.Weight = (bound + Math.Sqrt(bound * (bound + 4 * _state.TotalWeight))) / 2;
        _trial.TotalWeight = _state.TotalWeight + _trial.Weight;
        double share = _trial.Weight / _trial.TotalWeight;

        // The trial's average starts as x_k and turns into y_k block by block.
        Vectors.Combine(1 - share, _state.Average, share, _state.Minimiser, _trial.Average);
        _oracle.BeginCycle(share, _trial.Average, _gradient);
        for (int j = _blocks.Length - 2; j >= 0; j--)
        {
            int start = _blocks[j];
            int end = _blocks[j + 1];
            bool isFirst = j == _blocks.Length - 2;
            if (!isFirst)
                _oracle.BlockGradient(start, _trial.Average, _gradient, _partial.Slice(start, end - start));
            Extrapolate(start, end, isFirst ? _gradient : _partial);
            _penalty.Prox(start, _trial.Minimiser.Slice(start, end - start), _trial.TotalWeight);
            MoveAverage(start, end, share);
            _oracle.MoveBlock(start, Step.Slice(start, end - start));
        }
    }

    /// <summary>The least L for which the last cycle has f(y) ≤ f(x) + ⟨∇f(x), y − x⟩ + (L/2) ‖y − x‖².</summary>
    [MethodImpl(Compile.Inline)]
    public double DescentConstant(out double stepSquared)
    {
        stepSquared = Vectors.Dot(Step, Step);
        double divergence = _oracle.Divergence(_trial.Average, Step, _gradient);
        return stepSquared == 0 ? 0 : 2 * divergence / stepSquared;
    }

    /// <summary>The least L for which the last cycle has ‖∇f(x) − p‖² ≤ (L²/2) ‖y − x‖², which the proof also uses.</summary>
    [MethodImpl(Compile.Inline)]
    public double LagConstant(double stepSquared) =>
        stepSquared == 0 || _blocks.Length == 2 ? 0 : Math.Sqrt(2 * Vectors.Dot(_trial.Lag, _trial.Lag) / stepSquared);

    [MethodImpl(Compile.Inline)]
    public void Accept()
    {
        _oracle.Accept(_trial.Weight / _trial.TotalWeight, _gradient);
        (_state, _trial) = (_trial, _state);
    }

    /// <summary>z_k = z_{k−1} + a_k q_k, with a_k q_k = a_k p_k + a_{k−1} (∇f(x_{k−1}) − p_{k−1}).</summary>
    [MethodImpl(Compile.Hot)]
    private void Extrapolate(int start, int end, NativeVector partial)
    {
        NativeVector target = _state.Target;
        NativeVector lag = _state.Lag;
        NativeVector gradient = _gradient;
        NativeVector nextTarget = _trial.Target;
        NativeVector nextLag = _trial.Lag;
        NativeVector nextMinimiser = _trial.Minimiser;
        double weight = _trial.Weight;
        double lastWeight = _state.Weight;
        int i = start;
        for (; i <= end - Vector<double>.Count; i += Vector<double>.Count)
        {
            nextMinimiser.Lanes(i) = nextTarget.Lanes(i) = target.Lanes(i) - (partial.Lanes(i) * weight + lag.Lanes(i) * lastWeight);
            nextLag.Lanes(i) = gradient.Lanes(i) - partial.Lanes(i);
        }

        for (; i < end; i++)
        {
            nextMinimiser[i] = nextTarget[i] = target[i] - (partial[i] * weight + lag[i] * lastWeight);
            nextLag[i] = gradient[i] - partial[i];
        }
    }

    /// <summary>y_k = (A_{k−1} y_{k−1} + a_k v_k) / A_k, in a form whose rounding stays between the two.</summary>
    [MethodImpl(Compile.Hot)]
    private void MoveAverage(int start, int end, double share)
    {
        NativeVector average = _state.Average;
        NativeVector minimiser = _state.Minimiser;
        NativeVector step = Step;
        NativeVector nextAverage = _trial.Average;
        NativeVector nextMinimiser = _trial.Minimiser;
        double rest = 1 - share;
        int i = start;
        for (; i <= end - Vector<double>.Count; i += Vector<double>.Count)
        {
            step.Lanes(i) = (nextMinimiser.Lanes(i) - minimiser.Lanes(i)) * share;
            nextAverage.Lanes(i) = nextMinimiser.Lanes(i) + (average.Lanes(i) - nextMinimiser.Lanes(i)) * rest;
        }

        for (; i < end; i++)
        {
            step[i] = (nextMinimiser[i] - minimiser[i]) * share;
            nextAverage[i] = nextMinimiser[i] + (average[i] - nextMinimiser[i]) * rest;
        }
    }

    private sealed class State(int size, Arena arena)
    {
        public readonly NativeVector Average = arena.Vector(size); // y_k
        public readonly NativeVector Minimiser = arena.Vector(size); // v_k
        public readonly NativeVector Target = arena.Vector(size); // x_0 − z_k
        public readonly NativeVector Lag = arena.Vector(size); // ∇f(x_k) − p_k
        public double Weight; // a_k
        public double TotalWeight; // A_k
    }
}
