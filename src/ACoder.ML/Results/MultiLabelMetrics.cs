using ACoder.ML.Interop;

namespace ACoder.ML;

/// <summary>How well one label was predicted. A ratio with nothing to count is 0.</summary>
public sealed class LabelMetrics
{
    internal LabelMetrics(string name) => Name = name;

    /// <summary>The label.</summary>
    public string Name { get; }

    /// <summary>The rows that have it.</summary>
    public long Support { get; internal set; }

    /// <summary>The share of the rows that it was predicted for which have it.</summary>
    public double Precision => Ratio(Found, Predicted);

    /// <summary>The share of the rows that have it for which it was predicted.</summary>
    public double Recall => Ratio(Found, Support);

    /// <summary>The harmonic mean of those two.</summary>
    public double F1Score => Ratio(2 * Found, Predicted + Support);

    /// <summary>The area under its ROC curve. It is NaN if all rows have the label, or none, or training never saw it.</summary>
    public double AreaUnderRocCurve { get; internal set; } = double.NaN;

    /// <summary>The mean log-loss, in natural logarithms. It is NaN for a label that training never saw.</summary>
    public double LogLoss { get; internal set; } = double.NaN;

    internal long Found { get; set; }

    internal long Predicted { get; set; }

    internal static double Ratio(double part, double whole) => whole > 0 ? part / whole : 0;
}

/// <summary>How well a multi-label model did. Get one with <c>mlContext.MulticlassClassification.EvaluateMultiLabel()</c>.</summary>
[TypeFormatterSource(typeof(NotebookFormatter))]
public sealed class MultiLabelMetrics : IPrintable
{
    private const int MostLabelsShown = 40;

    internal MultiLabelMetrics(LabelMetrics[] scored, LabelMetrics[] unseen)
    {
        Labels = [.. scored, .. unseen];
        LogLoss = scored.Average(label => label.LogLoss);
    }

    /// <summary>Each label's figures, in the order of the model's scores, and then those that training never saw.</summary>
    public IReadOnlyList<LabelMetrics> Labels { get; }

    /// <summary>The mean log-loss over the rows and the model's labels, in natural logarithms.</summary>
    public double LogLoss { get; }

    /// <summary>F1 over all pairs of a row and a label, in which common labels count most.</summary>
    public double MicroF1Score =>
        LabelMetrics.Ratio(2 * Labels.Sum(label => label.Found), Labels.Sum(label => label.Predicted + label.Support));

    /// <summary>The mean of the labels' F1, in which each counts the same.</summary>
    public double MacroF1Score => Labels.Average(label => label.F1Score);

    /// <summary>The totals, and a table of the commonest labels.</summary>
    public override string ToString() => ((IPrintable)this).Print().ToString();

    Printout IPrintable.Print()
    {
        static string[] Cells(LabelMetrics label) =>
        [
            label.Name, Invariant($"{label.Support}"), Invariant($"{label.Precision:F3}"), Invariant($"{label.Recall:F3}"),
            Invariant($"{label.F1Score:F3}"), Invariant($"{label.AreaUnderRocCurve:F3}"),
        ];

        IEnumerable<string[]> rows = Labels.OrderByDescending(label => label.Support).Take(MostLabelsShown).Select(Cells);
        return new Printout().Paragraph(Invariant($"log-loss {LogLoss:G4}, micro F1 {MicroF1Score:F3}, macro F1 {MacroF1Score:F3}"))
            .Table(rows.Prepend(["label", "rows", "precision", "recall", "F1", "AUC"]))
            .Paragraph(Labels.Count > MostLabelsShown ? Invariant($"{Labels.Count - MostLabelsShown} rarer labels are not shown.") : null);
    }
}
