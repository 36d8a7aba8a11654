using System.Reflection;
using ACoder.ML;
using ACoder.ML.Input;
using ACoder.ML.Interop;
using Microsoft.ML.Data;

namespace Microsoft.ML;

/// <summary>Gives multiclass and multi-label predictions by name, from a fresh model or a loaded one.</summary>
public static class PredictionExtensions
{
    private const int UsualCount = 3;

    private static readonly ConditionalWeakTable<DataViewSchema, string[]> NamesOfSchema = [];
    private static readonly ConditionalWeakTable<Type, ILookup<string, MemberInfo>> MembersOfType = [];

    /// <summary>The likeliest classes or labels of one prediction, likeliest first.</summary>
    /// <typeparam name="TSource">The engine's type for an example.</typeparam>
    /// <typeparam name="TPrediction">Its type for a prediction, with a float[] Score or, for several labels, Probability.</typeparam>
    /// <param name="engine">The engine that made the prediction.</param>
    /// <param name="prediction">What its Predict returned.</param>
    /// <param name="count">The most to return.</param>
    public static IReadOnlyList<ClassProbability> GetTopClasses<TSource, TPrediction>(
        this PredictionEngineBase<TSource, TPrediction> engine, TPrediction prediction, int count = UsualCount)
        where TSource : class
        where TPrediction : class, new()
    {
        ArgumentNullException.ThrowIfNull(engine);
        ArgumentNullException.ThrowIfNull(prediction);
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        string column = ProbabilitiesIn(engine.OutputSchema).Name;
        MemberInfo? member = MembersOfType.GetValue(typeof(TPrediction), MembersByColumn)[column].FirstOrDefault();
        object? value = (member as PropertyInfo)?.GetValue(prediction) ?? (member as FieldInfo)?.GetValue(prediction);
        float[] probabilities = value as float[] ?? (value as VBuffer<float>?)?.DenseValues().ToArray() ?? throw new ArgumentException(
            $"The prediction has no probabilities. Add 'public float[] {column} {{ get; set; }}' to {typeof(TPrediction).Name}, and " +
            "pass what Predict returns.", nameof(prediction));
        return Top(NamesIn(engine.OutputSchema), probabilities, count);
    }

    /// <summary>The likeliest classes or labels of each row, likeliest first.</summary>
    /// <param name="predictions">What a model's Transform returned.</param>
    /// <param name="count">The most to return for a row.</param>
    public static IEnumerable<IReadOnlyList<ClassProbability>> GetTopClasses(this IDataView predictions, int count = UsualCount)
    {
        ArgumentNullException.ThrowIfNull(predictions);
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        string[] names = NamesIn(predictions.Schema);
        return predictions.GetColumn<float[]>(ProbabilitiesIn(predictions.Schema)).Select(row => Top(names, row, count));
    }

    private static ILookup<string, MemberInfo> MembersByColumn(Type type) =>
        type.GetMembers(BindingFlags.Public | BindingFlags.Instance).ToLookup(ColumnNameOf);

    private static string ColumnNameOf(MemberInfo member) =>
        member.CustomAttributes.FirstOrDefault(attribute => attribute.AttributeType == typeof(ColumnNameAttribute))
            ?.ConstructorArguments[0].Value as string ?? member.Name;

    /// <summary>A multiclass model's scores are its probabilities.</summary>
    private static DataViewSchema.Column ProbabilitiesIn(DataViewSchema schema)
    {
        DataViewSchema.Column? Vector(string name) =>
            schema.GetColumnOrNull(name) is { Type: VectorDataViewType { IsKnownSize: true } type } column
            && type.ItemType == NumberDataViewType.Single ? column : null;
        DataViewSchema.Column? scores = Vector(MultiLabelModel.Score);
        DataViewSchema.Column? probabilities = Vector(MultiLabelModel.Probability);
        return (probabilities?.Index < scores?.Index ? null : probabilities) ?? scores ?? throw new InvalidOperationException(
            "There is no vector column Score or Probability. Pass the output of a multiclass or a multi-label model.");
    }

    private static string[] NamesIn(DataViewSchema schema) => NamesOfSchema.GetValue(schema, key =>
    {
        // Classes that are not text have no slot names.
        DataViewSchema.Column column = ProbabilitiesIn(key);
        return LabelClasses.Annotation(column, "SlotNames") ?? LabelClasses.Annotation(column, "TrainingLabelValues")
            ?? LabelClasses.Numbered(((VectorDataViewType)column.Type).Size);
    });

    private static ClassProbability[] Top(string[] names, float[] probabilities, int count) =>
        [.. names.Zip(probabilities, (name, probability) => new ClassProbability(name, probability))
            .OrderByDescending(each => each.Probability).Take(count)];
}
