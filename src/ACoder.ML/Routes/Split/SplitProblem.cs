using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>What a term's weights share, in single precision.</summary>
/// <param name="L1">Its L1 penalty.</param>
/// <param name="Lower">Its least weight.</param>
/// <param name="Upper">Its greatest weight.</param>
/// <param name="Centre">What has been taken from its column, and is made up by the bias.</param>
/// <param name="Reach">The size of a typical entry that is not zero.</param>
/// <param name="IsHeld">Whether its weights must stay where they are.</param>
internal record struct TermFacts(float L1, float Lower, float Upper, float Centre, float Reach, bool IsHeld)
{
    /// <summary>Its weight in its group's norm, or zero if it is in none.</summary>
    public float Weight { get; set; }

    /// <summary>The ridge that pulls as that norm does at the start.</summary>
    public float FirstRidge { get; set; }

    /// <summary>Whether its group goes to zero in this round.</summary>
    public bool IsOut { get; set; }
}

/// <summary>A group's terms, which are neighbours, and its norm at the start.</summary>
internal readonly record struct TermGroup(int From, int To, double FirstNorm);

/// <summary>The working set's rows and penalty, as every run of lanes sees them. There is always a last term for the bias.</summary>
internal sealed class SplitProblem
{
    // Steps on single rows mind little how far off centre a column is, until its mean is this many times its spread. Centring
    // then fills in few zeros.
    private const double MostOffCentre = 3;

    // Any stronger penalty holds a weight no better, and would overflow.
    private const double LargestStrength = 1e25;

    [MethodImpl(Compile.Hot)]
    public SplitProblem(StepTask task, RowSet rows, Arena arena)
    {
        (Penalty penalty, FeatureFacts features) = (task.Penalty, task.Data.Features);
        Columns = task.Columns;
        HasL1 = penalty.HasL1;
        HasBounds = penalty.Bounds is not null;
        Ridges = arena.Array<float>(Columns.Count + 1);
        Terms = arena.Array<TermFacts>(Columns.Count + 1);
        for (int a = 0; a < Columns.Count; a++)
        {
            int j = Columns.Indices[a];
            bool isCentred = features.Means[j] * features.Means[j] > MostOffCentre * MostOffCentre * features.Variances[j];
            if (isCentred)
                Centred.Add(a);
            Ridges[a] = ToStrength(penalty.L2[j]);
            Terms[a] = new TermFacts(
                ToStrength(penalty.L1[j]), (float)(penalty.Bounds?.Lower[j] ?? double.NegativeInfinity),
                (float)(penalty.Bounds?.Upper[j] ?? double.PositiveInfinity), isCentred ? (float)features.Means[j] : 0, 0,
                features.Variances[j] == 0 || penalty.IsFixed(j));
        }

        Ridges[Columns.Count] = 0;
        Terms[Columns.Count] = new TermFacts(0, float.NegativeInfinity, float.PositiveInfinity, 0, 0, !rows.Layout.HasBias);
        FindGroups(task);
        ModelRidges = Groups.Count > 0 ? arena.Array<float>(Ridges.Length) : Ridges;
        Ridges.Span.CopyTo(ModelRidges.Span);
        Rows = rows.Locate(arena);
        for (int i = 0; i < Rows.Length; i++)
        {
            Rows[i] = Centred.Count > 0 ? Centre(Rows[i], arena) : Rows[i];
            Entries += Rows[i].Count + 1;
        }

        if (HasL1 || Groups.Count > 0)
            MeasureReach(arena);
    }

    public ColumnSet Columns { get; }

    public NativeArray<SparseRow> Rows { get; }

    public long Entries { get; }

    public NativeArray<float> Ridges { get; }

    /// <summary>Those of a round's models, where more stand in for the groups.</summary>
    public NativeArray<float> ModelRidges { get; }

    public NativeArray<TermFacts> Terms { get; }

    public List<TermGroup> Groups { get; } = [];

    /// <summary>The terms that have a centre.</summary>
    public List<int> Centred { get; } = [];

    public bool HasL1 { get; }

    public bool HasBounds { get; }

    /// <summary>Whether the penalty has no corners.</summary>
    public bool IsSmooth => !HasL1 && !HasBounds && Groups.Count == 0;

    public static float ToStrength(double penalty) => (float)Math.Min(penalty, LargestStrength);

    [MethodImpl(Compile.Hot)]
    private void FindGroups(StepTask task)
    {
        for (int a = 0; task.Penalty.Groups is { } groups && a < Columns.Count; a++)
        {
            if (groups.Of(Columns.Indices[a]) is not { } members)
                continue;
            if (a == 0 || groups.Of(Columns.Indices[a - 1]) != members)
                Groups.Add(new(a, a + members.Length, groups.Norm(members, task.Current.Coefficients)));
            double weight = groups.Weights[Columns.Indices[a]];
            Terms[a].Weight = (float)weight;
            Terms[a].FirstRidge = Groups[^1].FirstNorm > 0 ? ToStrength(weight * weight / Groups[^1].FirstNorm) : 0;
        }
    }

    [MethodImpl(Compile.Hot)]
    private SparseRow Centre(SparseRow row, Arena arena)
    {
        // The centred columns come first, whether or not the row has them.
        int count = row.Count + Centred.Count;
        for (int p = 0; p < row.Count; p++)
            count -= Terms[(int)row.IndexAt(p)].Centre != 0 ? 1 : 0;
        NativeArray<int> indices = arena.Array<int>(2 * count);
        NativeArray<float> values = indices.Cast<float>(count, count);
        for (int p = 0; p < Centred.Count; p++)
            (indices[p], values[p]) = (Centred[p], -Terms[Centred[p]].Centre);
        for (int p = 0, next = Centred.Count; p < row.Count; p++)
        {
            int a = (int)row.IndexAt(p);
            if (Terms[a].Centre != 0)
                values[Centred.BinarySearch(a)] += (float)row.ValueAt(p);
            else
                (indices[next], values[next++]) = (a, (float)row.ValueAt(p));
        }

        return new SparseRow(indices.Slice(0, count), values);
    }

    [MethodImpl(Compile.Hot)]
    private void MeasureReach(Arena arena)
    {
        NativeVector sizes = arena.Zeros(Terms.Length);
        NativeVector squares = arena.Zeros(Terms.Length);
        foreach (SparseRow row in Rows.Span)
        {
            for (int p = 0; p < row.Count; p++)
            {
                sizes[(int)row.IndexAt(p)] += Math.Abs(row.ValueAt(p));
                squares[(int)row.IndexAt(p)] += row.ValueAt(p) * row.ValueAt(p);
            }
        }

        for (int a = 0; a < Terms.Length; a++)
            Terms[a].Reach = sizes[a] > 0 ? (float)(squares[a] / sizes[a]) : 0;
    }
}
