using ACoder.ML.Execution;
using ACoder.ML.Problems;
using ACoder.ML.Solvers;

namespace ACoder.ML.Training.Search;

/// <summary>
/// Fits every fold at a strength. Folds run side by side, each on its share of the threads, and keep their solvers where the budget
/// has room. With many weights in each of many classes, they take turns in one solver's memory.
/// </summary>
internal sealed class FoldFits : IFoldFits, IParallelJob, IDisposable
{
    // Processor cycles: for a pass that is too short to matter, and for an exact model likewise or in passes.
    private const double CheapPass = 3e5;
    private const double CheapModel = 3e7;
    private const double CheapModelPasses = 30;

    // Weights are not worth giving back between strengths if they are this few, or if the rows have this many entries for each.
    private const int FewWeights = 1 << 14;
    private const int EntriesPerWeight = 50;

    // Neighbouring points differ by about the share that overfitting takes: the weights in use over the rows. A fold's gap may be
    // this much of that, within these.
    private const double ShareOfOverfit = 0.02;
    private const double FinestTolerance = 1e-5;
    private const double CoarsestTolerance = 3e-3;

    // A search comes back to the neighbours of its best point, so a fold keeps this many solutions, or more of few weights.
    private const int UsualHistory = 3;
    private const int LongestHistory = 12;

    // A probe goes to this share of the strength, and is short and rough.
    private const double ProbeShare = 1e-30;
    private const double ProbeTolerance = 1e-4;
    private const int ProbeIterations = 20;

    // Rows that a model separates have no loss to speak of at the first share of the empty model's. Numbers can be fitted far closer.
    private const double SpentShareOfClasses = 1e-6;
    private const double SpentShareOfNumbers = 1e-13;

    private readonly TrainingSet _whole;
    private readonly Recipe _recipe;
    private readonly CrossValidationOptions _options;
    private readonly Fold[] _folds;
    private readonly FoldResult[] _results;
    private readonly bool _stayOpen;
    private SolverSettings _settings;
    private double _strength;
    private double _weightsInUse;
    private double _firstFoldsLoss;
    private double? _firstFoldsLeast;
    private double _weakest = double.PositiveInfinity;

    /// <param name="whole">All the rows.</param>
    /// <param name="recipe">What to solve.</param>
    /// <param name="options">The path and the metric.</param>
    /// <param name="folds">The rows' folds.</param>
    /// <param name="budget">The memory for kept solvers and solutions.</param>
    public FoldFits(TrainingSet whole, Recipe recipe, CrossValidationOptions options, Folds folds, long budget)
    {
        _whole = whole;
        _recipe = recipe;
        _options = options;
        _settings = recipe.Settings with { Progress = null };
        bool hasFewWeights = whole.Layout.Size <= Math.Max(FewWeights, whole.Rows.Shape.Entries / EntriesPerWeight);
        int wanted = hasFewWeights ? LongestHistory : UsualHistory;
        int history = (int)Math.Min(wanted, budget / 2 / (sizeof(float) * (long)whole.Layout.Size * folds.Count));
        _folds = [.. Enumerable.Range(0, folds.Count).Select(index => new Fold(whole, recipe, folds, index, new PathHistory(history)))];
        _results = new FoldResult[folds.Count];
        long openBytes = folds.Count * whole.Rows.SolveBytesUnder(Workspace.Memory);
        _stayOpen = (whole.Scores == 1 || hasFewWeights) && openBytes <= budget / 2
            && Workspace.Claim.TryHold(MemoryUse.Folds, openBytes);
    }

    public bool AreCheap => _whole.Rows.Shape.Cost <= CheapPass;

    public bool CanProbe => _whole.Rows.Shape.Rows > _whole.Width
        && ExactModel.CostOf(_whole, _whole.Width) <= Math.Max(CheapModel, CheapModelPasses * _whole.Rows.Shape.Cost);

    public double SpentLoss { get; private set; }

    public PathHistory[] Histories => Array.ConvertAll(_folds, fold => fold.PathHistory);

    private Workspace Workspace => _whole.Rows.Workspace;

    private double SpentShare => _whole.Loss.IsOfClasses ? SpentShareOfClasses : SpentShareOfNumbers;

    private bool IsFirst => double.IsInfinity(_weakest);

    public Trial? Measure(double strength)
    {
        if (Workspace.IsOutOfTime && !IsFirst)
            return null;
        double rough = Math.Clamp(ShareOfOverfit * _weightsInUse / _whole.Rows.Shape.Rows, FinestTolerance, CoarsestTolerance);
        _strength = strength;
        bool isFull = AreCheap || _options.Path.IsStated;
        _settings = _settings with { Tolerance = Math.Max(_recipe.Settings.Tolerance, isFull ? 0 : rough), IsRough = !isFull && !CanProbe };
        Workspace.Team.Run(this, _folds.Length, _stayOpen ? int.MaxValue : 1);

        // The user's callback runs on the calling thread alone.
        foreach (TrainingProgress entry in _results.SelectMany(result => result.Solution.History))
            _recipe.Settings.Progress?.Report(entry);
        if (!IsFirst && _results.Any(result => result.Solution.StopReason == StopReason.TimeLimit))
            return null;
        if (IsFirst)
            SpentLoss = SpentShare * Mean(result => result.Solution.Fit.NullLoss);
        if (strength < _weakest)
            (_weakest, _firstFoldsLoss) = (strength, _results[0].Solution.Fit.Loss);
        Trial trial = Summarise();
        _weightsInUse = trial.NonZeroWeights;
        return trial;
    }

    public double Probe(Trial from)
    {
        SolverSettings rough = _settings.ForOwnUse() with { Tolerance = ProbeTolerance, MaximumIterations = ProbeIterations };
        _firstFoldsLeast ??= _folds[0].Probe(from.Strength, ProbeShare * from.Strength, rough);
        return from.TrainingLoss * Math.Min(_firstFoldsLeast.Value / _firstFoldsLoss, 1);
    }

    void IParallelJob.Run(int item, int worker)
    {
        // The folds of a last round that is not full share all the threads.
        int inLastRound = _stayOpen ? _folds.Length % Workspace.Team.Size : _folds.Length;
        int threads = item < _folds.Length - inLastRound ? 1 : Workspace.Team.Size / (_stayOpen ? inLastRound : 1);
        _results[item] = _folds[item].Fit(_strength, _settings, _options.Metric, threads);
        if (!_stayOpen)
            _folds[item].Dispose();
    }

    public void Dispose()
    {
        Array.ForEach(_folds, fold => fold.Dispose());
        Workspace.Claim.Release(MemoryUse.Folds);
    }

    private double Mean(Func<FoldResult, double> figure) =>
        _results.Sum(result => result.Weight * figure(result)) / _results.Sum(result => result.Weight);

    private Trial Summarise()
    {
        double mean = Mean(result => result.Metric);
        double variance = Mean(result => (result.Metric - mean) * (result.Metric - mean));
        return new Trial(
            _strength, _options.Sign * mean, Math.Sqrt(variance / (_results.Length - 1)), Mean(result => result.Loss),
            Mean(result => result.Solution.Fit.Loss))
        {
            UntappedShare = _results[0].UntappedShare,
            NonZeroWeights = Mean(result => result.NonZeroWeights),
            Unconverged = _results.Count(result => result.Solution.StopReason != StopReason.Converged),
        };
    }
}
