namespace ACoder.ML.Data;

/// <summary>Totals that describe a set of rows.</summary>
internal struct RowShape
{
    public double Rows;
    public double PositiveWeight;
    public double NegativeWeight;

    /// <summary>The sums of <see cref="RowChunk.Cost"/> over the dense chunks and over the sparse ones.</summary>
    public double DenseCost, SparseCost;

    /// <summary>The sums of <see cref="RowChunk.GramCost"/>, likewise.</summary>
    public double DenseGramCost, SparseGramCost;

    public readonly double Cost => DenseCost + SparseCost;

    [MethodImpl(Kernels.Compile.Hot)]
    public unsafe void Add(RowChunk chunk)
    {
        double weight = 0;
        for (int i = 0; i < chunk.Rows; i++)
            weight += chunk.Weights[i];

        bool isDense = chunk is DenseChunk;
        Rows += chunk.Rows;
        (chunk.IsPositive ? ref PositiveWeight : ref NegativeWeight) += weight;
        (isDense ? ref DenseCost : ref SparseCost) += chunk.Cost;
        (isDense ? ref DenseGramCost : ref SparseGramCost) += chunk.GramCost;
    }
}
