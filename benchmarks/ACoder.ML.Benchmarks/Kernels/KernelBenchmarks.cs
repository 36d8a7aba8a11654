using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using ACoder.ML.Kernels;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;

namespace ACoder.ML.Benchmarks.Kernels;

/// <summary>
/// Each kernel on one thread, beside a loop that does nothing but meet its limit. Within a category all read the same
/// bytes or do the same useful multiply-adds, so the ratio is the distance from that limit.
/// </summary>
[CategoriesColumn]
[GroupBenchmarksBy(BenchmarkLogicalGroupRule.ByCategory)]
public unsafe class KernelBenchmarks
{
    private const int Rows = 65_536, Width = 784, ChunkRows = 64, SparseWidth = 60_000, RowNonzeros = Width / 2;
    private const string Memory = "205 MB from memory", Gram = "Gram panel, 256 x 784";

    private static readonly Arena Arena = new();
    private static readonly int Padded = Vectors.RoundUp(Width, DenseKernels.Best.PanelMultiple);

    private readonly float* _values = (float*)Arena.Allocate((long)Rows * Width * sizeof(float));
    private readonly int* _indices = (int*)Arena.Allocate((long)Rows * RowNonzeros * sizeof(int));
    private readonly int* _starts = (int*)Arena.Allocate((Rows + 1) * sizeof(int));
    private readonly NativeVector _vector = Arena.Zeros(SparseWidth), _sums = Arena.Zeros(Padded * Padded), _products = Arena.Zeros(Rows);

    internal static void Run(Arguments arguments) => BenchmarkRunner.Run<KernelBenchmarks>(
        DefaultConfig.Instance.AddJob(Job.ShortRun.WithToolchain(InProcessNoEmitToolchain.Instance)).WithArtifactsPath(arguments.OutputFolder));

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
            (first, second, third, fourth) = (first ^ source[i], second ^ source[i + quarter], third ^ source[i + 2 * quarter], fourth ^ source[i + 3 * quarter]);
        return Vector.Sum(first ^ second ^ third ^ fourth);
    }

    [Benchmark, BenchmarkCategory(Memory)]
    public void DenseProduct() => DenseKernels.Best.Multiply(_values, Rows, Width, _vector.Data, _products.Data);

    [Benchmark, BenchmarkCategory(Memory)]
    public void DenseGradientPass()
    {
        for (long i = 0; i < Rows; i += ChunkRows)
        {
            DenseKernels.Best.Multiply(_values + i * Width, ChunkRows, Width, _vector.Data, _products.Data);
            DenseKernels.Best.AddTransposed(_values + i * Width, ChunkRows, Width, _products.Data, _sums.Data);
        }
    }

    [Benchmark, BenchmarkCategory(Memory)]
    public void SparseProduct() => SparseKernels.Multiply(_starts, _indices, new StoredValues(_values), Rows, _vector.Data, _products.Data);

    [Benchmark, BenchmarkCategory(Memory)]
    public void SparseTransposedProduct() => SparseKernels.AddTransposed(_starts, _indices, new StoredValues(_values), Rows, _products.Data, _sums.Data);

    [Benchmark(Baseline = true), BenchmarkCategory(Gram)]
    public void MultiplyAddPeak()
    {
        int count = DenseKernels.PanelDepth * Width * (Width + 1) / 2 / DenseKernels.Best.Lanes;
        if (Simd512.IsSupported)
            MultiplyAdds<Simd512, Vector512<float>, Vector512<double>>(count, _values, _sums.Data);
        else
            MultiplyAdds<SimdPortable, Vector<float>, Vector<double>>(count, _values, _sums.Data);
    }

    [Benchmark, BenchmarkCategory(Gram)]
    public void GramPanel() => DenseKernels.Best.AddPanelGram(_values, DenseKernels.PanelDepth, Width, Padded, _sums.Data);

    [MethodImpl(Compile.Hot)]
    private static void MultiplyAdds<TSimd, TFloats, TDoubles>(int count, float* source, double* sink)
        where TSimd : struct, ISimd<TFloats, TDoubles>
        where TFloats : unmanaged
        where TDoubles : unmanaged
    {
        var start = (TFloats*)source;
        TFloats x = start[0], a = start[1], b = start[2], c = start[3], d = start[4], e = start[5], f = start[6], g = start[7], h = start[8], i = start[9], j = start[10];
        for (; count > 0; count -= 10)
        {
            (a, b, c, d, e) = (TSimd.MultiplyAdd(x, x, a), TSimd.MultiplyAdd(x, x, b), TSimd.MultiplyAdd(x, x, c), TSimd.MultiplyAdd(x, x, d), TSimd.MultiplyAdd(x, x, e));
            (f, g, h, i, j) = (TSimd.MultiplyAdd(x, x, f), TSimd.MultiplyAdd(x, x, g), TSimd.MultiplyAdd(x, x, h), TSimd.MultiplyAdd(x, x, i), TSimd.MultiplyAdd(x, x, j));
        }

        TSimd.AddWidened(TSimd.MultiplyAdd(a, b, TSimd.MultiplyAdd(c, d, TSimd.MultiplyAdd(e, f, TSimd.MultiplyAdd(g, h, TSimd.Multiply(i, j))))), sink);
    }
}
