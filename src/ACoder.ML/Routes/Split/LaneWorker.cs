using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>One thread's room, in which it takes a run through a round.</summary>
internal sealed class LaneWorker(SplitProblem problem, int steps, Arena arena)
{
    // A step goes this share of the way to its row's own solution. Steps are stable below two, and longer ones gain more than
    // their noise loses.
    private const float Stride = 1.1f;

    // An epoch gains so much that its first steps would only hold the average back.
    private const float ShareAveraged = 0.6f;

    private readonly NativeArray<int> _draws = arena.Array<int>(steps);

    /// <summary>Each row's largest Lipschitz constant over a run's scores.</summary>
    private readonly NativeVector _constants = arena.Vector(problem.Rows.Length);

    public LaneCells Cells { get; } = new(problem.Rows, problem.ModelRidges, !problem.IsSmooth, problem.HasL1, problem.HasBounds, arena);

    public Lane[] LanesOf(LaneRun run) => [.. Enumerable.Range(0, run.Count).Select(k => new Lane(Cells, k, run.RowCurvatures()))];

    /// <summary>Solves each score's model, whose curvature is the diagonal of the rows', times the stiffness.</summary>
    public void Solve(LaneRun run, Round round, Factors factors, long seed, Workspace workspace)
    {
        var random = new SplitMix(seed);
        workspace.Checkpoint();
        if (!factors.TrySolve(problem, run, LanesOf(run), round, ref random, workspace))
            RunEpoch(run, round, ref random);
        workspace.Checkpoint();
    }

    /// <summary>
    /// VR-A-CODER's first epoch with one block and one row a step, which is dual averaging with a step of 1 / L. Stiffer rows would
    /// have larger constants, and so only shorten its time.
    /// </summary>
    [MethodImpl(Compile.Hot)]
    private void RunEpoch(LaneRun run, Round round, ref SplitMix random)
    {
        LaneColumns curvatures = run.RowCurvatures();
        NativeVector constants = _constants;
        Cells.WriteConstants(curvatures);
        for (int i = 0; i < constants.Length; i++)
            constants[i] = Lanes.Largest(Cells.Constants[i]);

        double total = Vectors.Sum(constants);
        float tick = total is > 0 and < float.MaxValue ? (float)(Stride / (round.Stiffness * total)) : 0;
        if (tick > 0)
        {
            RowDeck.Deal(constants, total, _draws, ref random);
            Cells.Step(_draws, curvatures, constants, Stride, tick, ShareAveraged * _draws.Length);
        }

        run.TakeMeans(Cells, tick * _draws.Length * (1 - ShareAveraged / 2));
    }
}
