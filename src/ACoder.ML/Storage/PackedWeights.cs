using System.Runtime.InteropServices;
using ACoder.ML.Kernels;

namespace ACoder.ML.Storage;

/// <summary>Coefficients that are kept for later: all of them or, if that is smaller, the nonzeros and then their places.</summary>
internal sealed class PackedWeights
{
    private readonly int _length;
    private readonly int _wordCount;
    private float[]? _words;
    private (SpillFile File, long Offset) _spilled;

    /// <param name="coefficients">They must not change afterwards.</param>
    [MethodImpl(Compile.Hot)]
    public PackedWeights(float[] coefficients)
    {
        _length = coefficients.Length;
        int count = _length - coefficients.AsSpan().Count(0f);
        _wordCount = (int)Math.Min(2L * count, _length);
        _words = IsDense ? coefficients : new float[_wordCount];
        Span<int> places = MemoryMarshal.Cast<float, int>(_words.AsSpan(count));
        for (int place = 0, next = 0; !IsDense && next < count; place++)
        {
            if (coefficients[place] != 0)
                (_words[next], places[next++]) = (coefficients[place], place);
        }
    }

    public bool IsDense => _wordCount == _length;

    public long Bytes => sizeof(float) * (long)_wordCount;

    /// <summary>Moves them out of memory.</summary>
    public void Spill(SpillFile file)
    {
        _spilled = (file, file.Write(MemoryMarshal.AsBytes(_words.AsSpan())));
        _words = null;
    }

    /// <summary>All the coefficients, which the caller must not change.</summary>
    public float[] Unpack()
    {
        float[] words = Words();
        if (IsDense)
            return words;
        float[] coefficients = new float[_length];
        ReadOnlySpan<int> places = Places(words);
        for (int i = 0; i < places.Length; i++)
            coefficients[places[i]] = words[i];
        return coefficients;
    }

    [MethodImpl(Compile.Hot)]
    public void AddTo(double factor, Span<double> sums)
    {
        float[] words = Words();
        ReadOnlySpan<int> places = Places(words);
        for (int i = 0; i < places.Length; i++)
            sums[places[i]] += factor * Vectors.Widen(words[i]);
        for (int j = 0; IsDense && j < words.Length; j++)
            sums[j] += factor * Vectors.Widen(words[j]);
    }

    private ReadOnlySpan<int> Places(float[] words) => IsDense ? [] : MemoryMarshal.Cast<float, int>(words.AsSpan(_wordCount / 2));

    private float[] Words()
    {
        if (_words is not null)
            return _words;
        float[] words = new float[_wordCount];
        _spilled.File.Read(MemoryMarshal.AsBytes(words.AsSpan()), _spilled.Offset);
        return words;
    }
}
