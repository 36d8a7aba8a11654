namespace ACoder.ML.Storage;

/// <summary>Totals that describe a set of rows. All are doubles, so that processes can add theirs up.</summary>
internal struct RowShape
{
    public double Rows;
    public double StreamedRows;
    public double MissingCells;

    /// <summary>The values that are stored.</summary>
    public double Entries;
    public LabelTotals Labels;

    /// <summary>The sums of <see cref="RowChunk.Cost"/> over the dense chunks and over the sparse ones.</summary>
    public double DenseCost, SparseCost;

    /// <summary>The sums of <see cref="RowChunk.GramCost"/>, likewise.</summary>
    public double DenseGramCost, SparseGramCost;

    public readonly double Cost => DenseCost + SparseCost;

    public void Add(RowChunk chunk)
    {
        bool isDense = chunk is DenseChunk;
        Rows += chunk.Rows;
        StreamedRows += chunk.IsLoaded ? 0 : chunk.Rows;
        MissingCells += chunk.MissingCells;
        Entries += chunk.Entries;
        Labels.Add(chunk.LabelTotals);
        (isDense ? ref DenseCost : ref SparseCost) += chunk.Cost;
        (isDense ? ref DenseGramCost : ref SparseGramCost) += chunk.GramCost;
    }
}
