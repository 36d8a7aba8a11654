using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Benchmarks.Kernels;

/// <summary>
/// The single-precision matrix product beside OpenBLAS's, each on one thread. Ours takes the rows a chunk at a time, as a fit does.
/// </summary>
internal static class ProductBenchmark
{
    private const int ChunkRows = 256, ChunkValues = 256 << 10;

    public static void Run()
    {
        Console.WriteLine($"{Measure.Machine}; our ms / that over OpenBLAS's.\n");
        Console.WriteLine("| rows | columns | classes | scores | gradient | Gram matrix | OpenBLAS |\n|--:|--:|--:|--:|--:|--:|---|");
        string script = Path.Combine(AppContext.BaseDirectory, "Peers", "openblas_peer.py");
        foreach ((int rows, int width, int classes) in
            new[] { (10_000, 384, 77), (20_000, 384, 567), (60_000, 768, 10), (6000, 2000, 100) })
        {
            using var arena = new Arena();
            NativeArray<float> x = arena.Array<float>(rows * width);
            (NativeVector weights, NativeVector scores) = (arena.Vector(width * classes), arena.Zeros(ChunkRows * classes));
            NativeVector sums = arena.Zeros(width * Math.Max(width, classes));
            x.Span.Fill(0.5f);
            weights.Span.Fill(0.5);
            double Time(int height, Action<Operand> multiply) => Measure.Best(() => Measure.Seconds(() =>
            {
                for (int top = 0; top < rows; top += height)
                    multiply(new Operand(x, rows, width).Block(top, 0, height, width));
            }));

            int chunk = Math.Min(ChunkRows, ChunkValues / width);
            double[] ours =
            [
                Time(chunk, block => MatrixProduct.InSingle.Add(block, new Operand(weights, width, classes), scores)),
                Time(chunk, block => MatrixProduct.InSingle.AddTransposed(block, new Operand(scores, block.Rows, classes), sums)),
                Time(ChunkRows, block => MatrixProduct.InSingle.AddGram(block, sums)),
            ];
            string[] theirs = Measure.LastLine("python3", [script, rows, width, classes]);
            IEnumerable<string> cells =
                ours.Zip(theirs[1..], (own, other) => $"{Measure.Milliseconds(own)} / {own / double.Parse(other):0.00}");
            Console.WriteLine($"| {rows:N0} | {width:N0} | {classes} | {string.Join(" | ", cells)} | {theirs[0]} |");
        }
    }
}
