using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Solvers;

/// <summary>Gradients of a quadratic are linear in the point, so a whole cycle costs one product with H.</summary>
internal sealed class QuadraticOracle(IScaledHessian hessian, NativeVector startGradient, Arena arena) : CycleOracle
{
    private readonly NativeVector _minimiserGradient = arena.Vector(startGradient.Length);
    private readonly NativeVector _change = arena.Vector(startGradient.Length);

    /// <summary>∇f(y), from which the solver decides when to restart and when to stop.</summary>
    public NativeVector AverageGradient { get; } = arena.Copy(startGradient);

    /// <summary>Called when v is set to y.</summary>
    public void Restart() => _minimiserGradient.CopyFrom(AverageGradient);

    [MethodImpl(Compile.Hot)]
    public override void BeginCycle(double share, NativeVector x, NativeVector gradient)
    {
        Vectors.Combine(1 - share, AverageGradient, share, _minimiserGradient, gradient);
        _change.Span.Clear();
    }

    [MethodImpl(Compile.Hot)]
    public override void BlockGradient(int start, NativeVector point, NativeVector gradientAtX, NativeVector partial) =>
        Vectors.Combine(1, gradientAtX.Slice(start, partial.Length), 1, _change.Slice(start, partial.Length), partial);

    public override void MoveBlock(int start, NativeVector step) => hessian.AddProduct(start, step, _change);

    [MethodImpl(Compile.Hot)]
    public override double Divergence(NativeVector y, NativeVector step, NativeVector gradientAtX) => Vectors.Dot(step, _change) / 2;

    [MethodImpl(Compile.Hot)]
    public override void Accept(double share, NativeVector gradientAtX)
    {
        Vectors.Combine(1, gradientAtX, 1, _change, AverageGradient);
        Vectors.AddScaled(1 / share, _change, _minimiserGradient);
    }
}
