using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Recurrences;

namespace ACoder.ML.Routes;

/// <summary>
/// An <see cref="ExactModel"/> and its penalty on the variables that are free to move, where the penalty is smooth. In
/// variables whitened by its own factor the curvature is one in every direction, and A-CODER needs only a few cycles.
/// </summary>
internal sealed class Face(ExactModel model, Penalty penalty) : CycleOracle, IProximal
{
    /// <summary>The cycles of one solve. Each gains a factor of about twelve.</summary>
    public const int Cycles = 7;

    // Nearly all of that unit curvature is given to A-CODER as the strong convexity of g, which leaves f a small L.
    private const double StrongConvexity = 0.98;
    private const double Lipschitz = 0.04;

    private double[] _matrix = [];
    private double[] _whitenedSlope = [];
    private double[] _point = [];
    private double _damping;

    /// <summary>The face's variables, as the model numbers them. The factor numbers them by their place here.</summary>
    public int[] Variables { get; private set; } = [];

    public CurvatureFactor Factor { get; } = new(model.Size);

    /// <summary>Factorises the curvature of the loss and the penalty at a point, on the given variables in their order.</summary>
    /// <param name="variables">The variables.</param>
    /// <param name="point">The point.</param>
    /// <param name="damping">A group's norm is straight along its own direction. It is given this share of its bend there too.</param>
    [MethodImpl(Compile.Hot)]
    public void Factorise(int[] variables, double[] point, double damping = 0)
    {
        // Only a group's norm has a curvature that depends on the point.
        if (penalty.Groups is null && variables.Length > 0 && variables.AsSpan().SequenceEqual(Variables))
            return;
        Variables = variables;
        _point = point;
        _damping = damping;
        int size = variables.Length;
        if (_matrix.Length < size * size)
            _matrix = new double[model.Size * model.Size];
        double[] unit = new double[model.Size];
        double[] bend = new double[model.Size];
        for (int a = 0; a < size; a++)
        {
            Array.Clear(bend);
            bend[variables[a]] = penalty.L2[variables[a]];
            unit[variables[a]] = 1;
            if (penalty.Groups?.Of(variables[a]) is { } group)
                AddBend(group, unit, bend);
            unit[variables[a]] = 0;
            for (int b = 0; b < size; b++)
                _matrix[a * size + b] = model.Matrix[variables[a] * model.Size + variables[b]] + bend[variables[b]];
        }

        Factor.Factorise(_matrix, size, [.. Enumerable.Range(0, size)], Measure, model.Point.Rows.Workspace);
    }

    /// <summary>The step in all the model's variables to the face's minimum, given the objective's slope in each.</summary>
    public double[] Solve(double[] slope, Arena arena)
    {
        _whitenedSlope = new double[Factor.Rank];
        Factor.Whiten(Gather(slope), _whitenedSlope);
        ArenaMark before = arena.Mark();
        var recurrence = new ACoderRecurrence(this, this, [0, Factor.Rank], StrongConvexity, arena);
        recurrence.Restart(new double[Factor.Rank]);
        for (int cycle = 0; cycle < Cycles; cycle++)
        {
            recurrence.Cycle(Lipschitz);
            recurrence.Accept();
        }

        double[] step = ToStep(recurrence.Minimiser);
        arena.Rewind(before);
        return step;
    }

    /// <summary>A vector over the face as one over all the model's variables.</summary>
    public double[] Spread(ReadOnlySpan<double> onFace)
    {
        double[] all = new double[model.Size];
        for (int a = 0; a < Variables.Length; a++)
            all[Variables[a]] = onFace[a];
        return all;
    }

    public override void BeginCycle(double share, NativeVector x, NativeVector gradient)
    {
        double[] step = ToStep(x);
        Factor.Whiten(Product(model.Factor.Image(step), PenaltyBend(step)), gradient);
        Vectors.AddScaled(1, _whitenedSlope, gradient);
        Vectors.AddScaled(-StrongConvexity, x, gradient);
    }

    public void Prox(int start, NativeVector values, double step) =>
        Vectors.Combine(1 / (1 + step * StrongConvexity), values, 0, values, values);

    // There is one block and a known L, so a cycle asks for nothing but the gradient.
    public override void BlockGradient(int start, NativeVector point, NativeVector gradientAtX, NativeVector partial) =>
        throw new NotSupportedException();

    public override double Divergence(NativeVector y, NativeVector step, NativeVector gradientAtX) => throw new NotSupportedException();

    public override void MoveBlock(int start, NativeVector step)
    {
    }

    public override void Accept(double share, NativeVector gradientAtX)
    {
    }

    private double[] Gather(double[] all) => Array.ConvertAll(Variables, a => all[a]);

    private double[] ToStep(ReadOnlySpan<double> whitened)
    {
        double[] step = new double[Variables.Length];
        Factor.Unwhiten(whitened.ToArray(), step);
        return Spread(step);
    }

    [MethodImpl(Compile.Hot)]
    private double[] Product(double[] image, double[] penaltyBend)
    {
        double[] product = new double[Variables.Length];
        for (int a = 0; a < product.Length; a++)
            product[a] = Vectors.Dot(image, model.Factor.Row(Variables[a])) + penaltyBend[Variables[a]];
        return product;
    }

    /// <summary>The penalty's curvature times a step: the ridge, and the bend of each group's norm across its own direction.</summary>
    [MethodImpl(Compile.Hot)]
    private double[] PenaltyBend(double[] step)
    {
        double[] bend = new double[step.Length];
        Vectors.Multiply(penalty.L2, step, bend);
        foreach (int[] group in penalty.Groups?.Members ?? [])
            AddBend(group, step, bend);
        return bend;
    }

    [MethodImpl(Compile.Hot)]
    private void AddBend(int[] group, double[] step, double[] bend)
    {
        Groups groups = penalty.Groups!;
        double squaredNorm = groups.Dot(group, _point, _point);
        if (squaredNorm == 0)
            return;
        double along = (1 - _damping) * groups.Dot(group, _point, step) / squaredNorm;
        foreach (int a in group)
            bend[a] += groups.Weights[a] * groups.Weights[a] * (step[a] - along * _point[a]) / Math.Sqrt(squaredNorm);
    }

    private void Measure(ReadOnlySpan<double> directions, int count, bool withPairs, Span<double> products)
    {
        int size = Variables.Length;
        double[][] steps = new double[count][];
        double[][] images = new double[count][];
        for (int i = 0; i < count; i++)
        {
            steps[i] = Spread(directions.Slice(i * size, size));
            images[i] = model.Factor.Image(steps[i]);
            double[] bend = PenaltyBend(steps[i]);
            Product(images[i], bend).CopyTo(products[(i * size)..]);
            for (int other = withPairs ? 0 : i; other <= i; other++)
                products[count * size + i * count + other] = Vectors.Dot(images[i], images[other]) + Vectors.Dot(bend, steps[other]);
        }
    }
}
