namespace ACoder.ML.Kernels;

/// <summary>Vectors of one width and one precision, so that a kernel is written once for floats and doubles.</summary>
internal unsafe interface IPrecision<TScalar, TVector>
    where TScalar : unmanaged
    where TVector : unmanaged
{
    /// <inheritdoc cref="ISimd{TFloats, TDoubles}.Registers"/>
    static abstract int Registers { get; }

    static abstract TVector Broadcast(TScalar value);

    static abstract TVector Load(float* source);

    static abstract TVector Load(double* source);

    static abstract TVector MultiplyAdd(TVector left, TVector right, TVector addend);

    static abstract void AddTo(TVector values, double* sums);
}

internal readonly unsafe struct SinglePrecision<TSimd, TFloats, TDoubles> : IPrecision<float, TFloats>
    where TSimd : struct, ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    public static int Registers => TSimd.Registers;

    [MethodImpl(Compile.Inline)]
    public static TFloats Broadcast(float value) => TSimd.Broadcast(value);

    [MethodImpl(Compile.Inline)]
    public static TFloats Load(float* source) => *(TFloats*)source;

    [MethodImpl(Compile.Inline)]
    public static TFloats Load(double* source) => TSimd.LoadNarrowed(source);

    [MethodImpl(Compile.Inline)]
    public static TFloats MultiplyAdd(TFloats left, TFloats right, TFloats addend) => TSimd.MultiplyAdd(left, right, addend);

    [MethodImpl(Compile.Inline)]
    public static void AddTo(TFloats values, double* sums) => TSimd.AddWidened(values, sums);
}

internal readonly unsafe struct DoublePrecision<TSimd, TFloats, TDoubles> : IPrecision<double, TDoubles>
    where TSimd : struct, ISimd<TFloats, TDoubles>
    where TFloats : unmanaged
    where TDoubles : unmanaged
{
    public static int Registers => TSimd.Registers;

    [MethodImpl(Compile.Inline)]
    public static TDoubles Broadcast(double value) => TSimd.Broadcast(value);

    [MethodImpl(Compile.Inline)]
    public static TDoubles Load(float* source) => TSimd.LoadWidened(source);

    [MethodImpl(Compile.Inline)]
    public static TDoubles Load(double* source) => *(TDoubles*)source;

    [MethodImpl(Compile.Inline)]
    public static TDoubles MultiplyAdd(TDoubles left, TDoubles right, TDoubles addend) => TSimd.MultiplyAdd(left, right, addend);

    [MethodImpl(Compile.Inline)]
    public static void AddTo(TDoubles values, double* sums) =>
        *(TDoubles*)sums = TSimd.MultiplyAdd(values, TSimd.Broadcast(1.0), *(TDoubles*)sums);
}
