using System.Globalization;

namespace ACoder.ML.Tests.Generated;

internal enum LossKind
{
    Binary,
    Multiclass,
    Squared,
    Poisson,
    Tweedie,
}

/// <summary>A small table with a loss and a penalty, stated plainly enough for a reference to work from.</summary>
internal sealed record SmallProblem(LossKind Loss, float[][] Features, double[] Labels)
{
    public float[] Weights { get; init; } = [.. Labels.Select(_ => 1f)];

    /// <summary>Tweedie's.</summary>
    public double Power { get; init; } = 1.5;

    /// <summary>Null for none.</summary>
    public float[] Exposures { get; init; }

    public double L1 { get; init; }

    /// <summary>Null for the default.</summary>
    public double? L2 { get; init; } = 0;

    public double[] Factors { get; init; }

    public double[] Lower { get; init; }

    public double[] Upper { get; init; }

    public int[][] Groups { get; init; }

    public bool IsJoint { get; init; }

    public bool IsStandardised { get; init; }

    public bool HasBias { get; init; } = true;

    public bool IsVarianceReduced { get; init; }

    public long? Budget { get; init; }

    public int Width => Features[0].Length;

    public int Scores => Loss == LossKind.Multiclass ? (int)Labels.Max() + 1 : 1;

    public float ExposureOf(int row) => Exposures?[row] ?? 1;

    public IFittedTransformer Fit(Action<LinearTrainerOptions> set = null)
    {
        var ml = new MLContext(seed: 1);
        return (IFittedTransformer)((IEstimator<ITransformer>)Trainer(ml, set)).Fit(View(ml));
    }

    public dynamic Trainer(MLContext ml, Action<LinearTrainerOptions> set = null)
    {
        string exposure = Exposures is null ? null : "Exposure";
        LinearTrainerOptions options = Loss switch
        {
            LossKind.Binary => new Options(),
            LossKind.Multiclass => new ACoderMulticlassTrainer.Options { LabelColumnName = "Key", SelectFeaturesJointly = IsJoint },
            LossKind.Squared => new ACoderRegressionTrainer.Options(),
            LossKind.Poisson => new ACoderPoissonTrainer.Options { ExposureColumnName = exposure },
            _ => new ACoderTweedieTrainer.Options { Power = Power, ExposureColumnName = exposure },
        };
        Configure(options);
        set?.Invoke(options);

        bool vr = IsVarianceReduced;
        return options switch
        {
            Options own => vr ? ml.BinaryClassification.Trainers.VrACoder(own) : ml.BinaryClassification.Trainers.ACoder(own),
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

    public TOptions Configure<TOptions>(TOptions options)
        where TOptions : LinearTrainerOptions
    {
        options.ExampleWeightColumnName = "Weight";
        options.L1Regularization = L1;
        options.L2Regularization = L2;
        options.PenaltyFactors = Factors;
        options.LowerBounds = Lower;
        options.UpperBounds = Upper;
        options.FeatureGroups = Groups;
        options.StandardizePenalty = IsStandardised;
        options.FitIntercept = HasBias;
        options.MaximumMemoryBytes = Budget;
        options.NumberOfThreads = 1;
        return options;
    }

    public IDataView View(MLContext ml)
    {
        var schema = SchemaDefinition.Create(typeof(Row), SchemaDefinition.Direction.Read);
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, Width);
        schema["Key"].ColumnType = new KeyDataViewType(typeof(uint), Scores);
        Row RowAt(double label, int i) => new() { Label = label, Weight = Weights[i], Exposure = ExposureOf(i), Features = Features[i] };
        return ml.Data.LoadFromEnumerable(Labels.Select(RowAt).ToList(), schema);
    }

    public override string ToString()
    {
        static string Show<T>(IEnumerable<T> values) =>
            values is null ? "none" : string.Join(" ", values.Select(value => Convert.ToString(value, CultureInfo.InvariantCulture)));
        return $"{Loss}, L1 {L1}, L2 {L2}, factors {Show(Factors)}, lower {Show(Lower)}, upper {Show(Upper)}, " +
            $"groups {Show(Groups?.Select(group => $"[{Show(group)}]"))}, joint {IsJoint}, standardised {IsStandardised}, " +
            $"bias {HasBias}, VR {IsVarianceReduced}, budget {Budget}, power {Power}, exposures {Show(Exposures)}\n" +
            string.Join("\n", Labels.Select((label, i) => $"{label} ({Weights[i]}): {Show(Features[i])}"));
    }

    private sealed class Row
    {
        public double Label { get; set; }

        public uint Key => (uint)Math.Clamp(Label, 0, int.MaxValue);

        public float Weight { get; set; }

        public float Exposure { get; set; }

        public float[] Features { get; set; }
    }
}
