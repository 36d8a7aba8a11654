namespace ACoder.ML.LibSvm;

/// <summary>A line of a file, counted from 1.</summary>
internal readonly record struct Place(string Path, long Line)
{
    public FormatException Error(InvariantText problem) => new($"Cannot read {this}: {Invariant(problem)}");

    public override string ToString() => Invariant($"'{Path}', line {Line}");
}
