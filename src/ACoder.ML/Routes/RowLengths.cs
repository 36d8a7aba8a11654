using ACoder.ML.Memory;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>Each row's squared length in a subproblem's variables. Times its curvature, that is its Lipschitz constant.</summary>
internal sealed class RowLengths : RowSum
{
    private readonly int[] _firstRows;
    private readonly NativeVector _squareFactors;
    private readonly NativeVector _linearFactors;
    private readonly NativeVector _lengths;
    private readonly double _constant;

    // ‖s ∘ (x − μ)‖² = Σ x (x s² − 2 μ s²) + Σ μ² s², which leaves sparse rows sparse.
    [MethodImpl(Compile.Hot)]
    private RowLengths(WorkingVariables variables, RowSet rows, NativeVector lengths, Arena arena)
    {
        _firstRows = rows.FirstRows();
        _lengths = lengths;
        _squareFactors = arena.Vector(rows.Width);
        _linearFactors = arena.Vector(rows.Width);
        double constant = variables.Layout.HasBias ? 1 / variables.Curvature.Mass : 0;
        for (int a = 0; a < rows.Width; a++)
        {
            double scale = variables.Scale[a];
            double mean = variables.Curvature.Means[a];
            _squareFactors[a] = scale * scale;
            _linearFactors[a] = -2 * mean * scale * scale;
            constant += mean * mean * scale * scale;
        }

        _constant = constant;
    }

    public override int Length => 0;

    public static void Write(WorkingVariables variables, RowSet rows, NativeVector lengths, Arena arena) =>
        rows.Sum(new RowLengths(variables, rows, lengths, arena), default(NativeVector));

    [MethodImpl(Compile.Hot)]
    public override void Add(ChunkVisit visit, NativeVector sums)
    {
        NativeVector lengths = _lengths.Slice(_firstRows[visit.Index], visit.Chunk.Rows);
        visit.Chunk.QuadraticForms(_squareFactors, _linearFactors, lengths);
        for (int i = 0; i < lengths.Length; i++)
            lengths[i] = Math.Max(lengths[i] + _constant, 0);
    }
}
