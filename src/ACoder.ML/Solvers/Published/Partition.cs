using System.Text.Json;
using System.Text.Json.Serialization;

namespace ACoder.ML.Optimization;

/// <summary>A split of the coordinates into blocks. A cycle visits the blocks from the last to the first.</summary>
[JsonConverter(typeof(AsBlocks))]
public sealed class Partition
{
    /// <summary>Any blocks that hold each coordinate from 0 upwards exactly once.</summary>
    /// <param name="blocks">The coordinates of each block.</param>
    public Partition(IEnumerable<IEnumerable<int>> blocks)
    {
        ArgumentNullException.ThrowIfNull(blocks);
        List<int> order = [];
        List<int> boundaries = [0];
        foreach (IEnumerable<int> block in blocks)
        {
            order.AddRange(block);
            boundaries.Add(order.Count > boundaries[^1] ? order.Count
                : throw new ArgumentException($"Block {boundaries.Count - 1} is empty. Leave it out.", nameof(blocks)));
        }

        Order = [.. order];
        Boundaries = [.. boundaries];
        bool[] isSeen = new bool[Order.Length];
        foreach (int coordinate in Order)
        {
            if ((uint)coordinate >= Order.Length || isSeen[coordinate])
            {
                throw new ArgumentException(
                    $"Coordinate {coordinate} is repeated or out of range. The blocks must hold each of 0 to {Order.Length - 1} once.",
                    nameof(blocks));
            }

            isSeen[coordinate] = true;
        }

        IsInOrder = Order.SequenceEqual(Enumerable.Range(0, Order.Length));
    }

    /// <summary>The number of coordinates.</summary>
    public int Dimension => Order.Length;

    /// <summary>m, the number of blocks.</summary>
    public int Count => Boundaries.Length - 1;

    /// <summary>The coordinates, block after block. The solvers keep their vectors in this order.</summary>
    internal int[] Order { get; }

    internal int[] Boundaries { get; }

    internal bool IsInOrder { get; }

    /// <summary>Runs of neighbouring coordinates, as equal in length as they can be.</summary>
    /// <param name="dimension">The number of coordinates.</param>
    /// <param name="count">The number of blocks, from 1 to <paramref name="dimension"/>.</param>
    public static Partition Contiguous(int dimension, int count)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(count, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(count, dimension);
        int Edge(int block) => (int)((long)dimension * block / count);
        return new Partition(Enumerable.Range(0, count).Select(block => Enumerable.Range(Edge(block), Edge(block + 1) - Edge(block))));
    }

    internal void ToBlockOrder(ReadOnlySpan<double> values, Span<double> ordered)
    {
        for (int i = 0; i < Order.Length; i++)
            ordered[i] = values[Order[i]];
    }

    /// <summary>The values in the caller's order, in <paramref name="buffer"/> unless they are so already.</summary>
    [MethodImpl(Compile.Inline)]
    internal ReadOnlySpan<double> FromBlockOrder(ReadOnlySpan<double> ordered, Span<double> buffer)
    {
        if (IsInOrder)
            return ordered;
        for (int i = 0; i < Order.Length; i++)
            buffer[Order[i]] = ordered[i];
        return buffer;
    }

    private sealed class AsBlocks : JsonConverter<Partition>
    {
        public override Partition Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            new(JsonSerializer.Deserialize<int[][]>(ref reader, options)!);

        public override void Write(Utf8JsonWriter writer, Partition value, JsonSerializerOptions options)
        {
            IEnumerable<int[]> blocks = value.Boundaries.Zip(value.Boundaries[1..], (start, end) => value.Order[start..end]);
            JsonSerializer.Serialize(writer, blocks, options);
        }
    }
}
