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
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void MatrixProductsMatchPlainLoopsAtEveryTailLengthAndAcrossBlocks(bool portable, bool isSingle)
    {
        MatrixProduct kernel = MatrixProduct.Create(isSingle, isWide: Simd512.IsSupported && !portable);
        IEnumerable<(int, int, int)> tails = Enumerable.Range(1, 50).Select(width => (1 + width % 19, 1 + width * 7 % 23, width));
        foreach ((int height, int depth, int width) in tails.Concat([(300, 3, 50), (9, 600, 17), (17, 5, 500)]))
        {
            float* left = Floats(height * depth);
            NativeVector right = Doubles(depth * width), before = Doubles(height * width + 1);
            NativeVector plain = _arena.Copy(before), transposed = _arena.Copy(before);
            kernel.Add(new Operand(left, height, depth), new Operand(right, depth, width), plain);
            kernel.AddTransposed(new Operand(left, depth, height), new Operand(right, depth, width), transposed);
            double tolerance = (isSingle ? 1e-7 : 1e-15) * depth;
            for (int at = 0; at < height * width; at++)
            {
                (int i, int j) = Math.DivRem(at, width);
                Assert.Equal(before[at] + Total(depth, k => left[i * depth + k] * right[k * width + j]), plain[at], tolerance);
                Assert.Equal(before[at] + Total(depth, k => left[k * height + i] * right[k * width + j]), transposed[at], tolerance);
            }

            Assert.Equal((before.Span[^1], before.Span[^1]), (plain.Span[^1], transposed.Span[^1]));
        }
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void AGramMatrixMatchesPlainLoopsInItsLowerTriangle(bool portable, bool isSingle)
    {
        MatrixProduct kernel = MatrixProduct.Create(isSingle, isWide: Simd512.IsSupported && !portable);
        foreach ((int width, int depth) in new[] { (1, 1), (5, 300), (24, 7), (49, 100), (530, 3) })
        {
            float* rows = Floats(depth * width);
            NativeVector gram = _arena.Zeros(width * width);
            kernel.AddGram(new Operand(rows, depth, width), gram);
            for (int a = 0; a < width; a++)
            {
                for (int b = 0; b <= a; b++)
                {
                    double expected = Total(depth, i => (double)rows[i * width + a] * rows[i * width + b]);
                    Assert.Equal(expected, gram[a * width + b], (isSingle ? 1e-7 : 1e-15) * depth);
                }
            }
        }
    }

    [Theory]
    [InlineData(5)]
    [InlineData(32)]
    [InlineData(203)]
    public void DenseStepsInBatchesAreThoseTakenOneByOne(int width)
    {
        const int Steps = 43;
        NativeArray<int> counting = _arena.Array<int>(width);
        Enumerable.Range(0, width).ToArray().CopyTo(counting.Span);
        NativeArray<SparseRow> rows = _arena.Array<SparseRow>(Steps);
        NativeArray<Draw> draws = _arena.Array<Draw>(Steps);
        for (int i = 0; i < Steps; i++)
        {
            rows[i] = new SparseRow(counting.Pointer(width), Floats(width), i % 9 == 0 ? width / 2 : width, isDense: i % 9 != 0);
            draws[i] = new Draw(_random.Next(Steps), 0, -1, 5f / width);
        }

        SparseRow shared = SparseRow.OfCentres(Doubles(width), hasBias: true, _arena);
        LazyCells batched = DenseCells.Create(rows, shared, width + 1, 1, hasLimits: false, _arena);
        LazyCells single = new SparseCells(rows, shared, width + 1, 1, isMostlyRare: false, hasLimits: false, _arena);
        for (int term = 0; term <= width; term++)
        {
            var cell = new LazyCell(0, 0, _random.NextSingle(), new CellScales(1 + _random.NextSingle(), _random.NextSingle()));
            batched.Of(term).Set(0, cell);
            single.Of(term).Set(0, cell);
        }

        foreach (LazyCells cells in new[] { batched, single })
            cells.Step(draws, 0, Steps, new LazyEpoch(Tick: 0.1f, Earlier: 0, Gain: 1, Steps, Averaged: 20));

        Assert.NotEqual(0, single.Of(width).Cell(0).MeanSum, 1e-3);
        for (int term = 0; term <= width; term++)
        {
            Assert.Equal(single.Of(term).Cell(0).Sum, batched.Of(term).Cell(0).Sum, 1e-5);
            Assert.Equal(single.Of(term).Cell(0).MeanSum, batched.Of(term).Cell(0).MeanSum, 1e-5);
        }
    }

    [Fact]
    public void AWalkEndsInTheValueThatADistanceFallsIn()
    {
        double[] values = [.. Enumerable.Range(0, 70).Select(i => (double)(i % 3))];
        for (double distance = 0.5; distance < 72; distance++)
        {
            double left = distance;
            int place = Vectors.Walk(values, 2, ref left);
            Assert.Equal(distance, values[2..place].Sum() + left);
            Assert.InRange(left, 0, place < values.Length ? values[place] : double.MaxValue);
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
