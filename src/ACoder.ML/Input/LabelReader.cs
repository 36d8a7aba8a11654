using System.Globalization;
using System.Numerics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Input;

/// <summary>Reads a label of any accepted type as a number, which is NaN if it is missing. Of two classes, 1 is the positive.</summary>
internal static class LabelReader
{
    private const int ValuesShown = 8;
    private const int RowsSearched = 100_000;

    private const string AnyMapping = "<T, bool> { ... }";

    public static string Advice(string column, LabelKind kind, string mapping = AnyMapping) => kind switch
    {
        LabelKind.Binary => "A label must be Boolean, numbers that are 0/1 or -1/+1, or a key with two values. " +
            $"Map it with mlContext.Transforms.Conversion.MapValue(\"{column}\", new Dictionary{mapping}). " +
            "For more than two classes, use MulticlassClassification.Trainers.ACoder or OneVersusAll.",
        LabelKind.Class => $"A multiclass label must be a UInt32 key. Add mlContext.Transforms.Conversion.MapValueToKey(\"{column}\").",
        LabelKind.Set => "Several labels to a row must be a vector of Booleans or of 0/1 numbers with a known length, or a vector of " +
            $"keys. For a text of tags, add mlContext.Transforms.Text.TokenizeIntoWords(\"{column}\", separators: [',']) and then " +
            $"mlContext.Transforms.Conversion.MapValueToKey(\"{column}\"). For one class a row, use " +
            "MulticlassClassification.Trainers.ACoder.",
        _ => "A regression label must be one number a row. Declare it as float, or add " +
            $"mlContext.Transforms.Conversion.ConvertType(\"{column}\", outputKind: DataKind.Single).",
    };

    public static Func<double> Create(IDataView data, DataViewRow row, InputColumns columns)
    {
        if (columns.LabelKind == LabelKind.Binary)
            return CreateBinary(data, row, columns.Label);
        if (columns.Sets is { } sets)
        {
            SetReader.Getter read = SetReader.Create(row, columns.Label);
            List<int> labels = [];
            return () => read(labels) ? sets.NumberOf(labels) : double.NaN;
        }

        Func<double> number = NumberGetter(row, columns.Label);
        if (columns.LabelKind != LabelKind.Class)
            return number;
        int keys = columns.KeyCount;
        return () => number() is >= 1 and var key && key <= keys ? key - 1 : double.NaN;
    }

    /// <summary>The error for a column that does not hold two classes, with the values that it does hold.</summary>
    public static ArgumentOutOfRangeException Refuse(IDataView data, DataViewSchema.Column column, params double[] known)
    {
        var seen = new SortedSet<string>(known.Select(Show), StringComparer.Ordinal);
        if (column.Type is KeyDataViewType && LabelClasses.KeyValues(column) is { } keys)
        {
            seen.UnionWith(keys.Take(ValuesShown + 1));
        }
        else
        {
            using DataViewRowCursor cursor = data.GetRowCursor([column]);
            Func<string> next = TextGetter(cursor, column);
            for (int row = 0; row < RowsSearched && seen.Count <= ValuesShown && cursor.MoveNext(); row++)
                seen.Add(next());
        }

        string values = string.Join(", ", seen.Take(ValuesShown)) + (seen.Count > ValuesShown ? ", ..." : "");
        string type = column.Type is KeyDataViewType key ? $"a key with {key.Count} values" : column.Type is TextDataViewType ? "text"
            : column.Type.ToString()!;
        string advice = Advice(column.Name, LabelKind.Binary, MappingOf(column.Type, seen));
        return InputColumns.Refuse($"The label column '{column.Name}' is {type} and holds {values}. {advice}");
    }

    /// <summary>The dictionary for two values, as C#. The later one is true.</summary>
    private static string MappingOf(DataViewType type, SortedSet<string> values)
    {
        string Literal(string value) => type is TextDataViewType ? $"\"{value[1..^1]}\""
            : type == NumberDataViewType.Single && value.Contains('.') ? value + "f" : value;
        return values.Count != 2 || type is KeyDataViewType ? AnyMapping
            : $"<{(type is TextDataViewType ? "string" : type.RawType.Name)}, bool> " +
                $"{{ [{Literal(values.Min!)}] = false, [{Literal(values.Max!)}] = true }}";
    }

    private static Func<double> CreateBinary(IDataView data, DataViewRow row, DataViewSchema.Column column)
    {
        if (column.Type is BooleanDataViewType)
        {
            ValueGetter<bool> getter = row.GetGetter<bool>(column);
            bool value = false;
            return [MethodImpl(Compile.Hot)] () =>
            {
                getter(ref value);
                return Unsafe.As<bool, byte>(ref value) != 0 ? 1 : 0;
            };
        }

        return CreateForOthers(data, row, column);
    }

    private static Func<double> CreateForOthers(IDataView data, DataViewRow row, DataViewSchema.Column column)
    {
        if (column.Type is TextDataViewType or KeyDataViewType { Count: > 2 })
            throw Refuse(data, column);
        Func<double> number = NumberGetter(row, column);
        if (column.Type is not KeyDataViewType)
            return number;

        double positive = LabelClasses.Of(column).PositiveKey;
        return () => number() is var key && key is 1 or 2 ? key == positive ? 1 : 0 : double.NaN;
    }

    private static Func<string> TextGetter(DataViewRow row, DataViewSchema.Column column)
    {
        if (column.Type is not TextDataViewType)
        {
            Func<double> number = NumberGetter(row, column);
            return () => Show(number());
        }

        ValueGetter<ReadOnlyMemory<char>> getter = row.GetGetter<ReadOnlyMemory<char>>(column);
        ReadOnlyMemory<char> text = default;
        return () =>
        {
            getter(ref text);
            return $"'{text[..Math.Min(text.Length, 40)]}'";
        };
    }

    private static string Show(double value) =>
        (value == (float)value ? (float)value : (IFormattable)value).ToString(null, CultureInfo.InvariantCulture);

    public static Func<double> NumberGetter(DataViewRow row, DataViewSchema.Column column) => Type.GetTypeCode(column.Type.RawType) switch
    {
        TypeCode.Single => NumberGetter<float>(row, column),
        TypeCode.Double => NumberGetter<double>(row, column),
        TypeCode.SByte => NumberGetter<sbyte>(row, column),
        TypeCode.Byte => NumberGetter<byte>(row, column),
        TypeCode.Int16 => NumberGetter<short>(row, column),
        TypeCode.UInt16 => NumberGetter<ushort>(row, column),
        TypeCode.Int32 => NumberGetter<int>(row, column),
        TypeCode.UInt32 => NumberGetter<uint>(row, column),
        TypeCode.Int64 => NumberGetter<long>(row, column),
        _ => NumberGetter<ulong>(row, column),
    };

    private static Func<double> NumberGetter<T>(DataViewRow row, DataViewSchema.Column column)
        where T : struct, INumberBase<T>
    {
        ValueGetter<T> getter = row.GetGetter<T>(column);
        T value = default;
        return () =>
        {
            getter(ref value);
            return double.CreateTruncating(value);
        };
    }
}
