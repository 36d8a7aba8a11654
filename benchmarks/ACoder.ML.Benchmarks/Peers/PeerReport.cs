using System.Text;
using ScottPlot;

namespace ACoder.ML.Benchmarks.Peers;

internal static class PeerReport
{
    public static string Tables(List<CaseResults> results, string[] peers, double cap)
    {
        var text = new StringBuilder($"{Measure.Machine}; cap {cap} s; times in ms.\n\n");
        CaseResults[] contested = [.. results.Where(row => row.OverFastest is not null)];
        double overLbfgs = Measure.GeometricMean(results.Select(row => row.OverLbfgs));
        double overFastest = Measure.GeometricMean(contested.Select(row => row.OverFastest!.Value));
        double loosening = Measure.GeometricMean(results.Select(row => row.DefaultSeconds / row.Ours.Seconds));
        IEnumerable<string> lost = results.Where(row => row.OverFastest < 1 || !row.Ours.Arrived).Select(row => row.Case.Name);
        text.AppendLine($"- Geometric mean over L-BFGS: {overLbfgs:0.0} times, on {results.Count} cases.")
            .AppendLine($"- Geometric mean over the fastest peer that arrives: {overFastest:0.0} times, on {contested.Length} cases.")
            .AppendLine($"- Those are at our defaults. Our loosest tolerance that arrives is {loosening:0.00} times as fast again.")
            .AppendLine($"- Cases lost: {string.Join(", ", lost.DefaultIfEmpty("none"))}.");

        text.AppendLine(
            "\n| case | A-CODER | loosest | VR-A-CODER | over L-BFGS | over the fastest peer | first Fit | L-BFGS's first Fit " +
            "|\n|---|--:|--:|--:|--:|---|--:|--:|");
        foreach (CaseResults row in results)
        {
            string fastest = row.FastestPeer is { } peer ? $"{row.OverFastest:0.0}x {peer.Key}" : "none arrives";
            text.AppendLine(
                $"| {row.Case.Name} | {Measure.Milliseconds(row.DefaultSeconds)} | {Cell(row.Ours)} | " +
                $"{(row.Sampled is null ? "" : Cell(row.Sampled))} | " +
                $"{row.OverLbfgs:0.0}x | {fastest} | " +
                $"{1000 * row.FirstSeconds:N0} | {1000 * row.LbfgsFirstSeconds:N0} |");
        }

        text.AppendLine(
            $"\n| case | {string.Join(" | ", peers.Select(peer => peer == "SDCA" ? "SDCA (penalises the bias)" : peer))} " +
            $"|\n|---|{string.Concat(peers.Select(_ => "--:|"))}");
        foreach (CaseResults row in results)
        {
            text.AppendLine(
                $"| {row.Case.Name} | " +
                $"{string.Join(" | ", peers.Select(peer => row.Peers.TryGetValue(peer, out Result? result) ? Cell(result) : ""))} |");
        }

        return text.ToString();
    }

    public static void Chart(List<CaseResults> results, string path)
    {
        using var plot = new Plot();
        void Series(string name, Func<CaseResults, double?> ratio, MarkerShape shape)
        {
            Coordinates[] points = [.. results.Select((row, i) => new Coordinates(Math.Log10(ratio(row) ?? double.NaN), -i))
                .Where(point => double.IsFinite(point.X))];
            ScottPlot.Plottables.Scatter series = plot.Add.ScatterPoints(points);
            series.LegendText = name;
            series.MarkerShape = shape;
            series.MarkerSize = 9;
        }

        Series("over the fastest peer that arrives", row => row.OverFastest, MarkerShape.FilledCircle);
        Series("over ML.NET's L-BFGS", row => row.OverLbfgs, MarkerShape.FilledDiamond);
        plot.Add.VerticalLine(0, 1, Colors.Black);
        plot.Axes.Left.SetTicks([.. results.Select((_, i) => (double)-i)], [.. results.Select(row => row.Case.Name)]);
        double[] ticks = [0.3, 1, 3, 10, 30, 100, 300, 1000];
        plot.Axes.Bottom.SetTicks([.. ticks.Select(Math.Log10)], [.. ticks.Select(tick => $"{tick}x")]);
        plot.XLabel("A-CODER's speed-up at default settings (left of 1x is a loss)");
        plot.ShowLegend(Edge.Top).Legend.Orientation = Orientation.Horizontal;
        plot.SavePng(path, 860, 170 + 20 * results.Count);
    }

    private static string Cell(Result result) =>
        result.Arrived ? Measure.Milliseconds(result.Seconds)
        : double.IsFinite(result.Excess) ? $"*{Measure.Milliseconds(result.Seconds)} (short, {result.Excess:0e0})*"
        : "*no answer*";
}
