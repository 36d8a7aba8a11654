using System.Runtime.Intrinsics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>A term's part of a quadratic model: its gradient, and first its curvature and then its metric.</summary>
internal record struct LaneModel(Floats Drift, Floats Metric);

/// <summary>What the drawn rows have added to a term's dual sum, and the average of that over the steps.</summary>
internal record struct LaneSums(Floats Sum, Floats Mean);

/// <summary>The offset at which a weight is zero, and how far its drift falls if it changes sign.</summary>
internal record struct LaneCorner(Floats Zero, Floats Flip);

/// <summary>The least and the greatest offset.</summary>
internal record struct LaneBounds(Floats Lower, Floats Upper);

/// <summary>
/// One worker's room for eight problems on the same rows, and the loops over those rows. Every row also has the last term, the
/// bias, with a value of one. In an epoch a term's offset is (Sum − time · Drift) / (Metric + time · ridge), within its limits,
/// so a step reads and writes only one row's terms.
/// </summary>
internal sealed unsafe class LaneCells(
    NativeArray<SparseRow> rows, NativeArray<float> ridges, bool hasCorners, bool hasL1, bool hasBounds, Arena arena)
{
    // Rows are drawn at random, so each is asked for this many steps before its turn.
    private const int Lookahead = 2;

    public NativeArray<LaneModel> Models { get; } = arena.Array<LaneModel>(ridges.Length);

    public NativeArray<LaneSums> Sums { get; } = arena.Array<LaneSums>(ridges.Length);

    /// <summary>Each weight's curvature, with its ridge.</summary>
    public NativeArray<Floats> Curvatures { get; } = arena.Array<Floats>(ridges.Length);

    /// <summary>Empty if the penalty has no corners.</summary>
    public NativeArray<LaneCorner> Corners { get; } = arena.Array<LaneCorner>(hasCorners ? ridges.Length : 0);

    public NativeArray<LaneBounds> Bounds { get; } = arena.Array<LaneBounds>(hasBounds ? ridges.Length : 0);

    /// <summary>A vector for each term, which <see cref="Multiply"/> and <see cref="WriteConstants"/> read.</summary>
    public NativeArray<Floats> Factors { get; } = arena.Array<Floats>(ridges.Length);

    /// <summary>Each row's Lipschitz constant in each lane.</summary>
    public NativeArray<Floats> Constants { get; } = arena.Array<Floats>(rows.Length);

    /// <summary>Drift += Xᵀ · slopes, and Metric += (X ∘ X)ᵀ · curvatures.</summary>
    [MethodImpl(Compile.Hot)]
    public void AddMoments(in LaneColumns slopes, in LaneColumns curvatures)
    {
        LaneModel* models = Models.Pointer(Models.Length);
        LaneModel* bias = models + Models.Length - 1;
        for (int i = 0; i < rows.Length; i++)
        {
            SparseRow row = rows[i];
            Floats slope = slopes[i], curvature = curvatures[i];
            for (nint p = 0; p < row.Count; p++)
            {
                LaneModel* model = models + row.Indices[p];
                Floats value = Lanes.All(row.Values[p]);
                model->Drift = Lanes.MultiplyAdd(value, slope, model->Drift);
                model->Metric = Lanes.MultiplyAdd(value * value, curvature, model->Metric);
            }

            *bias = new(bias->Drift + slope, bias->Metric + curvature);
        }
    }

    /// <summary>scores = X · factors.</summary>
    [MethodImpl(Compile.Hot)]
    public void Multiply(in LaneColumns scores)
    {
        Floats* factors = Factors.Pointer(Factors.Length);
        for (int i = 0; i < rows.Length; i++)
            scores[i] = Dot(rows[i], factors, squares: false) + factors[Factors.Length - 1];
    }

    /// <summary>Takes the factors as the inverse of the metric.</summary>
    [MethodImpl(Compile.Hot)]
    public void WriteConstants(in LaneColumns curvatures)
    {
        Floats* factors = Factors.Pointer(Factors.Length);
        for (int i = 0; i < rows.Length; i++)
            Constants[i] = curvatures[i] * (Dot(rows[i], factors, squares: true) + factors[Factors.Length - 1]);
    }

    /// <summary>For each drawn row r in turn, Sum −= gain · (r · offsets) r, where the gain is its curvature over its constant.</summary>
    /// <param name="draws">The rows.</param>
    /// <param name="curvatures">Their curvatures.</param>
    /// <param name="constants">Their largest constants, in proportion to which they were drawn.</param>
    /// <param name="stride">The share of the way to its row's own solution that a step goes, in the stiffest lane.</param>
    /// <param name="tick">A step's time.</param>
    /// <param name="averaged">The last steps that the mean is taken over.</param>
    public void Step(NativeArray<int> draws, in LaneColumns curvatures, NativeVector constants, float stride, float tick, float averaged)
    {
        if (hasBounds)
            Step<Bounded>(draws, curvatures, constants, stride, tick, averaged);
        else if (hasL1)
            Step<Cornered>(draws, curvatures, constants, stride, tick, averaged);
        else
            Step<Free>(draws, curvatures, constants, stride, tick, averaged);
    }

    [MethodImpl(Compile.Inline)]
    private static Floats Dot(SparseRow row, Floats* factors, bool squares)
    {
        (nint p, nint count) = (0, row.Count);
        int* at = row.Indices;
        float* values = row.Values;
        Floats first = default, second = default, third = default, fourth = default;
        for (; p < count - 3; p += 4)
        {
            first = Lanes.MultiplyAdd(Entry(values + p, squares), factors[at[p]], first);
            second = Lanes.MultiplyAdd(Entry(values + p + 1, squares), factors[at[p + 1]], second);
            third = Lanes.MultiplyAdd(Entry(values + p + 2, squares), factors[at[p + 2]], third);
            fourth = Lanes.MultiplyAdd(Entry(values + p + 3, squares), factors[at[p + 3]], fourth);
        }

        for (; p < count; p++)
            first = Lanes.MultiplyAdd(Entry(values + p, squares), factors[at[p]], first);
        return first + second + (third + fourth);
    }

    [MethodImpl(Compile.Inline)]
    private static Floats Entry(float* value, bool squares) => squares ? Lanes.All(*value) * Lanes.All(*value) : Lanes.All(*value);

    [MethodImpl(Compile.Inline)]
    private static Floats Offset<TKind>(in Terms terms, nint j, Floats time)
        where TKind : struct
    {
        Floats numerator = terms.Sums[j].Sum - time * terms.Models[j].Drift;
        Floats denominator = Lanes.MultiplyAdd(time, Lanes.All(terms.Ridges[j]), terms.Models[j].Metric);
        if (typeof(TKind) == typeof(Free))
            return numerator / denominator;
        Floats inverse = Vector256<float>.One / denominator;
        Floats flipped = Lanes.MultiplyAdd(time, terms.Corners[j].Flip, numerator);
        Floats offset = Lanes.Median(numerator * inverse, flipped * inverse, terms.Corners[j].Zero);
        return typeof(TKind) == typeof(Cornered) ? offset : Lanes.Min(Lanes.Max(offset, terms.Bounds[j].Lower), terms.Bounds[j].Upper);
    }

    [MethodImpl(Compile.Hot)]
    private void Step<TKind>(
        NativeArray<int> draws, in LaneColumns curvatures, NativeVector constants, float stride, float tick, float averaged)
        where TKind : struct
    {
        int count = Models.Length;
        var terms = new Terms(
            Models.Pointer(count), Sums.Pointer(count), Corners.Pointer(Corners.Length), Bounds.Pointer(Bounds.Length),
            ridges.Pointer(count));
        LaneSums* bias = terms.Sums + count - 1;
        for (int step = 0; step < draws.Length; step++)
        {
            if (step + Lookahead < draws.Length)
            {
                rows[draws[step + Lookahead]].Prefetch();
                curvatures.Prefetch(draws[step + Lookahead]);
            }

            SparseRow row = rows[draws[step]];
            Floats time = Lanes.All(step * tick);
            Floats score = Offset<TKind>(terms, count - 1, time);
            for (nint p = 0; p < row.Count; p++)
                score += Lanes.All(row.Values[p]) * Offset<TKind>(terms, row.Indices[p], time);

            // A step counts towards the mean by the share of the averaged steps that come after it.
            Floats change = score * curvatures[draws[step]] * (float)(-stride / constants[draws[step]]);
            Floats ofMean = change * Math.Min((draws.Length - step - 0.5f) / averaged, 1);
            for (nint p = 0; p < row.Count; p++)
            {
                LaneSums* sums = terms.Sums + row.Indices[p];
                Floats value = Lanes.All(row.Values[p]);
                sums->Sum = Lanes.MultiplyAdd(value, change, sums->Sum);
                sums->Mean = Lanes.MultiplyAdd(value, ofMean, sums->Mean);
            }

            *bias = new(bias->Sum + change, bias->Mean + ofMean);
        }
    }

    private readonly struct Terms(LaneModel* models, LaneSums* sums, LaneCorner* corners, LaneBounds* bounds, float* ridges)
    {
        public readonly LaneModel* Models = models;
        public readonly LaneSums* Sums = sums;
        public readonly LaneCorner* Corners = corners;
        public readonly LaneBounds* Bounds = bounds;
        public readonly float* Ridges = ridges;
    }

    private struct Free;

    private struct Cornered;

    private struct Bounded;
}
