using System.Numerics;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace ACoder.ML.Input;

/// <summary>Reads a multi-label column: a vector of keys, or one with a flag for each label.</summary>
internal static class SetReader
{
    /// <summary>Fills a list with a row's labels, rising and counted from 0. It returns false if a flag is missing.</summary>
    public delegate bool Getter(List<int> labels);

    public static int LabelCount(DataViewSchema.Column column) => (VectorDataViewType)column.Type is { ItemType: KeyDataViewType key }
        ? (int)Math.Min(key.Count, int.MaxValue) : ((VectorDataViewType)column.Type).Size;

    public static Getter Create(DataViewRow row, DataViewSchema.Column column) =>
        Type.GetTypeCode(((VectorDataViewType)column.Type).ItemType.RawType) switch
        {
            TypeCode.Boolean => Create<bool>(row, column, flag => flag ? 1 : 0),
            TypeCode.Single => OfNumbers<float>(row, column),
            TypeCode.Double => OfNumbers<double>(row, column),
            TypeCode.SByte => OfNumbers<sbyte>(row, column),
            TypeCode.Byte => OfNumbers<byte>(row, column),
            TypeCode.Int16 => OfNumbers<short>(row, column),
            TypeCode.UInt16 => OfNumbers<ushort>(row, column),
            TypeCode.Int32 => OfNumbers<int>(row, column),
            TypeCode.UInt32 => OfNumbers<uint>(row, column),
            TypeCode.Int64 => OfNumbers<long>(row, column),
            _ => OfNumbers<ulong>(row, column),
        };

    private static Getter OfNumbers<T>(DataViewRow row, DataViewSchema.Column column)
        where T : struct, INumberBase<T> => Create<T>(row, column, double.CreateTruncating);

    private static Getter Create<T>(DataViewRow row, DataViewSchema.Column column, Func<T, double> toNumber)
    {
        ValueGetter<VBuffer<T>> getter = row.GetGetter<VBuffer<T>>(column);
        VBuffer<T> buffer = default;
        int count = LabelCount(column);
        bool ReadKeys(List<int> labels)
        {
            getter(ref buffer);
            labels.Clear();

            // The key 0 is an empty tag, or one that the mapping has not seen.
            foreach (T key in buffer.GetValues())
            {
                if (toNumber(key) is >= 1 and var number && number <= count && labels.BinarySearch((int)number - 1) is < 0 and int place)
                    labels.Insert(~place, (int)number - 1);
            }

            return true;
        }

        bool ReadFlags(List<int> labels)
        {
            getter(ref buffer);
            labels.Clear();
            if (buffer.Length != count && buffer.Length != 0)
                throw Refuse(row, column, $"has {buffer.Length} values", $"Give every row {count}, as the column's type says.");
            ReadOnlySpan<T> flags = buffer.GetValues();
            for (int p = 0; p < flags.Length; p++)
            {
                double flag = toNumber(flags[p]);
                if (double.IsNaN(flag))
                    return false;
                if (flag is not (0 or 1))
                    throw Refuse(row, column, Invariant($"holds {flag:G7}"), LabelReader.Advice(column.Name, LabelKind.Set));
                if (flag == 1)
                    labels.Add(buffer.IsDense ? p : buffer.GetIndices()[p]);
            }

            return true;
        }

        return column.Type is VectorDataViewType { ItemType: KeyDataViewType } ? ReadKeys : ReadFlags;
    }

    private static ArgumentOutOfRangeException Refuse(DataViewRow row, DataViewSchema.Column column, string fault, string fix) =>
        InputColumns.Refuse($"The label column '{column.Name}' {fault} in row {row.Position}. {fix}");
}
