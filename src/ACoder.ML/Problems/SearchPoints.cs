using ACoder.ML.Memory;
using ACoder.ML.Penalties;

namespace ACoder.ML.Problems;

/// <summary>The best point so far, and a second one for trying others.</summary>
internal sealed class SearchPoints
{
    private readonly TrainingSet _data;
    private Iterate? _current;

    public SearchPoints(TrainingSet data)
    {
        _data = data;
        Trial = Iterate.Blank(data.Rows, data.Loss, data.Rows.Workspace.Arena);
    }

    /// <summary>The loss of the best constant model, or NaN after <see cref="StartAt"/>.</summary>
    public double NullLoss { get; private set; } = double.NaN;

    /// <summary>It is always evaluated. At first it is the best constant model.</summary>
    public Iterate Current => _current ?? StartAtNullModel();

    public Iterate Trial { get; private set; }

    public (double Loss, double Curvature, double NullLoss) Fit => (Current.Loss, Current.Curvature, NullLoss);

    public void AcceptTrial() => (_current, Trial) = (Trial, Current);

    public void MoveWithinBounds(Penalty penalty)
    {
        if (!penalty.Allows(Current.Coefficients))
            Consider(Current.Coefficients, penalty);
    }

    /// <summary>
    /// Moves to the nearest allowed point to the given one, unless the current point is allowed and better. The coefficients may
    /// have been put together in the trial point's.
    /// </summary>
    public void Consider(ReadOnlySpan<double> coefficients, Penalty penalty, bool isRough = false)
    {
        Place(coefficients, penalty, isRough);
        if (Trial.Objective(penalty) < Current.Objective(penalty) || !penalty.Allows(Current.Coefficients))
            AcceptTrial();
    }

    /// <summary>The same, but a first point is taken on trust, which saves the pass for the constant model.</summary>
    public void StartAt(ReadOnlySpan<double> coefficients, Penalty penalty, bool isRough = false)
    {
        if (_current is not null)
        {
            Consider(coefficients, penalty, isRough);
            return;
        }

        Place(coefficients, penalty, isRough);
        (_current, Trial) = (Trial, Iterate.Blank(_data.Rows, _data.Loss, _data.Rows.Workspace.Arena));
    }

    private Iterate StartAtNullModel()
    {
        _current = _data.NullModel(_data.Rows.Workspace.Arena);
        NullLoss = _current.Loss;
        return _current;
    }

    [MethodImpl(Compile.Hot)]
    private void Place(ReadOnlySpan<double> coefficients, Penalty penalty, bool isRough)
    {
        NativeVector candidate = Trial.Coefficients;
        FeatureFacts features = _data.Features;
        candidate.CopyFrom(coefficients);
        for (int feature = 0, j = 0; feature < _data.Width; feature++)
        {
            for (int end = j + _data.Scores; j < end; j++)
            {
                // A feature that cannot lower the loss goes as near zero as it may, and the bias takes up every such change.
                double allowed = penalty.Clamp(feature, features.Variances[feature] == 0 ? 0 : candidate[j]);
                if (allowed != candidate[j] && _data.HasBias)
                    candidate[_data.Layout.BiasOf(j)] += features.Means[feature] * (candidate[j] - allowed);
                candidate[j] = allowed;
            }
        }

        Trial.Evaluate(isSingle: isRough && features.SuitSingleProducts);
    }
}
