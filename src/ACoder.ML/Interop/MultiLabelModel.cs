using System.Collections;
using System.Diagnostics.CodeAnalysis;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;
using VectorKind = Microsoft.ML.SchemaShape.Column.VectorKind;

namespace ACoder.ML.Interop;

/// <summary>
/// A chain of ML.NET's own transformers, which is what it saves as: linear scores, their logistic function, and a comparison of
/// each with its threshold.
/// </summary>
internal sealed class MultiLabelModel : ISingleFeaturePredictionTransformer<LinearMulticlassModelParameters>, IEnumerable<ITransformer>
{
    public const string Score = "Score";
    public const string Probability = "Probability";
    public const string PredictedLabel = "PredictedLabel";

    private readonly MulticlassPredictionTransformer<LinearMulticlassModelParameters> _linear;
    private readonly ITransformer _chain;

    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicProperties, typeof(ScoreRow))]
    public MultiLabelModel(MLNetHost host, LinearScore[] scores, string[] names, DataViewSchema.Column features)
    {
        // The scorer takes its slots' names from the key that it believes it was trained on.
        string label = features.Name + ".Labels";
        DataViewSchema schema = TrainSchema(features, label, names);
        _linear = host.CreateMulticlass<LinearMulticlassModelParameters>(scores, names, schema, features.Name, label);

        // A normaliser that is fitted on the thresholds, and on larger scores, subtracts them.
        var ml = new MLContext(seed: 0);
        var rows = SchemaDefinition.Create(typeof(ScoreRow), SchemaDefinition.Direction.Read);
        rows[Score].ColumnType = new VectorDataViewType(NumberDataViewType.Single, scores.Length);
        ScoreRow[] range =
        [
            new([.. scores.Select(score => score.Threshold)]), new([.. scores.Select(score => 2 * Math.Abs(score.Threshold) + 1)]),
        ];
        ITransformer decisions = ml.Transforms.Expression(Probability, "s => 1 / (1 + exp(-s))", Score)
            .Append(ml.Transforms.NormalizeMinMax(PredictedLabel, Score, fixZero: false))
            .Append(ml.Transforms.Expression(PredictedLabel, "s => s > 0", PredictedLabel))
            .Fit(ml.Data.LoadFromEnumerable(range, rows));
        _chain = new TransformerChain<ITransformer>([_linear, .. (IEnumerable<ITransformer>)decisions]);
    }

    public LinearMulticlassModelParameters Model => _linear.Model;

    public string FeatureColumnName => _linear.FeatureColumnName;

    public DataViewType FeatureColumnType => _linear.FeatureColumnType;

    public bool IsRowToRowMapper => true;

    public static SchemaShape AddColumns(SchemaShape input)
    {
        var names = new SchemaShape([MLNetHost.Shape("SlotNames", VectorKind.Vector, TextDataViewType.Instance)]);
        SchemaShape.Column Named(string name, DataViewType item) => MLNetHost.Shape(name, VectorKind.Vector, item, annotations: names);
        return MLNetHost.WithColumns(
            input, Named(Score, NumberDataViewType.Single), Named(Probability, NumberDataViewType.Single),
            Named(PredictedLabel, BooleanDataViewType.Instance));
    }

    public IDataView Transform(IDataView input) => _chain.Transform(input);

    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => _chain.GetOutputSchema(inputSchema);

    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema) => _chain.GetRowToRowMapper(inputSchema);

    public void Save(ModelSaveContext ctx) => _chain.Save(ctx);

    public IEnumerator<ITransformer> GetEnumerator() => ((IEnumerable<ITransformer>)_chain).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static DataViewSchema TrainSchema(DataViewSchema.Column features, string label, string[] names)
    {
        var values = new VBuffer<ReadOnlyMemory<char>>(names.Length, Array.ConvertAll(names, name => name.AsMemory()));
        var annotations = new DataViewSchema.Annotations.Builder();
        annotations.Add(
            "KeyValues", new VectorDataViewType(TextDataViewType.Instance, names.Length),
            (ref VBuffer<ReadOnlyMemory<char>> copy) => values.CopyTo(ref copy));
        var schema = new DataViewSchema.Builder();
        schema.AddColumn(features.Name, features.Type, features.Annotations);
        schema.AddColumn(label, new KeyDataViewType(typeof(uint), names.Length), annotations.ToAnnotations());
        return schema.ToSchema();
    }

    private sealed class ScoreRow(float[] scores)
    {
        public float[] Score { get; set; } = scores;
    }
}
