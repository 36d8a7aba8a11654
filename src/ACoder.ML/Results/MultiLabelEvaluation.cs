using ACoder.ML;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using ACoder.ML.Losses;
using ACoder.ML.Statistics;
using Microsoft.ML.Data;

namespace Microsoft.ML;

/// <summary>Adds an evaluator for several labels to a row.</summary>
public static class MultiLabelEvaluation
{
    /// <summary>
    /// Measures a multi-label model's output. A true label that training never saw counts as a miss. Rows with a missing
    /// flag or score are left out.
    /// </summary>
    /// <param name="catalog">The multiclass catalog.</param>
    /// <param name="data">What the model's Transform returned.</param>
    /// <param name="labelColumnName">The true labels, mapped as they were for training.</param>
    /// <param name="scoreColumnName">Each label's log-odds.</param>
    /// <param name="predictedLabelColumnName">Whether each label is predicted.</param>
    public static MultiLabelMetrics EvaluateMultiLabel(
        this MulticlassClassificationCatalog catalog,
        IDataView data,
        string labelColumnName = "Label",
        string scoreColumnName = MultiLabelModel.Score,
        string predictedLabelColumnName = MultiLabelModel.PredictedLabel)
    {
        ArgumentNullException.ThrowIfNull(catalog);
        ArgumentNullException.ThrowIfNull(data);
        DataViewSchema.Column label = InputColumns.FindSets(data.Schema, labelColumnName, nameof(labelColumnName));
        DataViewSchema.Column score = FindOutput(data.Schema, scoreColumnName, NumberDataViewType.Single, label);
        DataViewSchema.Column predicted = FindOutput(data.Schema, predictedLabelColumnName, BooleanDataViewType.Instance, label);
        string[] names = LabelClasses.KeyNames(label);
        if (LabelClasses.KeyValues(label) is not null && score.HasSlotNames() && !InputColumns.SlotNames(score).SequenceEqual(names))
            throw InputColumns.Refuse($"The keys of '{label.Name}' are not the model's labels. Map it with the transformer of training.");

        LabelMetrics[] labels = Array.ConvertAll(names, name => new LabelMetrics(name));
        var unseen = new UnseenLabels(data, label);
        List<(float[] Scores, int[] Labels)> rows = Read(data, label, score, predicted, labels, unseen);
        if (rows.Count == 0)
            throw new InvalidOperationException("There is no row with both labels and scores. Check the data, and any filter or split.");
        var logistic = new ScalarLoss<LogisticLoss>(default);
        for (int k = 0; k < labels.Length; k++)
        {
            double[] scores = [.. rows.Select(row => (double)row.Scores[k])];
            double[] signs = [.. rows.Select(row => row.Labels.AsSpan().Contains(k) ? 1.0 : -1)];
            labels[k].LogLoss = scores.Zip(signs, (each, sign) => logistic.Value([each], sign > 0 ? 1 : 0)).Average();
            labels[k].AreaUnderRocCurve = HeldOutRows.AreaUnderRocCurve(scores, signs);
        }

        return new MultiLabelMetrics(labels, [.. unseen.Rows.Select(each => new LabelMetrics(each.Key) { Support = each.Value })]);
    }

    private static DataViewSchema.Column FindOutput(DataViewSchema schema, string name, DataViewType item, DataViewSchema.Column label)
    {
        int count = SetReader.LabelCount(label);
        return schema.GetColumnOrNull(name) is { Type: VectorDataViewType type } column && type.ItemType == item && type.Size == count
            ? column : throw InputColumns.Refuse(
                $"The data needs a column '{name}' with a {item} for each of the {count} labels of '{label.Name}'. Pass what a " +
                "multi-label model's Transform returns, with the label mapped as it was in training.");
    }

    /// <summary>Counts each label's rows and predictions on the way.</summary>
    private static List<(float[] Scores, int[] Labels)> Read(
        IDataView data,
        DataViewSchema.Column label,
        DataViewSchema.Column score,
        DataViewSchema.Column predicted,
        LabelMetrics[] counts,
        UnseenLabels unseen)
    {
        using DataViewRowCursor cursor = data.GetRowCursor([label, score, predicted, .. unseen.Columns]);
        Action countUnseen = unseen.Counter(cursor);
        SetReader.Getter getLabels = SetReader.Create(cursor, label);
        SetReader.Getter getPredicted = SetReader.Create(cursor, predicted);
        ValueGetter<VBuffer<float>> getScores = cursor.GetGetter<VBuffer<float>>(score);
        List<int> truth = [];
        List<int> guesses = [];
        VBuffer<float> buffer = default;
        List<(float[] Scores, int[] Labels)> rows = [];
        while (cursor.MoveNext())
        {
            getScores(ref buffer);
            float[] scores = [.. buffer.DenseValues()];
            if (!getLabels(truth) || !getPredicted(guesses) || scores.Any(float.IsNaN))
                continue;
            countUnseen();
            rows.Add((scores, [.. truth]));
            truth.ForEach(k => counts[k].Support++);
            foreach (int k in guesses)
            {
                counts[k].Predicted++;
                counts[k].Found += truth.Contains(k) ? 1 : 0;
            }
        }

        return rows;
    }
}
