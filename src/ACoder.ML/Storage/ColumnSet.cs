using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Storage;

/// <summary>Some of the features, in an order. Their weights and the biases are the coefficients of a smaller model.</summary>
internal sealed class ColumnSet
{
    private readonly RowLayout _whole;
    private bool _isPermuted;

    /// <summary>An empty set with room for every feature.</summary>
    public ColumnSet(RowLayout whole, Arena arena)
    {
        _whole = whole;
        Indices = arena.Array<int>(whole.Width);
        Positions = arena.Array<int>(whole.Width);
        Positions.Span.Fill(-1);
    }

    public int Count { get; private set; }

    public NativeArray<int> Indices { get; }

    /// <summary>Each feature's position in the set, or −1.</summary>
    public NativeArray<int> Positions { get; }

    /// <summary>The shape of the smaller model.</summary>
    public RowLayout Layout => _whole with { Width = Count };

    public int Size => Layout.Size;

    /// <summary>Whether the set is every feature in its own place, so that rows can be used as they are.</summary>
    public bool IsIdentity => Count == _whole.Width && !_isPermuted;

    /// <summary>The whole model's term that is at a position here. The bias comes after the last feature.</summary>
    [MethodImpl(Compile.Inline)]
    public int TermAt(int position) => position < Count ? Indices[position] : _whole.Width;

    /// <summary>The term that one of the smaller model's coefficients belongs to.</summary>
    public int TermOf(int coefficient) => TermAt(coefficient / _whole.Scores);

    [MethodImpl(Compile.Inline)]
    public void Add(int feature)
    {
        _isPermuted |= feature != Count;
        Positions[feature] = Count;
        Indices[Count++] = feature;
    }

    [MethodImpl(Compile.Hot)]
    public void Clear()
    {
        for (int i = 0; i < Count; i++)
            Positions[Indices[i]] = -1;
        Count = 0;
        _isPermuted = false;
    }

    [MethodImpl(Compile.Hot)]
    public void CopyFrom(ColumnSet other)
    {
        Clear();
        for (int i = 0; i < other.Count; i++)
            Add(other.Indices[i]);
    }

    [MethodImpl(Compile.Hot)]
    public bool Contains(ColumnSet other)
    {
        for (int i = 0; i < other.Count; i++)
        {
            if (Positions[other.Indices[i]] < 0)
                return false;
        }

        return true;
    }

    public double[] Gather(NativeVector whole)
    {
        double[] part = new double[Size];
        Gather(whole, part);
        return part;
    }

    /// <summary>The same in an arena, or the vector itself if the set has every feature in its place.</summary>
    public NativeVector PartOf(NativeVector whole, Arena arena)
    {
        if (IsIdentity)
            return whole;
        NativeVector part = arena.Vector(Size);
        Gather(whole, part);
        return part;
    }

    /// <summary>The same for a vector that has one entry for every feature.</summary>
    [MethodImpl(Compile.Hot)]
    public NativeVector OfFeatures(NativeVector whole, Arena arena)
    {
        if (IsIdentity)
            return whole;
        NativeVector part = arena.Vector(Count);
        for (int position = 0; position < part.Length; position++)
            part[position] = whole[Indices[position]];
        return part;
    }

    /// <summary>Picks the smaller model's entries from a vector that has one for every coefficient.</summary>
    [MethodImpl(Compile.Hot)]
    public void Gather(NativeVector whole, Span<double> part)
    {
        if (IsIdentity)
            whole.Span[..part.Length].CopyTo(part);
        for (int position = 0, a = 0, scores = _whole.Scores; !IsIdentity && a < part.Length; position++)
        {
            for (int j = TermAt(position) * scores, end = j + scores; j < end; j++)
                part[a++] = whole[j];
        }
    }

    /// <summary>The reverse, which leaves the other entries as they are.</summary>
    [MethodImpl(Compile.Hot)]
    public void Scatter(ReadOnlySpan<double> part, NativeVector whole)
    {
        if (IsIdentity)
            part.CopyTo(whole);
        for (int position = 0, a = 0, scores = _whole.Scores; !IsIdentity && a < part.Length; position++)
        {
            for (int j = TermAt(position) * scores, end = j + scores; j < end; j++)
                whole[j] = part[a++];
        }
    }

    /// <summary>whole += factor · part.</summary>
    public void AddScaled(double factor, ReadOnlySpan<double> part, NativeVector whole)
    {
        double[] sums = Gather(whole);
        Vectors.AddScaled(factor, part, sums);
        Scatter(sums, whole);
    }
}
