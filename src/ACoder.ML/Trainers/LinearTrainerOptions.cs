using System.Text.Json.Serialization;
using ACoder.ML.Training;

namespace ACoder.ML;

/// <summary>
/// The settings that every trainer has. A fit minimises the weighted mean loss + L1 ‖w‖₁ + (L2/2) ‖w‖², and never penalises
/// the bias. A trainer copies its options when it is made. System.Text.Json writes and reads them, apart from the cluster,
/// the token and the callback.
/// </summary>
[JsonNumberHandling(JsonNumberHandling.AllowNamedFloatingPointLiterals)]
public abstract class LinearTrainerOptions
{
    private protected LinearTrainerOptions()
    {
    }

    /// <summary>The label column.</summary>
    public string LabelColumnName { get; set; } = "Label";

    /// <summary>The feature column: a dense or sparse vector of <see cref="float"/> with a known length.</summary>
    public string FeatureColumnName { get; set; } = "Features";

    /// <summary>A <see cref="float"/> column of example weights, or null to weigh all rows alike.</summary>
    public string? ExampleWeightColumnName { get; set; }

    /// <summary>The L1 penalty on the mean loss. L-BFGS's value is this times the number of rows.</summary>
    public double L1Regularization { get; set; }

    /// <summary>
    /// The L2 penalty on the mean loss. Null learns a ridge from the rows, with a strength for each source column. Beside an L1
    /// penalty, null means 1 / (total weight), as in L-BFGS.
    /// </summary>
    public double? L2Regularization { get; set; }

    /// <summary>Whether to fit an unpenalised bias.</summary>
    public bool FitIntercept { get; set; } = true;

    /// <summary>
    /// Penalty factors, bounds, groups and fixed weights, by the names of slots or of source columns. A narrower rule overrides
    /// a wider one, and both override the options that count slots.
    /// </summary>
    public IReadOnlyList<FeatureRule>? FeatureRules { get; set; }

    /// <summary>Whether no weight may be negative. The bias still may.</summary>
    public bool EnforceNonNegativity { get; set; }

    /// <summary>The least weight for each feature, which may be negative infinity; or null for none.</summary>
    public IReadOnlyList<double>? LowerBounds { get; set; }

    /// <summary>The greatest weight for each feature, which may be positive infinity; or null for none.</summary>
    public IReadOnlyList<double>? UpperBounds { get; set; }

    /// <summary>A factor on both penalties for each feature, used as given. Zero leaves a feature unpenalised.</summary>
    public IReadOnlyList<double>? PenaltyFactors { get; set; }

    /// <summary>
    /// True penalises each weight times its feature's standard deviation, as glmnet does by default, and false the raw weight. Null
    /// takes the raw weight under a strength that you give, and a scale free of units under one that the library chooses.
    /// </summary>
    public bool? StandardizePenalty { get; set; }

    /// <summary>
    /// Groups of slots that enter or leave the model whole: on each, L1 applies to √(size) · ‖w‖₂. Other slots keep
    /// the plain L1. A group's slots share one penalty factor, and have no bounds other than a sign.
    /// </summary>
    public IReadOnlyList<IReadOnlyList<int>>? FeatureGroups { get; set; }

    /// <summary>The fit has converged when its duality gap is at most this times its objective.</summary>
    public double ConvergenceTolerance { get; set; } = 1e-6;

    /// <summary>
    /// The most outer iterations to take. Null means 300, of which most fits take about ten; for a published form,
    /// 10,000 cycles or epochs.
    /// </summary>
    public int? MaximumNumberOfIterations { get; set; }

    /// <summary>The most threads to use, or null for one a core. It has no effect on the model.</summary>
    public int? NumberOfThreads { get; set; }

    /// <summary>A time, counted from the start of the fit, after which the best model so far is returned.</summary>
    public TimeSpan? TimeLimit { get; set; }

    /// <summary>
    /// The memory that a fit may use beyond the user's own data. Rows that do not fit are streamed. Null means half
    /// of the memory available to the process, or less if that much is not free.
    /// </summary>
    public long? MaximumMemoryBytes { get; set; }

    /// <summary>
    /// Whether streamed rows go to a temporary file. If not, the data view is read again for each pass, which is slower.
    /// </summary>
    public bool UseTemporaryFile { get; set; } = true;

    /// <summary>The folder for that file, or null for the context's <c>TempFilePath</c>.</summary>
    public string? TemporaryDirectory { get; set; }

    /// <summary>The processes to train with, each calling <c>Fit</c> on its own rows; or null to train alone.</summary>
    [JsonIgnore]
    public IAllReduce? Cluster { get; set; }

    /// <summary>
    /// Forces a route, which gives way to <see cref="SolverRoute.Direct"/> only where its steps stall or a proof needs that.
    /// VR-A-CODER samples rows, so it takes <see cref="SolverRoute.Columns"/> alone.
    /// </summary>
    public SolverRoute Route { get; set; }

    /// <summary>
    /// Whether <c>ACoder()</c> may hand subproblems to VR-A-CODER, where that is less work. It draws from a
    /// fixed seed, so the model is still the same on every run. False keeps the fit to A-CODER alone.
    /// </summary>
    public bool AllowVarianceReduction { get; set; } = true;

    /// <summary>
    /// The blocks of coordinates that a cycle visits, or null to choose by the solver. The published forms then take one a coordinate.
    /// </summary>
    public int? NumberOfBlocks { get; set; }

    /// <summary>VR-A-CODER only: the rows drawn for each block, or null to choose by the data's shape.</summary>
    public int? BatchSize { get; set; }

    /// <summary>VR-A-CODER only: K, the inner steps of an epoch, or null to choose by the data's shape.</summary>
    public int? StepsPerEpoch { get; set; }

    /// <summary>Ends the fit with an <see cref="OperationCanceledException"/>.</summary>
    [JsonIgnore]
    public CancellationToken CancellationToken { get; set; }

    /// <summary>Told of the starting point and of each outer iteration, on the thread that called <c>Fit</c>.</summary>
    [JsonIgnore]
    public IProgress<TrainingProgress>? Progress { get; set; }

    internal bool HasBounds => EnforceNonNegativity || LowerBounds is not null || UpperBounds is not null
        || FeatureRules?.Any(rule => rule.LowerBound is not null || rule.UpperBound is not null) == true;

    internal bool HasGroups => FeatureGroups is not null || FeatureRules?.Any(rule => rule.IsGroup) == true;

    /// <summary>The settings that only some trainers offer.</summary>
    internal abstract OwnOptions Own { get; }

    /// <summary>The options that a catalog's simple arguments stand for.</summary>
    internal static TOptions From<TOptions>(string label, string features, string? weight, double l1, double? l2)
        where TOptions : LinearTrainerOptions, new() => new()
        {
            LabelColumnName = label,
            FeatureColumnName = features,
            ExampleWeightColumnName = weight,
            L1Regularization = l1,
            L2Regularization = l2,
        };

    internal LinearTrainerOptions Copy()
    {
        var copy = (LinearTrainerOptions)MemberwiseClone();
        copy.FeatureRules = FeatureRules?.ToArray();
        copy.LowerBounds = LowerBounds?.ToArray();
        copy.UpperBounds = UpperBounds?.ToArray();
        copy.PenaltyFactors = PenaltyFactors?.ToArray();
        copy.FeatureGroups = FeatureGroups?.Select(group => group?.ToArray() ?? []).ToArray();
        return copy;
    }
}
