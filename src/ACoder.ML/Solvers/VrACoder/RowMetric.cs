using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Penalties;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>
/// The diagonal metric of steps on single rows: a feature's ridge plus a small share of its curvature. Rare columns can stand in for
/// a common one, which leaves it far less stiff than its diagonal says.
/// </summary>
internal sealed class RowMetric
{
    // That share: under a ridge, and under L1, whose working set has fewer stand-ins.
    private const double RidgeShare = 0.0005;
    private const double SelectedShare = 0.01;

    // A column whose rows are all but fitted keeps this share of its variance, and at least what a float can hold. One huge cell
    // can be nearly all of the variance, so a larger share would freeze its column.
    private const double LeastShare = 1e-26;
    private const double SmallestMetric = 1e-34;

    // A kink that is steeper than this many times the curvature would overflow a float. Its weights are held where they are.
    private const double SteepestKink = 1e15;

    // The biases add this share to the rows' Lipschitz constant. Less slows them down, and more slows the rest.
    private const double BiasShare = 0.28;

    // Beyond this many classes an epoch grows no longer. Their share then grows, up to the last, so that a rare one is still drawn.
    private const double ManyClasses = 160;
    private const double MostBiasShare = 1;

    // A class whose rows are all but fitted keeps this share of the curvature for its bias.
    private const double LeastBiasShare = 1e-10;

    // From this share of nonzeros, a step on every column is quicker than one on the nonzeros.
    private const double DenseShare = 0.25;

    [MethodImpl(Compile.Hot)]
    public RowMetric(RowModel model, Penalty penalty, Arena arena)
    {
        (RowLayout layout, ColumnMoments moments, Origin origin) = (model.Layout, model.Moments, model.Origin);
        IsDense = model.Rows.Shape.Entries >= DenseShare * model.Rows.Shape.Rows * layout.Width;
        Centres = arena.Vector(layout.Width);
        OfFeatures = arena.Vector(layout.Width);
        InverseNorm = arena.Vector(layout.Width);
        NativeVector emphasis = Emphasis.Of(origin, moments.Squares, model.Violations, arena);
        double share = penalty.Selects ? SelectedShare : RidgeShare;
        double length = 0;
        double ridges = 0;
        NativeVector inverses = arena.Vector(layout.Width);
        for (int j = 0; j < layout.Width; j++)
        {
            ScalarPenalty own = penalty[j];
            Centres[j] = IsDense || moments.IsOffCentre(j) ? (float)moments.Means[j] : 0;
            double diagonal = moments.SquaresAbout(j, Centres[j]);
            double ridge = own.Curvature;
            double least = moments.Mass * Vectors.Max(LeastShare * origin.Variances[j], SmallestMetric);
            double metric = Vectors.Max(share * diagonal + ridge, least);
            bool isHeld = origin.Variances[j] == 0 || own.Lower == own.Upper || own.HoldsAtZero(SteepestKink * moments.Mass);
            OfFeatures[j] = isHeld ? double.PositiveInfinity : metric / emphasis[j];
            Centres[j] = isHeld ? 0 : Centres[j];
            inverses[j] = 1 / OfFeatures[j];
            length += diagonal * inverses[j];
            InverseNorm[j] = isHeld ? 0 : 1 / metric;
            ridges += ridge * InverseNorm[j];
        }

        MeanRidge = ridges / layout.Terms;
        OfBiases = BiasMetric(model, length, arena);
        NativeVector biasLengths = arena.Zeros(layout.Scores);
        for (int k = 0; k < OfBiases.Length; k++)
            biasLengths[k] = 1 / OfBiases[k];
        Lengths = TermLengths.Of(model.Rows, inverses, Centres, biasLengths, arena);
    }

    /// <summary>Whether a step takes every column. They are then all centred, and otherwise only those that most rows have.</summary>
    public bool IsDense { get; }

    public NativeVector Centres { get; }

    /// <summary>The inverse metric without its <see cref="Emphasis"/>, in which a few violations cannot hide the rest.</summary>
    public NativeVector InverseNorm { get; }

    /// <summary>It is infinite for a feature that is held.</summary>
    public NativeVector OfFeatures { get; }

    /// <summary>One for each bias that there is.</summary>
    public NativeVector OfBiases { get; }

    /// <summary>The mean over the terms of their ridge over their metric.</summary>
    public double MeanRidge { get; }

    public TermLengths Lengths { get; }

    /// <summary>Each bias's is in proportion to its own curvature, since a rare class's is far below a common one's.</summary>
    private static NativeVector BiasMetric(RowModel model, double featureLength, Arena arena)
    {
        if (!model.Layout.HasBias)
            return default;
        int scores = model.Layout.Scores;
        NativeVector metric = scores == 1 ? arena.Copy([model.Moments.Mass]) : model.CurvatureOfScores(arena);
        featureLength *= Vectors.Sum(metric) / model.Moments.Mass;
        double length = Math.Clamp(BiasShare * scores / ManyClasses, BiasShare, MostBiasShare) * featureLength;
        Vectors.Map(Math.Min(scores / length, 1), metric, LeastBiasShare * model.Moments.Mass / Math.Max(length, 1), metric);
        return metric;
    }
}
