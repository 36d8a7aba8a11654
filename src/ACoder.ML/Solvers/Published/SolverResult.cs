namespace ACoder.ML.Optimization;

/// <summary>The state of a published algorithm after some iterations.</summary>
public sealed class SolverResult
{
    internal SolverResult(double[] v, double[] y)
    {
        V = v;
        Y = y;
    }

    /// <summary>v, the last proximal point. It has the penalty's exact zeros.</summary>
    public double[] V { get; }

    /// <summary>y, or ỹ for VR-A-CODER: the average whose objective the theorems bound.</summary>
    public double[] Y { get; }

    /// <summary>The iterations done. A run ends early once A is so large that the bound is below any rounding.</summary>
    public int Iterations { get; internal init; }

    /// <summary>The L of the last iteration.</summary>
    public double LipschitzConstant { get; internal init; }

    /// <summary>
    /// A, the sum of the step sizes. The objective's error is at most ‖x₀ − x*‖² / (2A), or 5/4 of that in the mean for VR-A-CODER.
    /// </summary>
    public double StepSum { get; internal init; }

    /// <summary>
    /// The data read: 1 for a value or a full gradient, its share of the coordinates for a block's gradient, and 1/n for a drawn term.
    /// </summary>
    public double Passes { get; internal init; }
}
