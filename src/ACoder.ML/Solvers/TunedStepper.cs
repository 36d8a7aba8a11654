using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Subproblems;

namespace ACoder.ML.Solvers;

/// <summary>Has a subproblem solved around the current point, and searches the line to its solution.</summary>
internal sealed class TunedStepper(TrainingSet data, SearchPoints points, SolverSettings settings) : IStepper
{
    // Aim at half of what the tolerance allows, so that one more step is seldom needed.
    private const double Aim = 0.5;

    // A long step that gains more than this share of its first-order prediction, where a true model's gains half, fell short.
    private const double UndershotQuality = 0.58;
    private const double LongDrift = 0.3;

    // After this many in a row, of any length, a few rows are holding the steps back. A step may then be doubled this often.
    private const int MostUndershotSteps = 3;
    private const int MostDoublings = 6;

    private int _undershotSteps;

    public StepPlanner Planner { get; } = new(data, settings);

    public long InnerIterations => Planner.InnerIterations;

    public StepOutcome Step(Penalty penalty, double reduction)
    {
        (WorkingVariables variables, NativeVector solution) = Planner.Solve(penalty, points.Current, Aim * reduction);
        if (new LineSearch(Planner, variables, solution, penalty, points).Run() is not { } step)
        {
            Planner.Fail(points.Current.Curvature);
            return new StepOutcome(HasGained: false);
        }

        // A quadratic loss's curvature does not drift, however far its scores move.
        double drift = data.Loss.IsQuadratic ? 0 : Math.Sqrt(step.Bend / points.Trial.Curvature);
        points.AcceptTrial();
        _undershotSteps = step.Quality > UndershotQuality ? _undershotSteps + 1 : 0;
        if (_undershotSteps > 0 && drift > LongDrift && !data.Rows.IsStreamed)
            drift *= 1 + Extension.Run(data, points, penalty, mostAttempts: 1);
        else if (_undershotSteps > MostUndershotSteps && Planner.Route != SolverRoute.GramMatrix)
            drift *= 1 + Extension.Run(data, points, penalty, MostDoublings);
        Planner.Review(drift, step.Quality, points.Current.Curvature);
        return new StepOutcome(Planner.HasGained);
    }

    public void Dispose() => Planner.Dispose();
}
