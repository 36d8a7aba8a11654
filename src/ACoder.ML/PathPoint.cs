using ACoder.ML.Interop;
using ACoder.ML.Solvers;
using ACoder.ML.Statistics;
using ACoder.ML.Training;
using Microsoft.ML;

namespace ACoder.ML;

/// <summary>The fit at one strength of a regularisation path.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
public class PathPoint
{
    private readonly ModelFactory _factory;

    // Only the nonzeros are kept, since a wide path has many points and few weights.
    private readonly int[] _slots;
    private readonly float[] _values;

    [MethodImpl(Compile.Hot)]
    internal PathPoint(double strength, Solution solution, TrainingReport report, ModelFactory factory)
    {
        Strength = strength;
        Report = report;
        _factory = factory;
        float[] coefficients = solution.Coefficients;
        _slots = new int[coefficients.Length - coefficients.AsSpan().Count(0f)];
        _values = new float[_slots.Length];
        for (int slot = 0, next = 0; next < _slots.Length; slot++)
        {
            if (coefficients[slot] != 0)
            {
                _slots[next] = slot;
                _values[next++] = coefficients[slot];
            }
        }
    }

    /// <summary>λ, the sum of the two penalties.</summary>
    public double Strength { get; }

    /// <summary>The bias. With several classes it is the first one's, and <see cref="GetCoefficients"/> has all.</summary>
    public float Bias => _factory.ToScores(Coefficients())[0].Bias;

    /// <summary>The penalties, the gap and the count of nonzero weights. Its time and passes count from the start of the path.</summary>
    public TrainingReport Report { get; }

    /// <summary>A new array with the weight of every feature. With several classes it has those of each in turn.</summary>
    public float[] GetWeights() => _factory.ToScores(Coefficients()) is var scores && scores is [var only]
        ? only.Weights
        : [.. scores.SelectMany(score => score.Weights)];

    /// <summary>This point of a binary path as a model. The data is not read again.</summary>
    public ACoderTransformer ToTransformer() => new(ToTransformer<CalibratedLinearModel>());

    /// <summary>This point of a multiclass, least-squares or Poisson path as a model. The data is not read again.</summary>
    /// <typeparam name="TModel">ML.NET's type for the parameters of the trainer's model.</typeparam>
    public ACoderTransformer<TModel> ToTransformer<TModel>()
        where TModel : class
    {
        IFittedTransformer model = ToFitted(Report);
        Type parameters = model.GetType().GenericTypeArguments[0];
        string call = parameters == typeof(CalibratedLinearModel) ? "ToTransformer()" : $"ToTransformer<{parameters.Name}>()";
        return model as ACoderTransformer<TModel>
            ?? throw new InvalidOperationException($"This point holds another kind of model. Call {call}.");
    }

    /// <summary>The weights by name.</summary>
    public CoefficientTable GetCoefficients() => ToFitted(Report).GetCoefficients();

    /// <summary>The strength, the count of nonzero weights and the objective.</summary>
    public override string ToString() =>
        Invariant($"strength {Strength:G4}: {Report.NonZeroWeightCount} nonzero weights, objective {Report.Objective:G7}");

    internal IFittedTransformer ToFitted(TrainingReport report) => _factory.Create(Coefficients(), report, Inference.Penalised);

    private float[] Coefficients()
    {
        float[] weights = new float[_factory.Layout.Size];
        for (int i = 0; i < _slots.Length; i++)
            weights[_slots[i]] = _values[i];
        return weights;
    }
}

/// <summary>The fit at one strength of a multiclass, least-squares or Poisson path.</summary>
/// <typeparam name="TModel">ML.NET's type for the model's parameters.</typeparam>
[TypeFormatterSource(typeof(NotebookFormatter))]
public sealed class PathPoint<TModel> : PathPoint
    where TModel : class
{
    internal PathPoint(double strength, Solution solution, TrainingReport report, ModelFactory factory)
        : base(strength, solution, report, factory)
    {
    }

    /// <summary>This point as a model. The data is not read again.</summary>
    public new ACoderTransformer<TModel> ToTransformer() => ToTransformer<TModel>();
}
