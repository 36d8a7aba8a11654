using ScottPlot;
using ScottPlot.Plottables;

namespace ACoder.ML.Plots;

/// <summary>Each weight's effect along a path, in one panel or in one for each of some classes.</summary>
internal static class PathPlot
{
    // More lines than this slow the drawing and add nothing that the eye can follow.
    private const int MostLines = 300;

    private const int LeastHeight = 450;
    private const int PixelsPerName = 21;
    private const int PixelsAroundNames = 130;

    // Once the colours run out, they come again in these.
    private static readonly LinePattern[] Patterns = [LinePattern.Solid, LinePattern.Dashed, LinePattern.Dotted];

    /// <param name="points">The path.</param>
    /// <param name="last">The table of its last point.</param>
    /// <param name="tables">That again, or some of its classes.</param>
    /// <param name="namedLines">The lines of a panel that get a colour and a name.</param>
    public static Chart Draw(PathPoint[] points, CoefficientTable last, CoefficientTable[] tables, int namedLines)
    {
        int width = tables[0].Features.Count;
        int[] starts = [.. tables.Select(table => width * Math.Max(last.Classes.ToList().IndexOf(table), 0))];
        Course[] courses = [.. tables.Select(table => new Course(table))];
        foreach (float[] weights in points.Select(point => point.GetWeights()))
        {
            for (int panel = 0; panel < courses.Length; panel++)
                courses[panel].Survey(weights.AsSpan(starts[panel], width));
        }

        Array.ForEach(courses, course => course.Choose(Math.Max(MostLines, namedLines)));
        foreach (float[] weights in points.Select(point => point.GetWeights()))
        {
            for (int panel = 0; panel < courses.Length; panel++)
                courses[panel].Record(weights.AsSpan(starts[panel], width));
        }

        double[] strengths = [.. points.Select(point => Math.Log10(point.Strength))];
        int names = courses.Max(course => Math.Min(course.Rows.Length, namedLines));
        int height = Math.Max(LeastHeight, PixelsAroundNames + PixelsPerName * names);
        return new Chart([.. courses.Select(course => Panel(course, strengths, namedLines))], height);
    }

    private static Plot Panel(Course course, double[] strengths, int namedLines)
    {
        Plot plot = Style.NewPlot("penalty strength", CoefficientPlot.AxisName(course.Rows.FirstOrDefault()));
        string[] names = Style.Shorten(course.Rows.Take(namedLines).Select(row => row.Name));
        int colours = Style.Palette.Colors.Length;
        foreach (int rank in Enumerable.Range(0, course.Rows.Length).OrderBy(rank => rank < namedLines))
        {
            Scatter line = plot.Add.Scatter(strengths, course.Effects.Select(atPoint => atPoint[rank]).ToArray(), Colors.LightGray);
            line.MarkerSize = strengths.Length > 1 ? 0 : line.MarkerSize;
            if (rank >= namedLines)
                continue;
            line.Color = Style.Palette.GetColor(rank);
            line.LinePattern = Patterns[rank / colours % Patterns.Length];
            line.LineWidth = 2;
            line.LegendText = names[rank];
        }

        Style.ShowPowers(plot.Axes.Bottom, strengths);
        Style.ShowCounts(plot, strengths, course.Counts.Select(Style.ShortCount));
        if (names.Length > 0)
            plot.ShowLegend(Edge.Right);
        string whose = course.ClassName is { } name ? $"{Style.Shorten([name])[0]}: " : "";
        return Style.Finish(plot, whose + Style.CountsTitle, names);
    }

    /// <summary>One score's weights along the path. A text model has too many to keep, so they are gone through twice.</summary>
    private sealed class Course(CoefficientTable table)
    {
        private readonly double[] _units = [.. table.Features.Select(row => row.IsFixed ? 0 : row.FeatureStandardDeviation ?? 1)];
        private readonly double[] _peaks = new double[table.Features.Count];
        private int[] _slots = [];

        public string? ClassName => table.ClassName;

        /// <summary>The features that go furthest from zero, and their effects at each point.</summary>
        public Coefficient[] Rows { get; private set; } = [];

        public List<double[]> Effects { get; } = [];

        public List<int> Counts { get; } = [];

        public void Survey(ReadOnlySpan<float> weights)
        {
            int count = 0;
            for (int slot = 0; slot < weights.Length; slot++)
            {
                double size = Math.Abs(weights[slot] * _units[slot]);
                _peaks[slot] = Math.Max(_peaks[slot], size);
                count += size > 0 ? 1 : 0;
            }

            Counts.Add(count);
        }

        public void Choose(int most)
        {
            IEnumerable<int> moving = Enumerable.Range(0, _peaks.Length).Where(slot => _peaks[slot] > 0);
            _slots = [.. moving.OrderByDescending(slot => _peaks[slot]).Take(most)];
            Rows = Array.ConvertAll(_slots, slot => table.Features[slot]);
        }

        public void Record(ReadOnlySpan<float> weights)
        {
            double[] effects = new double[_slots.Length];
            for (int rank = 0; rank < effects.Length; rank++)
                effects[rank] = weights[_slots[rank]] * _units[_slots[rank]];
            Effects.Add(effects);
        }
    }
}
