using System.Globalization;
using ACoder.ML.Common;
using ScottPlot;
using ScottPlot.TickGenerators;

namespace ACoder.ML.Plots;

/// <summary>What the pictures have in common.</summary>
internal static class Style
{
    private const int LongestName = 44;
    private const int AxisLabelSize = 14;

    // No more counts than this fit side by side, and none with more digits.
    private const int MostCounts = 8;
    private const int LargestPlainCount = 1_000_000;

    // An axis over less than this many powers of ten may have no whole power to mark.
    private const double FewestDecades = 2;

    public const string CountsTitle = "nonzero weights";

    public static IPalette Palette { get; } = new ScottPlot.Palettes.Category10();

    public static Plot NewPlot(string across, string up)
    {
        var plot = new Plot();
        plot.XLabel(across);
        plot.YLabel(up);
        plot.Axes.Bottom.TickGenerator = Ticks();
        plot.Axes.Left.TickGenerator = Ticks();
        plot.Legend.ShadowColor = Colors.Transparent;
        return plot;
    }

    /// <summary>Labels an axis of logarithms with the values that they stand for.</summary>
    public static void ShowPowers(IAxis axis, IReadOnlyCollection<double> logarithms) => axis.TickGenerator = new NumericAutomatic
    {
        IntegerTicksOnly = logarithms.Count > 0 && logarithms.Max() - logarithms.Min() >= FewestDecades,
        MinorTickGenerator = new EvenlySpacedMinorTickGenerator(0),
        LabelFormatter =
            power => Math.Pow(10, power).ToString(power is > -3.5 and < 4 ? "0.#####" : "0.#e+0", CultureInfo.InvariantCulture),
    };

    /// <summary>Along the top, the nonzero weights at some of the strengths, as glmnet shows them. The title names them.</summary>
    public static void ShowCounts(Plot plot, double[] logStrengths, IEnumerable<string> counts)
    {
        plot.Axes.AutoScale();
        AxisLimits limits = plot.Axes.GetLimits();
        var ticks = new NumericManual();
        double last = double.PositiveInfinity;
        foreach ((double place, string count) in logStrengths.Zip(counts).OrderByDescending(point => point.First))
        {
            if (last - place < limits.HorizontalSpan / MostCounts)
                continue;
            ticks.AddMajor(last = place, count);
        }

        plot.Axes.Top.TickGenerator = ticks;
        plot.Axes.SetLimitsX(limits.Left, limits.Right, plot.Axes.Top);
    }

    public static string ShortCount(int count) => count.ToString(count < LargestPlainCount ? "N0" : "0.0e+0", CultureInfo.InvariantCulture);

    public static string[] Shorten(IEnumerable<string> names) => ShortNames.Of(names, LongestName);

    /// <summary>The last step, since the font depends on the names.</summary>
    public static Plot Finish(Plot plot, string title, params string[] names)
    {
        plot.Title(title, AxisLabelSize);
        plot.Font.Set(Lettering.FontFor([title, .. names]));
        foreach (IAxis axis in plot.Axes.GetAxes())
        {
            axis.Label.FontSize = AxisLabelSize;
            axis.Label.Bold = false;
        }

        return plot;
    }

    private static NumericAutomatic Ticks() =>
        new() { LabelFormatter = value => (Math.Round(value, 15) + 0.0).ToString("G6", CultureInfo.InvariantCulture) };
}
