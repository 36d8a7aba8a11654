using System.Numerics;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Roughly what each feature would gain in the next step: infinite for one that must be in, zero for one that stays out.</summary>
internal readonly struct Urgency(StepTask task, NativeVector pulls, NativeVector urgency)
{
    // A weight this close to its L1 is likely to cross it during the step, but is not worth a new Gram matrix.
    private const double NearViolation = 0.9;

    private readonly Penalty _penalty = task.Penalty;
    private readonly NativeVector _weights = task.Current.Coefficients;
    private readonly NativeVector _variances = task.Data.Features.Variances;
    private readonly double _mass = task.Current.Curvature;

    [MethodImpl(Compile.Hot)]
    public static NativeVector Of(StepTask task, ColumnSet? prepared)
    {
        NativeVector urgency = task.Arena.Vector(task.Data.Width);
        var all = new Urgency(task, task.Data.CentredPulls(task.Current, task.Arena), urgency);
        double hold = prepared is null ? NearViolation : 1;
        for (int feature = all.WriteVectors(hold); feature < urgency.Length; feature++)
            all.Write(feature, hold);
        for (int a = 0; a < prepared?.Count; a++)
            all.Write(prepared.Indices[a], NearViolation);
        foreach (int[] group in task.Penalty.Groups?.Members ?? [])
            all.Join(group);
        return urgency;
    }

    /// <summary>Counts the pulls beyond a share of the feature's L1.</summary>
    [MethodImpl(Compile.Inline)]
    private void Write(int feature, double hold)
    {
        double l1 = _penalty.L1[feature];
        bool isFree = l1 == 0 && _penalty.Groups?.Of(feature) is null;
        double squares = 0;
        for (int j = feature * _penalty.Scores, end = j + _penalty.Scores; j < end; j++)
        {
            bool mayMove = _variances[feature] > 0 && !_penalty.Blocks(feature, 0, pulls[j]);
            double excess = mayMove ? Vectors.Max(Math.Abs(pulls[j]) - hold * l1, 0) : 0;
            squares += _weights[j] != 0 || mayMove && isFree ? double.PositiveInfinity : excess * excess;
        }

        urgency[feature] = squares > 0 ? squares / (_mass * _variances[feature] + _penalty.L2[feature]) : 0;
    }

    /// <summary>The same for whole vectors of features, where they have one weight and no limits. Returns how many it has done.</summary>
    [MethodImpl(Compile.Hot)]
    private int WriteVectors(double hold)
    {
        int end = _penalty is { Scores: 1, Bounds: null, Groups: null } ? urgency.Length - urgency.Length % Vector<double>.Count : 0;
        for (int j = 0; j < end; j += Vector<double>.Count)
        {
            Vector<double> excess = Vector.Abs(pulls.Lanes(j)) - _penalty.L1.Lanes(j) * hold;
            Vector<long> mayMove = Vector.GreaterThan(_variances.Lanes(j), default);
            Vector<long> isIn = ~Vector.Equals(_weights.Lanes(j), default) | mayMove & Vector.Equals(_penalty.L1.Lanes(j), default);
            Vector<double> gain = excess * excess / (_variances.Lanes(j) * _mass + _penalty.L2.Lanes(j));
            gain &= Vector.AsVectorDouble(mayMove & Vector.GreaterThan(excess, default));
            urgency.Lanes(j) = Vector.ConditionalSelect(isIn, new Vector<double>(double.PositiveInfinity), gain);
        }

        return end;
    }

    private void Join(int[] group)
    {
        double share = Math.Max(1 - NearViolation / _penalty.PullNorm(group, pulls), 0);
        double total = 0;
        foreach (int feature in group)
            total += urgency[feature];
        foreach (int feature in group)
            urgency[feature] = double.IsInfinity(total) ? total : share * share * total;
    }
}
