using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Problems;

/// <summary>The best point so far, and a second one for trying others.</summary>
internal sealed class SearchPoints
{
    private readonly TrainingSet _data;

    /// <summary>Starts at the best constant model.</summary>
    public SearchPoints(TrainingSet data)
    {
        _data = data;
        Current = data.NullModel(data.Rows.Workspace.Arena);
        Trial = Iterate.Blank(data.Rows, data.Loss, data.Rows.Workspace.Arena);
        NullLoss = Current.Loss;
    }

    /// <summary>The loss of the best constant model.</summary>
    public double NullLoss { get; }

    /// <summary>It is always evaluated.</summary>
    public Iterate Current { get; private set; }

    public Iterate Trial { get; private set; }

    public void AcceptTrial() => (Current, Trial) = (Trial, Current);

    public void MoveWithinBounds(Penalty penalty)
    {
        if (!penalty.Allows(Current.Coefficients))
            Offer(Current.Coefficients, penalty);
    }

    /// <summary>
    /// Moves to the nearest allowed point to the given one, unless the current point is allowed and better. The coefficients may
    /// have been put together in the trial point's.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    public void Offer(ReadOnlySpan<double> coefficients, Penalty penalty)
    {
        NativeVector offered = Trial.Coefficients;
        FeatureFacts features = _data.Features;
        offered.CopyFrom(coefficients);
        for (int feature = 0, j = 0; feature < _data.Width; feature++)
        {
            for (int end = j + _data.Scores; j < end; j++)
            {
                // A feature that cannot lower the loss goes as near zero as it may, and the bias takes up every such change.
                double allowed = penalty.Clamp(feature, features.Variances[feature] == 0 ? 0 : offered[j]);
                if (allowed != offered[j] && _data.HasBias)
                    offered[_data.Layout.BiasOf(j)] += features.Means[feature] * (offered[j] - allowed);
                offered[j] = allowed;
            }
        }

        Trial.Evaluate();
        if (Trial.Objective(penalty) < Current.Objective(penalty) || !penalty.Allows(Current.Coefficients))
            AcceptTrial();
    }
}
