using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// The variables u of a subproblem: its coefficients, scaled to unit curvature, on centred columns. This is the diagonal metric. It
/// is a change of variables, so the recurrences see a plain Euclidean problem. A bias starts at zero.
/// </summary>
internal sealed class ScaledVariables
{
    // Blocks end on whole vectors where they are long enough.
    private const int BlockGrain = 8;

    private readonly Origin _origin;
    private readonly Penalty _original;

    /// <param name="model">The model.</param>
    /// <param name="penalty">The penalty on its coefficients.</param>
    /// <param name="arena">Memory that outlasts the variables.</param>
    /// <param name="emphasis">If not empty, each feature's curvature is in proportion to this, and is one on average.</param>
    [MethodImpl(Compile.Hot)]
    public ScaledVariables(QuadraticModel model, Penalty penalty, Arena arena, NativeVector emphasis = default)
    {
        ColumnMoments moments = model.Moments;
        _origin = model.Origin;
        _original = penalty;
        Means = moments.Means;
        Scale = arena.Vector(Layout.Terms);
        Start = arena.Copy(_origin.Coefficients);
        StartGradient = arena.Copy(_origin.Gradient);
        NativeVector damping = model.Damping;
        double meanEmphasis = Vectors.Sum(emphasis) / emphasis.Length;
        Biases(Start).Span.Clear();
        Scale.Span[Layout.Width..].Fill(1 / Math.Sqrt(moments.Mass));
        for (int feature = 0, a = 0; feature < Layout.Width; feature++)
        {
            // A scale of zero holds a feature's weights where they are.
            double diagonal = moments.Squares[feature] + penalty[feature].Curvature + damping[feature];
            diagonal *= emphasis.Length > 0 ? meanEmphasis / emphasis[feature] : 1;
            double root = _origin.Variances[feature] == 0 || penalty.IsFixed(feature) ? 0 : Math.Sqrt(diagonal);
            Scale[feature] = root > 0 ? 1 / root : 0;
            for (int end = a + Layout.Scores; a < end; a++)
            {
                StartGradient[a] -= damping[feature] * Start[a];
                Start[a] *= root;
            }
        }

        ToGradient(StartGradient);
        Penalty = penalty.Scaled(Scale, damping, arena);
    }

    public RowLayout Layout => _origin.Layout;

    public int Count => Start.Length;

    public NativeVector Means { get; }

    /// <summary>For each term, what a step in u is multiplied by to give the step in its coefficients.</summary>
    public NativeVector Scale { get; }

    public NativeVector Start { get; }

    public NativeVector StartGradient { get; }

    /// <summary>The penalty on u, with the damping.</summary>
    public Penalty Penalty { get; }

    /// <summary>Turns a step in u into the step in the coefficients, in place.</summary>
    [MethodImpl(Compile.Inline)]
    public void ToCoefficients(NativeVector step)
    {
        Matrices.ScaleRows(Scale, step);
        Matrices.SubtractRows(Means, step, Biases(step));
    }

    /// <summary>Turns a gradient in the coefficients into that in u, in place.</summary>
    [MethodImpl(Compile.Inline)]
    public void ToGradient(NativeVector sums)
    {
        Matrices.SubtractFromRows(Means, Biases(sums), sums);
        Matrices.ScaleRows(Scale, sums);
    }

    /// <summary>The step in the coefficients that leads to a solution. It meets zeros and bounds exactly, whatever the scaling.</summary>
    [MethodImpl(Compile.Hot)]
    public void ToStep(NativeVector solution, NativeVector step)
    {
        Vectors.Combine(1, solution, -1, Start, step);
        ToCoefficients(step);
        for (int feature = 0; !Penalty.IsSmooth && feature < Layout.Width; feature++)
        {
            ScalarPenalty scaled = Penalty[feature];
            for (int a = feature * Layout.Scores, end = a + Layout.Scores; a < end && Scale[feature] > 0; a++)
            {
                if (solution[a] == 0)
                    step[a] = -_origin.Coefficients[a];
                else if (solution[a] <= scaled.Lower || solution[a] >= scaled.Upper)
                    step[a] = _original[feature].BoundTowards(solution[a] >= scaled.Upper ? 1 : -1) - _origin.Coefficients[a];
            }
        }
    }

    /// <summary>Where each of at most so many blocks begins, and where the last ends. None ends inside a term or a group.</summary>
    public int[] Blocks(int count)
    {
        int terms = Layout.Terms;
        count = Math.Clamp(count, 1, Math.Max(terms, 1));
        int grain = terms >= BlockGrain * count ? BlockGrain : 1;
        List<int> edges = [0];
        for (int block = 1; block < count; block++)
        {
            int term = (int)((long)terms * block / count) / grain * grain;
            int edge = (Penalty.Groups?.Of(term)?[0] ?? term) * Layout.Scores;
            if (edge > edges[^1])
                edges.Add(edge);
        }

        return [.. edges, Count];
    }

    [MethodImpl(Compile.Inline)]
    private NativeVector Biases(NativeVector values) => values.Slice(Layout.WeightCount, Count - Layout.WeightCount);
}
