using System.Collections.ObjectModel;
using ACoder.ML.Interop;

namespace ACoder.ML;

/// <summary>The points of a path, which print as a short table.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
internal sealed class RegularizationPath<TPoint>(TPoint[] points) : ReadOnlyCollection<TPoint>(points), IPrintable
    where TPoint : PathPoint
{
    private const int PointsShown = 12;

    public Printout Print()
    {
        string[] Cells(int index)
        {
            TrainingReport report = this[index].Report;
            return
            [
                Invariant($"{index}"), Invariant($"{this[index].Strength:G4}"), Invariant($"{report.NonZeroWeightCount}"),
                Invariant($"{report.Objective:G7}"), Invariant($"{report.RelativeGap:0.0e+0}"),
                report.Converged ? "" : $"{report.StopReason}",
            ];
        }

        string[] header = ["point", "strength", "nonzero", "objective", "gap / objective", "note"];
        return new Printout().Paragraph(
            Invariant($"A path of {Count} points, of which {this.Count(point => point.Report.Converged)} converged"))
            .Table(Printout.Spaced(Count, PointsShown).Select(Cells).Prepend(header));
    }

    public override string ToString() => Print().ToString();
}
