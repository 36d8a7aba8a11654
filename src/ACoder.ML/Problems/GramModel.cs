using ACoder.ML.Kernels;

namespace ACoder.ML.Problems;

/// <summary>
/// The quadratic model as a matrix. Single precision is enough, because it only ever multiplies steps, and the outer
/// loop measures the true gradient after each solve.
/// </summary>
internal sealed unsafe class GramModel : QuadraticModel, IParallelJob
{
    // Keeps the rounded matrix from turning indefinite along collinear columns.
    private const float Damping = 2.5e-7f;
    private const int SmallestSharedProduct = 40_000;

    private readonly WorkerTeam _team;
    private readonly float* _tiles;
    private readonly int* _movedColumns;
    private readonly float* _movedSteps;
    private readonly NativeVector _product;
    private readonly int _size;
    private readonly int _tileCount;
    private readonly int _tileHeight = DenseKernels.Best.TileHeight;
    private int _movedCount;
    private int _parts;
    private NativeVector _sums;

    /// <summary>Takes row and column <c>positions[a]</c> of the square <paramref name="matrix"/> for variable a.</summary>
    [MethodImpl(Compile.Hot)]
    public GramModel(WorkingVariables variables, NativeVector matrix, int stride, int* positions, WorkerTeam team, Arena arena)
        : base(variables, arena)
    {
        int size = _size = variables.Count, height = _tileHeight;
        (_team, _tileCount) = (team, (size + height - 1) / height);
        _tiles = (float*)arena.Allocate((long)_tileCount * height * size * sizeof(float));
        _movedColumns = (int*)arena.Allocate(size * sizeof(int));
        _movedSteps = (float*)arena.Allocate(size * sizeof(float));
        _product = arena.Vector(height);
        NativeVector scale = variables.Scale;
        for (int column = 0; column < size; column++)
        {
            double* source = matrix.Data + (long)positions[column] * stride;
            for (int top = 0; top < size; top += height)
            {
                float* target = _tiles + (long)top * size + column * height - top;
                int row = top;
                for (int end = Math.Min(top + height, size); row < end; row++)
                    target[row] = (float)(source[positions[row]] * scale[row] * scale[column]);
                for (; row < top + height; row++)
                    target[row] = 0;
                if (column >= top && column < top + height)
                    target[column] *= 1 + Damping;
            }
        }
    }

    public override double GradientCost => CostOf(_size);

    public static double CostOf(int size) => size * (size / 16.0 + 12);

    [MethodImpl(Compile.Hot)]
    public override void AddProduct(int start, NativeVector step, NativeVector sums)
    {
        int count = 0;
        for (int i = 0; i < step.Length; i++)
        {
            _movedColumns[count] = start + i;
            count += (_movedSteps[count] = (float)step[i]) != 0 ? 1 : 0;
        }

        (_movedCount, _sums) = (count, sums);
        _parts = count * _size < SmallestSharedProduct ? 1 : Math.Min(_team.Size, _tileCount);
        _team.Run(this, _parts);
    }

    [MethodImpl(Compile.Hot)]
    void IParallelJob.Run(int item, int worker)
    {
        for (int tile = _tileCount * item / _parts, end = _tileCount * (item + 1) / _parts; tile < end; tile++)
        {
            int top = tile * _tileHeight, rows = Math.Min(_tileHeight, _size - top);
            float* entries = _tiles + (long)top * _size;
            if (rows == _tileHeight)
            {
                DenseKernels.Best.AddTileProduct(entries, _movedColumns, _movedSteps, _movedCount, _sums.Data + top);
                continue;
            }

            // The last tile is padded beyond the end of the sums.
            _product.Span.Clear();
            DenseKernels.Best.AddTileProduct(entries, _movedColumns, _movedSteps, _movedCount, _product.Data);
            Vectors.AddScaled(1, _product, _sums.Slice(top, rows));
        }
    }
}
