namespace ACoder.ML.Kernels;

/// <summary>
/// One vector width, so that a kernel is written once. <c>Vector&lt;T&gt;</c> alone would stay at 256 bits on
/// processors that have 512.
/// </summary>
internal unsafe interface ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    static abstract TFloats Broadcast(float value);

    static abstract TDoubles Broadcast(double value);

    /// <summary>Loads as many floats as a vector holds doubles.</summary>
    static abstract TDoubles LoadWidened(float* source);

    /// <summary>Widens every lane and adds it to the doubles at <paramref name="target"/>.</summary>
    static abstract void AddWidened(TFloats values, double* target);

    static abstract TFloats Subtract(TFloats left, TFloats right);

    static abstract TFloats Multiply(TFloats left, TFloats right);

    static abstract TDoubles Multiply(TDoubles left, TDoubles right);

    static abstract TFloats MultiplyAdd(TFloats left, TFloats right, TFloats addend);

    static abstract TDoubles MultiplyAdd(TDoubles left, TDoubles right, TDoubles addend);

    static abstract double Sum(TDoubles values);
}
