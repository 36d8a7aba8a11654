using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;
using MathNet.Numerics.LinearAlgebra;

namespace ACoder.ML.Tests.Kernels;

public class FactorTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AGrowingFactorSolvesItsMembersAsTheyJoinAndLeave(bool hasTeam)
    {
        const int Size = 130;
        using var arena = new Arena();
        var random = new Random(1);
        Matrix<double> rows = Matrix<double>.Build.Random(2 * Size, Size, seed: 1);
        NativeArray<float> matrix = arena.Array<float>(Size * Size);
        rows.TransposeThisAndMultiply(rows).ToSingle().ToRowMajorArray().CopyTo(matrix.Span);
        var factor = new GrowingFactor(matrix, Size, arena);
        int[] Members() => [.. Enumerable.Range(0, factor.Count).Select(place => factor[place])];

        foreach (int joining in new[] { 5, 1, 2, 3, 13, 12, 61, 47 })
        {
            factor.Add([.. Enumerable.Range(0, Size).Except(Members()).Take(joining)], () => { }, hasTeam ? new WorkerTeam(3) : null);
            factor.RemoveAt(random.Next(factor.Count));
            factor.RemoveAt(factor.Count - 1);
            int[] members = Members();
            double[] wanted = Array.ConvertAll(members, _ => random.NextDouble());
            NativeVector values = arena.Copy([.. members.Select(a => members.Zip(wanted, (b, x) => matrix[a * Size + b] * x).Sum())]);

            factor.Solve(values);

            Assert.Equal(wanted, values.Span.ToArray(), (left, right) => Math.Abs(left - right) < 1e-10);
        }
    }

    [Fact]
    public void MixedPrecisionLoopsMatchPlainOnesAtEveryTailLength()
    {
        var random = new Random(1);
        for (int length = 0; length <= 35; length++)
        {
            double[] doubles = [.. Enumerable.Range(0, length).Select(_ => random.NextDouble())];
            float[] floats = [.. Enumerable.Range(0, length).Select(_ => random.NextSingle())];
            double[] sums = new double[length];
            float[] narrow = new float[length];
            float[] kept = [.. floats];

            Singles.AddWidened(doubles, floats, sums);
            Singles.Narrow(doubles, 0.2f, narrow);
            Singles.NarrowAbove(doubles, 0.5f, 0, kept);

            Assert.Equal(doubles.Zip(floats, (a, b) => a * b).Sum(), Singles.Dot(doubles, floats), 1e-13);
            Assert.Equal(doubles.Zip(floats, (a, b) => a + b), sums);
            Assert.Equal(doubles.Select(a => a < 0.2 ? 0 : (float)a), narrow);
            Assert.Equal(doubles.Zip(floats, (a, b) => Math.Max((float)a, b / 2)), kept);
        }
    }
}
