using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

/// <summary>
/// The smooth part f, as a cycle of A-CODER asks for it. The calls follow the point from x to y, block by block, so
/// that an oracle can update what it knows instead of starting again.
/// </summary>
internal abstract class CycleOracle
{
    /// <summary>Writes ∇f(x) for x = y + share · (v − y). A cycle that was not accepted is forgotten.</summary>
    public abstract void BeginCycle(double share, NativeVector x, NativeVector gradient);

    /// <summary>Writes one block of the gradient at the point that the moves so far have led to.</summary>
    public abstract void BlockGradient(int start, NativeVector point, NativeVector gradientAtX, NativeVector partial);

    public abstract void MoveBlock(int start, NativeVector step);

    /// <summary>f(y) − f(x) − ⟨∇f(x), y − x⟩ at the end of a cycle, where step = y − x.</summary>
    public abstract double Divergence(NativeVector y, NativeVector step, NativeVector gradientAtX);

    /// <summary>Keeps the cycle: y moved by its steps, and v by those steps over <paramref name="share"/>.</summary>
    public abstract void Accept(double share, NativeVector gradientAtX);
}
