using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>The smooth part f of what an inner solver minimises: a second-order model of the loss, in working variables.</summary>
internal abstract class QuadraticModel(WorkingVariables variables, Arena arena)
{
    private NativeVector _step;

    public WorkingVariables Variables { get; } = variables;

    /// <summary>Roughly the processor cycles that a product with the whole of H takes.</summary>
    public abstract double ProductCost { get; }

    /// <summary>The same for a product with each of some blocks in turn.</summary>
    public abstract double CycleCost(int blocks);

    /// <summary>sums += H[:, block] · step, for the block that begins at <paramref name="start"/>.</summary>
    public abstract void AddProduct(int start, NativeVector step, NativeVector sums);

    public void Gradient(NativeVector point, NativeVector gradient)
    {
        if (_step.Length == 0)
            _step = arena.Vector(Variables.Count);
        Vectors.Combine(1, point, -1, Variables.Start, _step);
        gradient.CopyFrom(Variables.StartGradient);
        AddProduct(0, _step, gradient);
    }
}
