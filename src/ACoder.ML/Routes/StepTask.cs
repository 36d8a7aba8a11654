using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>What the routes work on, and what each has to know of the steps that the others took.</summary>
internal sealed class StepTask(TrainingSet data, SolverSettings settings) : IDisposable
{
    // What a typical first subproblem takes. Later estimates fall by at most this factor a step.
    private const double FirstCycles = 20;
    private const double FastestFall = 0.5;

    private Damping? _damping;
    private long _allSteps;

    public TrainingSet Data => data;

    public SearchPoints Points { get; } = new(data);

    public Iterate Current => Points.Current;

    /// <summary>Memory that lasts for one step.</summary>
    public Arena Arena { get; } = new();

    /// <summary>The working set: the features that the next step may move.</summary>
    public ColumnSet Columns { get; } = new(data.Layout, data.Rows.Workspace.Arena);

    /// <summary>The working set's share of the rows' entries.</summary>
    public double ShareOfEntries { get; private set; }

    /// <summary>The features whose penalty is too slight to prove anything. An exact model needs them all.</summary>
    public ColumnSet Loose { get; } = new(data.Layout, data.Rows.Workspace.Arena);

    public SolverSettings Settings { get; private set; } = settings;

    public Penalty Penalty { get; private set; } = null!;

    /// <summary>The objective at the current point, and the gap that the fit is aiming at there.</summary>
    public double Objective { get; set; }

    public double AllowedGap { get; set; }

    /// <summary>Whether the options and the rows allow steps on single rows, in single precision.</summary>
    public bool MaySampleRows => Allows(SolverRoute.Columns) && SuitsSingleRows(data, Settings)
        && Settings is not ({ Blocks: > 1 } or { BatchSize: > 1 })
        && (Penalty.Groups is null || data.Loss.IgnoresCommonShift && Penalty.Bounds is null);

    /// <summary>About the factor by which the gradient has yet to fall.</summary>
    public double Reduction { get; set; }

    /// <summary>Whether the usual steps have stopped gaining.</summary>
    public bool IsStalled { get; set; }

    /// <summary>The steps taken under this penalty.</summary>
    public int Steps { get; private set; }

    /// <summary>The seed for the next step's draws.</summary>
    public long Seed => Settings.Seed + (_allSteps << 32);

    /// <summary>Roughly the processor cycles that inner solves have taken under this penalty.</summary>
    public double WorkSpent { get; set; }

    /// <summary>Whether the last inner solve took more than the rest of its step.</summary>
    public bool WasDear { get; set; }

    /// <summary>The least proximal gradient that a subproblem has begun with under this penalty.</summary>
    public double LeastResidual { get; set; }

    /// <summary>How far the last step moved the rows' scores, as a weighted root mean square; and the sum of that.</summary>
    public double Drift { get; private set; } = double.PositiveInfinity;

    public double TotalDrift { get; private set; }

    /// <summary>The cycles of A-CODER that the next subproblem is likely to need.</summary>
    public double ExpectedCycles { get; private set; } = FirstCycles;

    public Damping Damping => _damping ??= new Damping(data.Loss, Current.Curvature);

    public static bool SuitsSingleRows(TrainingSet data, SolverSettings settings) =>
        settings is { SamplesRows: true, Route: SolverRoute.Automatic or SolverRoute.Columns } && data.Rows.IsAtHand
        && (data.Rows.Shape.SparseCost > data.Rows.Shape.DenseCost || data.Scores > 1) && !data.Features.HasExtreme;

    /// <summary>Whether the options leave a route of this name open.</summary>
    public bool Allows(SolverRoute name) =>
        Settings.Form == SolverForm.Tuned && (Settings.Route == SolverRoute.Automatic || Settings.Route == name);

    public void Begin(Penalty penalty, SolverSettings newSettings)
    {
        Penalty = penalty;
        Settings = newSettings;
        Steps = 0;
        WorkSpent = 0;
        LeastResidual = double.PositiveInfinity;
        Loose.Clear();
        Points.MoveWithinBounds(penalty);
    }

    public void NoteColumns() => ShareOfEntries = data.Features.ShareOfEntries(Columns);

    public void CountStep()
    {
        Steps++;
        _allSteps++;
    }

    public void NoteCycles(double cycles) => ExpectedCycles = Math.Max(cycles, FastestFall * ExpectedCycles);

    public void NoteMove(Move move)
    {
        Drift = move.Drift;
        TotalDrift += move.Drift;
        Damping.Review(move.Drift, move.Quality, Current.Curvature);
    }

    public void Dispose() => Arena.Dispose();
}
