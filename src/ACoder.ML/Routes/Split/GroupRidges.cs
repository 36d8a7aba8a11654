using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>
/// A group's norm ‖z‖ ties the scores together, so in a round the ridge ‖z‖² / 2r stands in for it. That pulls as the norm does
/// where ‖z‖ = r, and r is what a proximal step on the group alone says that the norm will be.
/// </summary>
internal sealed class GroupRidges(SplitProblem problem, LaneRun[] runs, LaneCells[] cells) : IParallelJob
{
    // That step is one over some times the group's own curvature, since other groups move with it. How many they are depends on the
    // columns: the factor doubles after a failed round, and slowly falls after the others. These did best on text and on pixels.
    private const double FirstCaution = 2;
    private const double LeastCaution = 0.7;
    private const double MostCaution = 64;
    private const double CautionDecay = 0.98;

    private const int GroupsAtATime = 128;

    private readonly int _scores = runs.Sum(run => run.Count);
    private readonly Violations[] _violations = new Violations[(problem.Groups.Count + GroupsAtATime - 1) / GroupsAtATime];
    private readonly double[] _corners = new double[(problem.Groups.Count + GroupsAtATime - 1) / GroupsAtATime];
    private double _caution = FirstCaution;
    private bool _isSettling;

    public Violations Violations => _violations.Aggregate((sum, part) => sum + part);

    /// <summary>What the norms add to their tangents at the start, on the way from x to v.</summary>
    public double Corners => _corners.Sum();

    /// <summary>Adds the ridges to the runs' gradients, or holds the groups that are to be zero.</summary>
    public void Open(bool hasFailed, WorkerTeam team)
    {
        _caution = Math.Clamp(_caution * (hasFailed ? 2 : CautionDecay), LeastCaution, MostCaution);
        _isSettling = false;
        team.Run(this, _corners.Length);
    }

    /// <summary>Takes the held groups to zero and the common shift from the others, once the models are solved.</summary>
    public void Settle(WorkerTeam team)
    {
        _isSettling = true;
        team.Run(this, _corners.Length);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        _corners[item] = 0;
        _violations[item] = _isSettling ? _violations[item] : default;
        for (int g = item * GroupsAtATime; g < Math.Min((item + 1) * GroupsAtATime, problem.Groups.Count); g++)
        {
            if (_isSettling)
                _corners[item] += Settle(problem.Groups[g]);
            else
                _violations[item] += Open(problem.Groups[g], StepOf(problem.Groups[g]));
        }
    }

    /// <summary>The norm of w + d less its tangent at w, without cancellation, from ‖w‖, w · d, ‖d‖² and ‖w + d‖².</summary>
    [MethodImpl(Compile.Inline)]
    private static double OverTangent(double first, double along, double moved, double squares)
    {
        double outward = first > 0 ? along / first : 0;
        double tangent = first + outward;
        return tangent > first / 2 ? (moved - outward * outward) / (Math.Sqrt(squares) + tangent) : Math.Sqrt(squares) - tangent;
    }

    [MethodImpl(Compile.Hot)]
    private GroupStep StepOf(TermGroup group)
    {
        Floats pulls = default, bend = default, squares = default, along = default, atX = default;
        for (int a = group.From; a < group.To; a++)
        {
            ref TermFacts facts = ref problem.Terms[a];
            float inverse = 1 / facts.Weight;
            for (int r = 0; r < runs.Length; r++)
            {
                (Floats drift, Floats curvature) = cells[r].Models[a];
                Floats start = runs[r].StartOf(a);
                Floats gradient = (drift - start * facts.FirstRidge) & runs[r].Mask;
                Floats pull = gradient * inverse;
                Floats z = (start + runs[r].RoundPointOf(a)) * facts.Weight;
                Floats stiffness = curvature + Lanes.All(problem.Ridges[a]);
                pulls = Lanes.MultiplyAdd(pull, pull, pulls);
                bend = Lanes.MultiplyAdd(pull * pull, stiffness * inverse * inverse, bend);
                squares = Lanes.MultiplyAdd(z, z, squares);
                along = Lanes.MultiplyAdd(z, pull, along);
                atX += Vector256.Abs(start + runs[r].PointOf(a));
            }
        }

        double squaredPull = Vector256.Sum(pulls);
        double curving = squaredPull > 0 ? Vector256.Sum(bend) / squaredPull : 1;
        double length = 1 / (curving * _caution);
        double squaredReach = Vector256.Sum(squares) - 2 * length * Vector256.Sum(along) + length * length * squaredPull;
        double excess = Math.Sqrt(squaredPull) - 1;
        return new(length, Math.Sqrt(Math.Max(squaredReach, 0)), curving, Vector256.Sum(atX) > 0 ? Math.Abs(excess) : excess);
    }

