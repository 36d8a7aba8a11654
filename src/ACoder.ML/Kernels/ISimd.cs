namespace ACoder.ML.Kernels;

/// <summary>
/// One vector width, so that a kernel is written once. <c>Vector&lt;T&gt;</c> alone would stay at 256 bits on
/// processors that have 512.
/// </summary>
internal unsafe interface ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    /// <summary>The vector registers that the processor has.</summary>
    static abstract int Registers { get; }

    static abstract TFloats Broadcast(float value);

    static abstract TDoubles Broadcast(double value);

    /// <summary>Loads as many floats as a vector holds doubles.</summary>
    static abstract TDoubles LoadWidened(float* source);

    /// <summary>Loads as many doubles as a vector holds floats. Those below <see cref="Vectors.SmallestSingle"/> become zero.</summary>
    static abstract TFloats LoadNarrowed(double* source);

    /// <summary>Widens every lane and adds it to the doubles at <paramref name="target"/>.</summary>
    static abstract void AddWidened(TFloats values, double* target);

    /// <summary>The high halves of each lane's bits, as a float.</summary>
    static abstract TFloats HighHalves(TFloats values);

    /// <summary>The low halves, likewise.</summary>
    static abstract TFloats LowHalves(TFloats values);

    /// <summary>With no care over NaN.</summary>
    static abstract TFloats Max(TFloats left, TFloats right);

    /// <inheritdoc cref="Max"/>
    static abstract TFloats Min(TFloats left, TFloats right);

    static abstract TFloats Add(TFloats left, TFloats right);

    static abstract TFloats Divide(TFloats left, TFloats right);

    static abstract TFloats Subtract(TFloats left, TFloats right);

    static abstract TFloats Multiply(TFloats left, TFloats right);

    static abstract TDoubles Multiply(TDoubles left, TDoubles right);

    static abstract TFloats MultiplyAdd(TFloats left, TFloats right, TFloats addend);

    static abstract TDoubles MultiplyAdd(TDoubles left, TDoubles right, TDoubles addend);

    static abstract float Sum(TFloats values);

    static abstract double Sum(TDoubles values);
}
