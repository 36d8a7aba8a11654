using System.Numerics;
using System.Runtime.CompilerServices;
using ACoder.ML.Common;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;

namespace ACoder.ML.Benchmarks.Kernels;

/// <summary>Each product with one vector, on one thread, beside a loop that only reads the same bytes.</summary>
[CategoriesColumn]
[GroupBenchmarksBy(BenchmarkLogicalGroupRule.ByCategory)]
public unsafe class KernelBenchmarks
{
    private const int Rows = 65_536, Width = 784, ChunkRows = 64, SparseWidth = 60_000, RowNonzeros = Width / 2;
    private const string Memory = "205 MB from memory";

    private static readonly Arena Arena = new();

    private readonly float* _values = Arena.Array<float>(Rows * Width).Pointer(0);
    private readonly int* _indices = Arena.Array<int>(Rows * RowNonzeros).Pointer(0);
    private readonly int* _starts = Arena.Array<int>(Rows + 1).Pointer(0);
    private readonly NativeVector _vector = Arena.Zeros(SparseWidth), _sums = Arena.Zeros(SparseWidth), _products = Arena.Zeros(Rows);

    internal static void Run(Arguments arguments) => BenchmarkRunner.Run<KernelBenchmarks>(
        DefaultConfig.Instance.AddJob(Job.ShortRun.WithToolchain(InProcessNoEmitToolchain.Instance))
            .WithArtifactsPath(arguments.OutputFolder));

    [GlobalSetup]
    public void Fill()
    {
        var random = new SplitMix(1);
        new Span<float>(_values, Rows * Width).Fill(0.5f);
        for (int p = 0, stride = SparseWidth / RowNonzeros; p < Rows * RowNonzeros; p++)
            _indices[p] = p % RowNonzeros * stride + random.Next(stride);
        for (int i = 0; i <= Rows; i++)
            _starts[i] = i * RowNonzeros;
    }

    [Benchmark(Baseline = true), BenchmarkCategory(Memory)]
    public int ReadBandwidth()
    {
        Vector<int> first = default, second = default, third = default, fourth = default;
        var source = (Vector<int>*)_values;
        for (int i = 0, quarter = Rows * Width / Vector<int>.Count / 4; i < quarter; i++)
        {
            first = first ^ source[i];
            second = second ^ source[i + quarter];
            third = third ^ source[i + 2 * quarter];
            fourth = fourth ^ source[i + 3 * quarter];
        }
        return Vector.Sum(first ^ second ^ third ^ fourth);
    }

    [Benchmark, BenchmarkCategory(Memory)]
    public void DenseProduct() =>
        DenseKernels.Best.Multiply(_values, Rows, Width, _vector.Pointer(_vector.Length), _products.Pointer(_products.Length));

    [Benchmark, BenchmarkCategory(Memory)]
    public void DenseGradientPass()
    {
        for (long i = 0; i < Rows; i += ChunkRows)
        {
            DenseKernels.Best.Multiply(
                _values + i * Width, ChunkRows, Width, _vector.Pointer(_vector.Length), _products.Pointer(_products.Length));
            DenseKernels.Best.AddTransposed(
                _values + i * Width, null, ChunkRows, Width, _products.Pointer(_products.Length), _sums.Pointer(_sums.Length));
        }
    }

    [Benchmark, BenchmarkCategory(Memory)]
    public void SparseProduct() =>
        SparseKernels.Multiply(
            _starts, _indices, new StoredValues(_values), Rows, _vector.Pointer(_vector.Length), _products.Pointer(_products.Length));

    [Benchmark, BenchmarkCategory(Memory)]
    public void SparseTransposedProduct() =>
        SparseKernels.AddTransposed(
            _starts, _indices, new StoredValues(_values), null, Rows, _products.Pointer(_products.Length), _sums.Pointer(_sums.Length));
}
