using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>The best point so far, and a second one for trying others.</summary>
internal sealed class SearchPoints
{
    private readonly TrainingSet _data;

    /// <summary>Starts at the best constant model.</summary>
    public SearchPoints(TrainingSet data)
    {
        _data = data;
        Current = data.NewIterate();
        Trial = data.NewIterate();
        data.SetNullBias(Current.Point);
        Current.Evaluate();
        NullLoss = Current.Loss;
    }

    /// <summary>The loss of the best constant model.</summary>
    public double NullLoss { get; }

    /// <summary>It is always evaluated.</summary>
    public Iterate Current { get; private set; }

    public Iterate Trial { get; private set; }

    public static double ObjectiveAt(Iterate at, Penalty penalty) => at.Loss + penalty.Value(at.Weights);

    public void AcceptTrial() => (Current, Trial) = (Trial, Current);

    public void MoveWithinBounds(Penalty penalty)
    {
        if (!IsFeasible(penalty))
            Offer(Current.Weights, Current.Point.Bias, penalty);
    }

    /// <summary>
    /// Moves to the nearest allowed point to the given one, unless the current point is allowed and better. The weights may
    /// have been put together in the trial point's.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public void Offer(ReadOnlySpan<double> weights, double bias, Penalty penalty)
    {
        NativeVector offered = Trial.Weights;
        offered.CopyFrom(weights);

        // Where the current point is allowed, so is every weight that it shares.
        bool isFeasible = IsFeasible(penalty);
        for (int j = 0; (j = isFeasible ? Vectors.NextDifference(offered, Current.Weights, j) : j) < offered.Length; j++)
        {
            // A column that cannot lower the loss goes to its rest, and the bias takes up every such change.
            double allowed = _data.Variances[j] == 0 ? penalty.Rest(j) : penalty.Bounds?.Clamp(j, offered[j]) ?? offered[j];
            bias += _data.Means[j] * (offered[j] - allowed);
            offered[j] = allowed;
        }

        Trial.Point.Bias = _data.FitIntercept ? bias : 0;
        Trial.Evaluate();
        if (ObjectiveAt(Trial, penalty) < ObjectiveAt(Current, penalty) || !isFeasible)
            AcceptTrial();
    }

    private bool IsFeasible(Penalty penalty) => penalty.Bounds?.Contains(Current.Weights) ?? true;
}