    /// <summary>A group's violation is how far the proximal step moves it, over that step's length.</summary>
    [MethodImpl(Compile.Hot)]
    private Violations Open(TermGroup group, GroupStep step)
    {
        double norm = step.Reached - step.Length;
        bool isOut = !(norm > 0);
        double violation = 0;
        for (int a = group.From; a < group.To; a++)
        {
            ref TermFacts facts = ref problem.Terms[a];
            double squaredWeight = (double)facts.Weight * facts.Weight;
            float ridge = isOut ? 0 : SplitProblem.ToStrength(squaredWeight / norm);
            facts.IsOut = isOut;
            problem.ModelRidges[a] = problem.Ridges[a] + ridge;
            float onWeight = (float)(facts.Weight / (isOut ? step.Length : step.Reached));
            float onGradient = isOut ? 0 : (float)(norm / step.Reached / facts.Weight);
            Floats squares = default;
            for (int r = 0; r < runs.Length; r++)
            {
                ref LaneModel model = ref cells[r].Models[a];
                Floats start = runs[r].StartOf(a);
                Floats offset = runs[r].RoundPointOf(a);
                Floats moved = ((start + offset) * onWeight + (model.Drift - start * facts.FirstRidge) * onGradient) & runs[r].Mask;
                squares = Lanes.MultiplyAdd(moved, moved, squares);
                model.Drift += start * (ridge - facts.FirstRidge) + offset * ridge;
            }

            violation += Vector256.Sum(squares) / (problem.Ridges[a] > 0 ? problem.Ridges[a] / squaredWeight : step.Curvature);
        }

        return new(violation / 2, step.Excess);
    }

    [MethodImpl(Compile.Hot)]
    private double Settle(TermGroup group)
    {
        Floats along = default, moved = default, squares = default, alongBefore = default, movedBefore = default, before = default;
        for (int a = group.From; a < group.To; a++)
        {
            ref TermFacts facts = ref problem.Terms[a];
            Floats total = default;
            for (int r = 0; r < runs.Length; r++)
                total += cells[r].Factors[a];
            Floats shift = Lanes.All(Vector256.Sum(total) / _scores);
            for (int r = 0; r < runs.Length; r++)
            {
                Floats start = runs[r].StartOf(a);
                ref Floats step = ref cells[r].Factors[a];
                step = facts.IsOut ? cells[r].Corners[a].Zero : step - (shift & runs[r].Mask);
                Floats to = (facts.IsOut ? -start : runs[r].RoundPointOf(a) + step) * facts.Weight;
                Floats from = runs[r].PointOf(a) * facts.Weight;
                start *= facts.Weight;
                (along, alongBefore) = (along + start * to, alongBefore + start * from);
                (moved, movedBefore) = (moved + to * to, movedBefore + from * from);
                (squares, before) = (squares + (start + to) * (start + to), before + (start + from) * (start + from));
            }
        }

        return OverTangent(group.FirstNorm, Vector256.Sum(along), Vector256.Sum(moved), Vector256.Sum(squares))
            - OverTangent(group.FirstNorm, Vector256.Sum(alongBefore), Vector256.Sum(movedBefore), Vector256.Sum(before));
    }

    /// <summary>A gradient step on a group's z, whose end the proximal step then draws towards zero by the step's length.</summary>
    /// <param name="Length">The factor on the gradient.</param>
    /// <param name="Reached">The norm at its end.</param>
    /// <param name="Curvature">The group's own, along its gradient.</param>
    /// <param name="Excess">How far the gradient's norm is from what the group can hold, as a share of that.</param>
    private readonly record struct GroupStep(double Length, double Reached, double Curvature, double Excess);
}
