using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using ACoder.ML.Problems;
using ACoder.ML.Storage;

namespace ACoder.ML.Routes;

/// <summary>The quadratic model on the working set's own columns: H = Xᵀ diag(h) X is applied and never formed.</summary>
internal sealed class ColumnModel(WorkingVariables variables, ModelPoint origin, Arena arena) : QuadraticModel(variables, arena)
{
    // The cycles of vector work for each variable.
    private const double VariableCost = 12;

    private readonly ProductSum _sum = new(origin, arena.Vector(variables.Count));
    private readonly NativeVector _product = arena.Vector(variables.Count);

    public override double ProductCost => origin.Rows.Shape.Cost + VariableCost * Variables.Count;

    public override double CycleCost(int blocks) => blocks * ProductCost;

    [MethodImpl(Compile.Hot)]
    public override void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        if (step.Length < Variables.Count)
            _sum.Step.Span.Clear();
        _sum.Step.Slice(start, step.Length).CopyFrom(step);
        Variables.ToCoefficients(_sum.Step);
        origin.Rows.Sum(_sum, _product);
        Variables.ToGradient(_product);
        Vectors.AddScaled(1, _product, sums);
    }

    private sealed class ProductSum(ModelPoint origin, NativeVector step) : RowSum
    {
        public NativeVector Step => step;

        public override int Length => step.Length;

        public override bool TakesTurns => true;

        [MethodImpl(Compile.Hot)]
        public override void Add(ChunkVisit visit, NativeVector sums)
        {
            NativeVector changes = visit.RowBuffer();
            origin.CurvatureOf(visit);
            visit.Chunk.Multiply(step, changes);
            origin.Loss.ApplyCurvature(visit.Chunk, changes);
            visit.WaitForTurn();
            visit.Chunk.AddTransposed(changes, sums);
        }
    }
}
