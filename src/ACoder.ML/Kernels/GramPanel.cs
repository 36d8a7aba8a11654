using System.Numerics;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>Collects dense rows of one precision, and adds their outer products to a lower triangle a panel at a time.</summary>
/// <param name="width">The length of a row.</param>
/// <param name="isSingle">The precision.</param>
/// <param name="arena">Memory that outlasts the panel.</param>
internal sealed unsafe class GramPanel(int width, bool isSingle, Arena arena)
{
    private const int Depth = 256;

    private readonly NativeArray<float> _singles = arena.Array<float>(isSingle ? Depth * width : 0);
    private readonly NativeVector _doubles = arena.Vector(isSingle ? 0 : Depth * width);
    private int _rows;

    /// <summary>Takes factor · scale ∘ (row − shift), in single precision.</summary>
    [MethodImpl(Compile.Hot)]
    public void Add(NativeArray<float> row, NativeArray<float> shift, NativeArray<float> scale, float factor, NativeVector gram)
    {
        float* values = row.Pointer(width), shifts = shift.Pointer(width), scales = scale.Pointer(width);
        float* target = _singles.Slice(_rows * width, width).Pointer(width);
        nint j = 0;
        for (; j <= width - Vector<float>.Count; j += Vector<float>.Count)
            *(Vector<float>*)(target + j) = (Vector.Load(values + j) - Vector.Load(shifts + j)) * Vector.Load(scales + j) * factor;
        for (; j < width; j++)
            target[j] = (values[j] - shifts[j]) * scales[j] * factor;
        if (++_rows == Depth)
            Flush(gram);
    }

    /// <summary>Takes row ⊗ factors, in double precision.</summary>
    [MethodImpl(Compile.Hot)]
    public void Add(NativeArray<float> row, NativeVector factors, NativeVector gram)
    {
        NativeVector target = _doubles.Slice(_rows * width, width);
        int a = 0;
        for (; factors.Length == 1 && a <= width - Vector<double>.Count; a += Vector<double>.Count)
            target.Lanes(a) = Vectors.Widen(row, a) * factors[0];
        for (int j = a; a < width; j++)
        {
            double value = Vectors.Widen(row[j]);
            for (int k = 0; k < factors.Length; k++)
                target[a++] = value * factors[k];
        }

        if (++_rows == Depth)
            Flush(gram);
    }

    public void Flush(NativeVector gram)
    {
        Operand rows = isSingle ? new(_singles, _rows, width) : new(_doubles, _rows, width);
        MatrixProduct.In(isSingle).AddGram(rows, gram);
        _rows = 0;
    }
}
