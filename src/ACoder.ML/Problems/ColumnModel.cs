using ACoder.ML.Data;
using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>The quadratic model on the working set's own columns: H = Xᵀ diag(h) X is applied and never formed.</summary>
internal sealed unsafe class ColumnModel(WorkingVariables variables, ModelPoint origin, Arena arena) : QuadraticModel(variables, arena)
{
    private readonly ProductSum _sum = new(origin, arena.Vector(variables.Count));
    private readonly NativeVector _product = arena.Vector(variables.Count + 1);

    public override double GradientCost => origin.Rows.Shape.Cost + 12.0 * Variables.Count;

    [MethodImpl(Compile.Hot)]
    public override void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        int count = Variables.Count;
        if (step.Length < count)
            _sum.Step.Span.Clear();
        _sum.Step.Slice(start, step.Length).CopyFrom(step);
        _sum.BiasStep = Variables.ToWeightStep(_sum.Step);
        origin.Rows.Sum(_sum, _product);
        Variables.ToGradient(_product.Slice(0, count), _product[count]);
        Vectors.AddScaled(1, _product, sums);
    }

    private sealed class ProductSum(ModelPoint origin, NativeVector step) : RowSum
    {
        public NativeVector Step => step;

        public double BiasStep { get; set; }

        public override int Length => step.Length + 1;

        [SkipLocalsInit]
        [MethodImpl(Compile.Hot)]
        public override void Add(RowChunk chunk, int chunkIndex, int worker, double* sums)
        {
            double* changes = stackalloc double[RowChunk.BufferLength], curvature = origin.CurvatureOf(chunk);
            chunk.Multiply(step.Data, changes);
            double total = 0, biasStep = BiasStep;
            for (int i = 0; i < chunk.Rows; i++)
                total += changes[i] = (changes[i] + biasStep) * curvature[i];
            chunk.AddTransposed(changes, sums);
            sums[step.Length] += total;
        }
    }
}
