using System.Diagnostics.CodeAnalysis;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Interop;

/// <summary>ML.NET's transformers are made only by fitting, so each is fitted on a few rows that lead to the wanted one.</summary>
internal static class SingleColumn
{
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicProperties, typeof(Row<>))]
    public static IDataView View<T>(string name, DataViewType type, params T[] values)
    {
        var schema = SchemaDefinition.Create(typeof(Row<T>), SchemaDefinition.Direction.Read);
        schema[0].ColumnName = name;
        schema[0].ColumnType = type;
        return new MLContext(seed: 0).Data.LoadFromEnumerable(values.Select(value => new Row<T>(value)), schema);
    }

    public static IDataView OfVectors(string name, params float[][] rows) =>
        View(name, new VectorDataViewType(NumberDataViewType.Single, rows[0].Length), rows);

    private sealed record Row<T>(T Value);
}
