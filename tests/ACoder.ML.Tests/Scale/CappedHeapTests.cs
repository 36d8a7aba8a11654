namespace ACoder.ML.Tests.Scale;

/// <summary>Each runs in a process of its own, whose heap is capped at 512 MB.</summary>
public class CappedHeapTests
{
    [RealDataTheory]
    [InlineData("text/banking77.tsv", 0, 7)]
    [InlineData("rt-polarity.tsv", 22, 2)]
    public void FitsThatHaveRoomAreNotRefusedHoweverOftenTheyAreRepeated(string file, int hashBits, int repeats)
    {
        (int exitCode, string output) =
            Checkout.Run("dotnet", Checkout.Program("tests/RepeatedFit"), RealData.PathOf(file), $"{hashBits}", $"{repeats}");
        Assert.True(exitCode == 0, output);
        Assert.Equal(
            Enumerable.Repeat("Converged Memory", repeats), output.Split(Environment.NewLine, StringSplitOptions.RemoveEmptyEntries));
    }
}
