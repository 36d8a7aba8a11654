using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Proofs;

namespace ACoder.ML.Solvers;

/// <summary>The exact model at one point, with the step to its minimum.</summary>
internal sealed class DirectSolution
{
    // A part of a null direction below this share of its dependent variable's is rounding.
    private const double NullRounding = 1e-13;

    // Dropping a dependent column changes no score, but for rounding that may raise the loss by this share.
    private const double FinishRounding = 1e-9;

    private double[] _end;

    public DirectSolution(ExactModel model, NativeVector gradient, Penalty penalty, Arena arena)
    {
        Model = model;
        Solver = new ActiveSetSolver(model, penalty.Flatten(model.Columns, arena));
        Step = Solver.Solve(model.Columns.Gather(gradient), double.PositiveInfinity);
        _end = Solver.Point;
        Decrement = Math.Abs(Solver.Decrement);
        Solves = Solver.Solves;
    }

    public ExactModel Model { get; }

    /// <summary>It can go on from the step's end, to correct a dual point.</summary>
    public ActiveSetSolver Solver { get; }

    public double[] Step { get; private set; }

    public double Decrement { get; }

    public int Solves { get; }

    /// <summary>The step keeps changes that are below its end's last bit, and the end has the exact zeros and bounds.</summary>
    public NativeVector StepToCorners(Arena arena)
    {
        NativeVector step = arena.Copy(Step);
        for (int a = 0; a < step.Length; a++)
            step[a] = _end[a] == 0 || Solver.Penalty[a].IsAtCorner(_end[a]) ? _end[a] - Model.Start[a] : step[a];
        return step;
    }

    /// <summary>The current point in single precision, with the weights' errors made to cancel.</summary>
    public RoundedModel RoundTogether(TrainingSet data, Penalty penalty, SearchPoints points, bool isCentred)
    {
        using var arena = new Arena();
        var rounded = Iterate.Blank(data.Rows, data.Loss, arena);
        double[] values = Model.Columns.Gather(points.Current.Coefficients);
        bool IsMovable(int a) => a >= Model.Layout.WeightCount || Solver.IsInside(a) && values[a] != 0;
        NearestFloats.Round(Model, Solver.FreeSet, Enumerable.Range(0, Model.Size).Where(IsMovable), Solver.Penalty, values, isCentred);
        rounded.Coefficients.CopyFrom(points.Current.Coefficients);
        Model.Columns.Scatter(values, rounded.Coefficients);
        rounded.Evaluate();
        return RoundedModel.Of(data, penalty, rounded, points.Trial, isCentred);
    }

    /// <summary>
    /// Ends a proved fit with no penalty. It takes the last, tiny step, and gives no weight to a column that others determine, as
    /// R's glm does. The model's curvature still serves.
    /// </summary>
    public void Finish(TrainingSet data, Penalty penalty, SearchPoints points)
    {
        // Where the loss is zero the step is all rounding, and would only turn zeros into tiny weights.
        (Iterate current, Iterate trial) = (points.Current, points.Trial);
        double[] end = current.Loss > FinishRounding * data.PerfectLoss ? _end : Model.Start;
        trial.Coefficients.CopyFrom(current.Coefficients);
        Model.Columns.Scatter(end, trial.Coefficients);
        Model.Columns.AddScaled(1, NullDirections.Combine(Model, a => -end[a], NullRounding), trial.Coefficients);
        if (!penalty.Allows(trial.Coefficients))
            Model.Columns.Scatter(end, trial.Coefficients);
        trial.Evaluate();
        if (!(trial.Loss <= current.Loss * (1 + FinishRounding) + FinishRounding * data.PerfectLoss))
            return;

        points.AcceptTrial();
        _end = Model.Columns.Gather(trial.Coefficients);
        _end.CopyTo(Model.Start, 0);
        Step = new double[Model.Size];
    }
}
