using System.Runtime.Intrinsics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Fills one score's <see cref="FactorisedModel"/> from rows drawn in proportion to their constants.</summary>
internal static class ScoreSample
{
    // A sample has at least this many rows for each column, and for some columns more; or as many as that many passes pay for.
    private const double RowsPerColumn = 12;
    private const int ExtraColumns = 64;
    private const double PassesOfSample = 100;

    /// <summary>Roughly the processor cycles for a model of so many weights.</summary>
    public static double CostOf(SplitProblem problem, int size) =>
        Math.Min(SampleSize(problem, size), problem.Rows.Length) * RowCost(problem, size) + GrowingFactor.CostOf(size);

    /// <summary>Those for adding one row to a Gram matrix of some of its columns.</summary>
    public static double RowCost(SplitProblem problem, double size) =>
        2.0 * problem.Entries / problem.Rows.Length + Math.Min(DenseChunk.GramCostPerRow(size), SparseCost(problem, size));

    public static bool IsDense(SplitProblem problem, int size) => DenseChunk.GramCostPerRow(size) < SparseCost(problem, size);

    [MethodImpl(Compile.Hot)]
    public static void Fill(
        FactorisedModel model, SplitProblem problem, Lane lane, float stiffness, ref SplitMix random, Workspace workspace)
    {
        using var scratch = new Arena();
        NativeArray<int> places = scratch.Array<int>(problem.Terms.Length);
        NativeArray<int> same = scratch.Array<int>(model.Size);
        places.Span.Fill(-1);
        for (int place = 0; place < model.Size; place++)
            places[model.TermAt(problem, place)] = same[place] = place;

        double total = 0;
        for (int i = 0; i < problem.Rows.Length; i++)
            total += lane.ConstantOf(i);
        var sum = new SubsetGram(places, model.Size, IsDense(problem, model.Size), scratch);
        double drawsPerUnit = SampleSize(problem, model.Size) / total;
        double due = random.NextDouble();
        for (int i = 0; i < problem.Rows.Length; i++)
        {
            double chance = Math.Min(lane.ConstantOf(i) * drawsPerUnit, 1);
            if (!((due += chance) >= 1))
                continue;
            due--;
            sum.Add(problem.Rows[i], stiffness * lane.RowCurvatures[i][lane.Index] / chance);
            workspace.Checkpoint();
        }

        sum.AddTo(model.Matrix, model.Size, 1, (same, 0), (same, 0));
    }

    private static double SampleSize(SplitProblem problem, int size) =>
        Math.Max(RowsPerColumn * (size + ExtraColumns), PassesOfSample * problem.Entries / RowCost(problem, size));

    private static double SparseCost(SplitProblem problem, double size) =>
        Math.Pow((double)problem.Entries / problem.Rows.Length * size / problem.Terms.Length, 2);
}
