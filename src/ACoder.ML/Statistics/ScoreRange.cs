using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Statistics;

/// <summary>The least and the largest of each score, over the rows at hand that have any weight.</summary>
internal sealed class ScoreRange
{
    private readonly double[] _least;
    private readonly double[] _largest;

    [MethodImpl(Compile.Hot)]
    public ScoreRange(RowSet rows, NativeVector coefficients)
    {
        using var arena = new Arena();
        NativeVector scores = arena.Vector(rows.Layout.Scores);
        _least = [.. Enumerable.Repeat(double.PositiveInfinity, scores.Length)];
        _largest = [.. Enumerable.Repeat(double.NegativeInfinity, scores.Length)];
        foreach (RowChunk chunk in rows.Chunks)
        {
            for (int i = 0; i < chunk.Rows; i++)
            {
                if (chunk.Weights[i] == 0)
                    continue;
                chunk.MultiplyRow(i, coefficients, scores);
                for (int k = 0; k < scores.Length; k++)
                    (_least[k], _largest[k]) = (Math.Min(_least[k], scores[k]), Math.Max(_largest[k], scores[k]));
            }
        }
    }

    /// <summary>The nearest scores within the range, if one lies further outside it than it is wide; and otherwise null.</summary>
    [MethodImpl(Compile.Hot)]
    public double[]? ClampIfWild(NativeVector scores)
    {
        for (int k = 0; k < scores.Length; k++)
        {
            if (Math.Max(scores[k] - _largest[k], _least[k] - scores[k]) > _largest[k] - _least[k])
                return Clamp(scores.Span.ToArray());
        }

        return null;
    }

    private double[] Clamp(double[] scores) => [.. scores.Select((score, k) => Math.Min(Math.Max(score, _least[k]), _largest[k]))];
}
