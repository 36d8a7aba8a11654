using ACoder.ML.Benchmarks.Peers;
using ACoder.ML.Tests.Generated;

namespace ACoder.ML.Tests.Families;

/// <summary>Rows for one of the other losses, with a trainer for them and an objective that shares no code with it.</summary>
internal sealed class Problem(FamilyData data)
{
    public FamilyData Data => data;

    /// <summary>The rows of reference.R.</summary>
    public static Problem OfCustomers(Kind kind)
    {
        string[] regions = ["north", "south", "east", "west"];
        List<string> plans = ["basic", "family", "premium"];
        return new(new(kind, [.. Customers.All.Select(row => new Observation
        {
            Label = kind switch { Kind.Multinomial => plans.IndexOf(row.Plan), Kind.Gaussian => row.Charge, _ => row.Calls },
            Weight = row.Calls + 1,
            Features = new(
                6, [.. regions.Select(region => region == row.Region ? 1 : 0), row.Months, kind == Kind.Gaussian ? row.Calls : row.Charge]),
        })]));
    }

    public static Problem Random(Kind kind, int seed, int rows, int width, double density = 1, int classes = 5)
    {
        var random = new Random(seed);
        double[] truth =
            [.. Enumerable.Range(0, width * classes).Select(_ => (random.NextDouble() - 0.5) * 6 / Math.Sqrt(width * density))];
        Observation Draw(int row)
        {
            int[] slots = [.. Enumerable.Range(0, width).Where(_ => random.NextDouble() < density)];
            float[] values = Array.ConvertAll(slots, _ => random.NextSingle());
            double Score(int k) => slots.Zip(values, (slot, value) => truth[slot * classes + k] * value).Sum();
            double label = kind switch
            {
                Kind.Multinomial =>
                    row < classes ? row : Enumerable.Range(0, classes).MaxBy(k => Score(k) - Math.Log(-Math.Log(random.NextDouble()))),
                Kind.Gaussian => Score(0) + random.NextDouble(),
                _ => MathNet.Numerics.Distributions.Poisson.Sample(random, Math.Exp(Score(0))),
            };
            return new Observation { Label = (float)label, Features = new(width, slots.Length, values, slots) };
        }

        return new(new(kind, [.. Enumerable.Range(0, rows).Select(Draw)]));
    }

    public static double[] Parameters(ITransformer model) => model.GetCoefficients() is var table && table.Classes.Count == 0
        ? [.. table.Features.Append(table.Bias).Select(row => (double)(float)row.Weight)]
        : [.. table.Classes.SelectMany(each => each.Features.Append(each.Bias)).Select(row => row.Weight)];

    public Problem Map(Func<Observation, int, (float Label, float[] Features)> change) =>
        new(new(data.Kind, [.. data.Rows.Select((row, i) =>
        change(row, i) is var (label, features)
        ? new Observation { Label = label, Weight = row.Weight, Features = new(features.Length, features) } : null)]));

    public dynamic Trainer(MLContext ml, Action<LinearTrainerOptions> set = null, bool vr = false)
    {
        LinearTrainerOptions options = data.Kind switch
        {
            Kind.Multinomial => new ACoderMulticlassTrainer.Options { LabelColumnName = "Key" },
            Kind.Gaussian => new ACoderRegressionTrainer.Options(),
            Kind.Poisson => new ACoderPoissonTrainer.Options(),
            _ => new ACoderTweedieTrainer.Options(),
        };
        options.ExampleWeightColumnName = "Weight";
        set?.Invoke(options);
        return options switch
        {
            ACoderMulticlassTrainer.Options own =>
                vr ? ml.MulticlassClassification.Trainers.VrACoder(own) : ml.MulticlassClassification.Trainers.ACoder(own),
            ACoderRegressionTrainer.Options own => vr ? ml.Regression.Trainers.VrACoder(own) : ml.Regression.Trainers.ACoder(own),
            ACoderPoissonTrainer.Options own =>
                vr ? ml.Regression.Trainers.VrACoderPoisson(own) : ml.Regression.Trainers.ACoderPoisson(own),
            ACoderTweedieTrainer.Options own =>
                vr ? ml.Regression.Trainers.VrACoderTweedie(own) : ml.Regression.Trainers.ACoderTweedie(own),
            _ => null,
        };
    }

    public IFittedTransformer Fit(Action<LinearTrainerOptions> set = null, bool vr = false)
    {
        var ml = new MLContext(seed: 1);
        return Trainer(ml, set, vr).Fit(data.View(ml));
    }

    /// <summary>Under L-BFGS's default ridge, unless the options are set otherwise.</summary>
    public IFittedTransformer FitRidge(Action<LinearTrainerOptions> set = null) =>
        Fit((options => options.L2Regularization = 1 / data.TotalWeight) + set);

    /// <summary>By the slow reference solver, over the classes that occur.</summary>
    public double PlainMinimum(double l1, double l2)
    {
        List<float> classes = [.. data.Rows.Select(row => row.Label).Distinct()];
        var plain = new SmallProblem(
            data.Kind switch
            {
                Kind.Multinomial => LossKind.Multiclass,
                Kind.Gaussian => LossKind.Squared,
                Kind.Poisson => LossKind.Poisson,
                _ => LossKind.Tweedie,
            },
            [.. data.Rows.Select(row => row.Features.DenseValues().ToArray())],
            [.. data.Rows.Select(row => data.Kind == Kind.Multinomial ? classes.IndexOf(row.Label) : (double)row.Label)]);
        plain = plain with { Weights = [.. data.Rows.Select(row => row.Weight)], L1 = l1, L2 = l2, Power = data.Power };
        return new PlainSolver(plain).Minimise().Objective;
    }

    /// <summary>The report must state the model's true objective, and a gap that covers its distance from a better one.</summary>
    public void AssertCertified(IFittedTransformer model, double best)
    {
        TrainingReport report = model.Report;
        Assert.True(report.Converged, report.ToString());
        double objective = data.Objective(Parameters(model), report.L1Regularization, report.L2Regularization);
        Assert.Equal(objective, report.Objective, 1e-9 * objective);
        Assert.InRange(report.DualityGap.Value, objective - best - 1e-11 * objective, 1e-6 * objective);
    }
}
