using System.Numerics;
using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Tests.Kernels;

public sealed unsafe class KernelTests : IDisposable
{
    private readonly Arena _arena = new();
    private readonly Random _random = new(1);

    public void Dispose() => _arena.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void DenseProductsMatchPlainLoopsAtEveryTailLength(bool portable)
    {
        DenseKernels kernels = portable ? DenseKernels.CreatePortable() : DenseKernels.Best;
        for (int width = 1; width <= 35; width++)
        {
            for (int rows = 1; rows <= 9; rows++)
            {
                float* matrix = Floats(rows * width);
                NativeVector vector = Doubles(width), coefficients = Doubles(rows);
                NativeVector products = _arena.Zeros(rows + 1), sums = _arena.Zeros(width + 1), squares = _arena.Zeros(width + 1);
                kernels.Multiply(matrix, rows, width, vector.Pointer(vector.Length), products.Pointer(products.Length));
                kernels.AddTransposed(matrix, null, rows, width, coefficients.Pointer(coefficients.Length), sums.Pointer(sums.Length));
                kernels.AddTransposedSquares(
                    matrix, rows, width, coefficients.Pointer(coefficients.Length), squares.Pointer(squares.Length));
                for (int i = 0; i < rows; i++)
                    Assert.Equal(Total(width, j => matrix[i * width + j] * vector[j]), products[i], 1e-13);
                for (int j = 0; j < width; j++)
                {
                    Assert.Equal(Total(rows, i => matrix[i * width + j] * coefficients[i]), sums[j], 1e-13);
                    Assert.Equal(Total(rows, i => Math.Pow(matrix[i * width + j], 2) * coefficients[i]), squares[j], 1e-13);
                }

                Assert.Equal((0, 0, 0), (products[rows], sums[width], squares[width]));
            }
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ProductsWithSeveralVectorsMatchPlainLoops(bool portable)
    {
        const int Stride = 12;
        DenseKernels kernels = portable ? DenseKernels.CreatePortable() : DenseKernels.Best;
        foreach (int width in new[] { 1, 7, 8, 19, 512, 1037 })
        {
            for (int rows = 1; rows <= 9; rows++)
            {
                float* matrix = Floats(rows * width);
                NativeVector vectors = Doubles(DenseKernels.Several * width), before = Doubles(DenseKernels.Several * Stride);
                NativeVector products = _arena.Copy(before);
                kernels.AddProducts(matrix, rows, width, vectors.Pointer(vectors.Length), products.Pointer(products.Length), Stride);
                for (int at = 0; at < products.Length; at++)
                {
                    (int k, int i) = Math.DivRem(at, Stride);
                    double product = i < rows ? Total(width, j => matrix[i * width + j] * vectors[k * width + j]) : 0;
                    Assert.Equal(before[at] + product, products[at], 1e-12);
                }
            }
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void PanelGramMatchesPlainLoops(bool portable)
    {
        DenseKernels kernels = portable ? DenseKernels.CreatePortable() : DenseKernels.Best;
        foreach ((int width, int depth) in new[] { (1, 1), (5, 256), (24, 7), (49, 100), (101, 3) })
        {
            int padded = Vectors.RoundUp(width, kernels.PanelMultiple);
            float* rows = Floats(depth * padded);
            float* shift = Floats(padded);
            float* scale = Floats(padded);
            float* panel = Floats(padded * DenseKernels.PanelDepth);
            NativeVector gram = _arena.Zeros(padded * padded);
            for (int i = 0; i < depth; i++)
                kernels.PackRow(rows + i * padded, shift, scale, 0.5f, padded, panel + i * kernels.Lanes);
            kernels.AddPanelGram(panel, depth, width, padded, gram.Pointer(gram.Length));

            double Entry(int i, int j) => 0.5 * (rows[i * padded + j] - shift[j]) * scale[j];
            for (int a = 0; a < width; a++)
            {
                for (int b = 0; b <= a; b++)
                    Assert.Equal(Total(depth, i => Entry(i, a) * Entry(i, b)), gram[a * padded + b], 1e-6 * depth);
            }
        }
    }

    [Fact]
    public void ExponentialAndLogarithmAreAccurateToRounding()
    {
        for (double x = 0; x < 399; x = x * 1.01 + 1e-3)
        {
            double exp = Math.Exp(-x), log = exp < 1e-16 ? exp : Math.Log(1 + exp) * exp / (1 + exp - 1 is 0 ? exp : 1 + exp - 1);
            Assert.Equal(exp, Exponentials.ExpOfNegative(new Vector<double>(x))[0], 1e-15 * exp);
            if (exp > 1e-15)
                Assert.Equal(log, Exponentials.LogOnePlus(new Vector<double>(exp))[0], 1e-15 * log);
        }

        Assert.InRange(Exponentials.ExpOfNegative(new Vector<double>(1e300))[0], 1e-200, 1e-170);
    }

    [Fact]
    public void VectorOperationsMatchPlainLoopsAtEveryTailLength()
    {
        for (int length = 0; length < 40; length++)
        {
            NativeVector left = Doubles(length), right = Doubles(length), combined = _arena.Zeros(length + 1);
            Vectors.Combine(2, left, -3, right, combined.Slice(0, length));
            Assert.Equal(Enumerable.Range(0, length).Select(i => 2 * left[i] - 3 * right[i]).Append(0), combined.Span.ToArray());
            Assert.Equal(Total(length, i => left[i] * right[i]), Vectors.Dot(left, right), 1e-14);
            Assert.Equal(Total(length, i => left[i]), Vectors.Sum(left), 1e-14);
        }
    }

    [Fact]
    public void TeamRunsEachItemOnceAndPassesOnAFailure()
    {
        var team = new WorkerTeam(5);
        for (int round = 0; round < 500; round++)
        {
            var job = new Counter(new int[1 + round % 17], failAt: -1);
            team.Run(job, job.Counts.Length);
            Assert.All(job.Counts, count => Assert.Equal(1, count));
        }

        Assert.Throws<InvalidOperationException>(() => team.Run(new Counter(new int[9], failAt: 4), 9));
    }

    private static double Total(int count, Func<int, double> term) => Enumerable.Range(0, count).Sum(term);

    private NativeVector Doubles(int count) => _arena.Copy(Enumerable.Range(0, count).Select(_ => _random.NextDouble() - 0.5).ToArray());

    private float* Floats(int count)
    {
        var values = _arena.Array<float>(count).Pointer(0);
        for (int i = 0; i < count; i++)
            values[i] = _random.NextSingle() - 0.5f;
        return values;
    }

    private sealed class Counter(int[] counts, int failAt) : IParallelJob
    {
        public int[] Counts => counts;

        public void Run(int item, int worker) =>
            _ = item == failAt ? throw new InvalidOperationException() : Interlocked.Increment(ref counts[item]);
    }
}
