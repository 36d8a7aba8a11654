using ACoder.ML.Execution;

namespace ACoder.ML.Storage;

/// <summary>A copy of rows that are at hand, which outlives their fit and goes when the garbage collector finds it unused.</summary>
internal sealed class KeptRows(RowSet rows)
{
    private readonly byte[][] _contents = Array.ConvertAll(rows.Chunks, chunk => chunk.Contents.ToArray());

    /// <summary>The rows in a workspace's memory.</summary>
    public RowSet Open(Workspace workspace)
    {
        RowChunk[] chunks = Array.ConvertAll(rows.Chunks, chunk => chunk.Reallocate(workspace.Arena));
        for (int c = 0; c < chunks.Length; c++)
            _contents[c].CopyTo(chunks[c].Contents);
        return rows.With(chunks, rows.Width, workspace);
    }
}
