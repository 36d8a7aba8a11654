using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>
/// The variables u of a subproblem: the working set's coefficients, scaled to unit curvature, on centred columns. This is
/// the diagonal metric. It is a change of variables, so the solvers see a plain Euclidean problem. A bias starts at zero.
/// </summary>
internal sealed class WorkingVariables
{
    // A rare column's variance under the curvature is seldom further than this below its plain one.
    private const double MostVarianceOverCurvature = 100;

    private readonly StepTask _task;

    /// <param name="task">Where the subproblem starts, and what it may move.</param>
    /// <param name="curvature">The working set's moments, whose mass is the curvature in a bias.</param>
    /// <param name="damping">Curvature added for each unit of a column's variance, to hold back steps that would overshoot.</param>
    /// <param name="isTrueCurvature">False where the moments are not the loss's own, and so cannot limit the damping.</param>
    [MethodImpl(Compile.Hot)]
    public WorkingVariables(StepTask task, ColumnMoments curvature, double damping, bool isTrueCurvature = true)
    {
        ColumnSet columns = task.Columns;
        Arena arena = task.Arena;
        _task = task;
        Layout = columns.Layout;
        Curvature = curvature;
        Scale = arena.Vector(Layout.Terms);
        Start = arena.Vector(Count);
        StartGradient = arena.Vector(Count);
        NativeVector ridges = arena.Zeros(Layout.Terms);
        columns.Gather(task.Current.Coefficients, Start);
        columns.Gather(task.Current.Gradient, StartGradient);
        Biases(Start).Span.Clear();
        Scale.Span[Layout.Width..].Fill(1 / Math.Sqrt(curvature.Mass));

        for (int position = 0, a = 0; position < columns.Count; position++)
        {
            // A huge row that the model already fits is most of its column's variance, and none of its curvature.
            int feature = columns.Indices[position];
            double variance = task.Data.Features.Variances[feature];
            double limit = MostVarianceOverCurvature * curvature.Squares[position] / curvature.Mass;
            double damped = damping * (isTrueCurvature && limit < variance ? limit : variance);
            double ridge = task.Penalty.L2[feature] + damped;
            double diagonal = curvature.Squares[position] + ridge;

            // A scale of zero holds a feature's weights where they are.
            double root = diagonal == 0 || variance == 0 || task.Penalty.IsFixed(feature) ? 0 : Math.Sqrt(diagonal);
            double scale = Scale[position] = root > 0 ? 1 / root : 0;
            ridges[position] = ridge * scale * scale;
            for (int end = a + Layout.Scores; a < end; a++)
            {
                StartGradient[a] -= damped * Start[a];
                Start[a] *= root;
            }
        }

        ToGradient(StartGradient);
        Penalty = task.Penalty.On(columns, Scale, ridges, arena);
    }

    public RowLayout Layout { get; }

    public int Count => Layout.Size;

    public ColumnMoments Curvature { get; }

    /// <summary>For each term, what a step in u is multiplied by to give the step in its coefficients.</summary>
    public NativeVector Scale { get; }

    public NativeVector Start { get; }

    public NativeVector StartGradient { get; }

    public Penalty Penalty { get; }

    /// <summary>Turns a step in u into the step in the coefficients, in place.</summary>
    [MethodImpl(Compile.Inline)]
    public void ToCoefficients(NativeVector step)
    {
        Matrices.ScaleRows(Scale, step);
        Matrices.SubtractRows(Curvature.Means, step, Biases(step));
    }

    /// <summary>Turns a gradient in the coefficients into that in u, in place.</summary>
    [MethodImpl(Compile.Inline)]
    public void ToGradient(NativeVector sums)
    {
        Matrices.SubtractFromRows(Curvature.Means, Biases(sums), sums);
        Matrices.ScaleRows(Scale, sums);
    }

    /// <summary>The step in the coefficients that leads to a solution. It meets zeros and bounds exactly, whatever the scaling.</summary>
    [MethodImpl(Compile.Hot)]
    public void ToStep(NativeVector solution, NativeVector step)
    {
        Vectors.Combine(1, solution, -1, Start, step);
        ToCoefficients(step);
        for (int position = 0, a = 0; !Penalty.IsSmooth && position < Layout.Width; position++)
        {
            int feature = _task.Columns.Indices[position];
            for (int j = feature * Layout.Scores, end = j + Layout.Scores; j < end; j++, a++)
            {
                double u = solution[a];
                if (Scale[position] == 0)
                    continue;
                if (u == 0)
                    step[a] = -_task.Current.Coefficients[j];
                else if (Penalty.Bounds is { } bounds && (u <= bounds.Lower[position] || u >= bounds.Upper[position]))
                    step[a] = _task.Penalty.Bounds!.Towards(feature, u >= bounds.Upper[position] ? 1 : -1) - _task.Current.Coefficients[j];
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private NativeVector Biases(NativeVector values) => values.Slice(Layout.WeightCount, Count - Layout.WeightCount);
}
