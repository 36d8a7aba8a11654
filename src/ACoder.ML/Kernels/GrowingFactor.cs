using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using ACoder.ML.Execution;
using ACoder.ML.Memory;

namespace ACoder.ML.Kernels;

/// <summary>The Cholesky factor of some of a positive definite matrix's variables, which join and leave at a cost of k² each.</summary>
internal sealed unsafe class GrowingFactor(NativeArray<float> matrix, int size, Arena arena) : IParallelJob
{
    // A pivot is kept above this share of its diagonal, whatever rounding has done.
    private const double SmallestPivot = 1e-9;

    // New rows are solved this many side by side, which fills the registers, and so many of those panels at a time.
    private const int PanelWidth = 12;
    private const int Panels = 4;

    private readonly NativeVector _panels = arena.Vector(Panels * PanelWidth * size);
    private readonly NativeVector _lower = arena.Vector(size * (size + 1) / 2 + 1);
    private readonly NativeArray<int> _members = arena.Array<int>(size);
    private readonly NativeVector _cosines = arena.Vector(size);
    private readonly NativeVector _sines = arena.Vector(size);

    private int _joining;

    public int Count { get; private set; }

    private int SolvedInPanels => Count / 4 * 4;

    /// <summary>The variable at a place.</summary>
    public int this[int place] => _members[place];

    /// <summary>Roughly the processor cycles for so many variables to join.</summary>
    public static double CostOf(double size) => size * size * (size / 40 + 2);

    /// <summary>Has some variables join, with the same result whether or not a team helps.</summary>
    [MethodImpl(Compile.Hot)]
    public void Add(ReadOnlySpan<int> variables, Action checkpoint, WorkerTeam? team)
    {
        for (; variables.Length > 0; variables = variables[_joining..])
        {
            checkpoint();
            _joining = Math.Min(variables.Length, Panels * PanelWidth);
            variables[.._joining].CopyTo(_members.Span[Count..]);
            int solved = _joining > 2 ? SolvedInPanels : 0;
            int panels = solved > 0 ? (_joining + PanelWidth - 1) / PanelWidth : 0;
            team?.Run(this, panels);
            for (int panel = 0; team is null && panel < panels; panel++)
                Run(panel, 0);

            foreach (int variable in variables[.._joining])
            {
                NativeVector row = Row(Count);
                for (int place = solved; place < Count; place++)
                    row[place] = matrix[variable * size + _members[place]];
                Forward(row, solved);
                double diagonal = matrix[variable * size + variable];
                row[Count] = Math.Sqrt(Math.Max(diagonal - Vectors.Dot(row.Slice(0, Count), row), SmallestPivot * diagonal));
                Count++;
            }
        }
    }

    /// <summary>Solves one panel of the joining rows against the rows that are there.</summary>
    [MethodImpl(Compile.Hot)]
    public void Run(int item, int worker)
    {
        int first = Count + item * PanelWidth;
        int width = Math.Min(Count + _joining - first, PanelWidth);
        NativeVector panel = _panels.Slice(item * PanelWidth * size, PanelWidth * size);
        for (int place = 0; place < SolvedInPanels; place++)
        {
            for (int k = 0; k < PanelWidth; k++)
                panel[place * PanelWidth + k] = k < width ? matrix[_members[first + k] * size + _members[place]] : 0;
        }

        for (int place = 0; place < SolvedInPanels; place += 4)
            SolveFour(place, (Vector256<double>*)panel.Pointer(panel.Length));
        for (int k = 0; k < width; k++)
        {
            NativeVector row = Row(first + k);
            for (int place = 0; place < SolvedInPanels; place++)
                row[place] = panel[place * PanelWidth + k];
        }
    }

    /// <summary>The later rows move up, and rotations take away the entry that each then has beyond the diagonal.</summary>
    [MethodImpl(Compile.Hot)]
    public void RemoveAt(int place)
    {
        Count--;
        for (int i = place; i < Count; i++)
        {
            NativeVector old = Row(i + 1);
            NativeVector row = Row(i);
            row.CopyFrom(old.Slice(0, place));
            double carried = old[place];
            for (int t = place; t < i; t++)
            {
                row[t] = _cosines[t] * carried + _sines[t] * old[t + 1];
                carried = _cosines[t] * old[t + 1] - _sines[t] * carried;
            }

            row[i] = Math.Sqrt(carried * carried + old[i + 1] * old[i + 1]);
            _cosines[i] = carried / row[i];
            _sines[i] = old[i + 1] / row[i];
            _members[i] = _members[i + 1];
        }
    }

    /// <summary>Multiplies a value for each place by the inverse of the members' matrix.</summary>
    [MethodImpl(Compile.Hot)]
    public void Solve(NativeVector values)
    {
        Forward(values, 0);
        for (int i = Count - 1; i >= 0; i--)
        {
            values[i] /= Row(i)[i];
            Vectors.AddScaled(-values[i], Row(i), values.Slice(0, i));
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Subtract(
        double factor, Vector256<double> x, Vector256<double> y, Vector256<double> z, ref Vector256<double> a, ref Vector256<double> b,
        ref Vector256<double> c)
    {
        Vector256<double> all = Vector256.Create(factor);
        a = Fma.IsSupported ? Fma.MultiplyAddNegated(all, x, a) : a - all * x;
        b = Fma.IsSupported ? Fma.MultiplyAddNegated(all, y, b) : b - all * y;
        c = Fma.IsSupported ? Fma.MultiplyAddNegated(all, z, c) : c - all * z;
    }

    /// <summary>Forward substitution for four places of a panel, each of which is three vectors.</summary>
    [MethodImpl(Compile.Hot)]
    private void SolveFour(int place, Vector256<double>* panel)
    {
        double* first = Row(place).Pointer(place), second = first + place + 1, third = second + place + 2, fourth = third + place + 3;
        Vector256<double>* own = panel + 3 * place;
        Vector256<double> a0 = own[0], a1 = own[1], a2 = own[2], b0 = own[3], b1 = own[4], b2 = own[5];
        Vector256<double> c0 = own[6], c1 = own[7], c2 = own[8], d0 = own[9], d1 = own[10], d2 = own[11];
        for (nint t = 0; t < place; t++, panel += 3)
        {
            Vector256<double> x = panel[0], y = panel[1], z = panel[2];
            Subtract(first[t], x, y, z, ref a0, ref a1, ref a2);
            Subtract(second[t], x, y, z, ref b0, ref b1, ref b2);
            Subtract(third[t], x, y, z, ref c0, ref c1, ref c2);
            Subtract(fourth[t], x, y, z, ref d0, ref d1, ref d2);
        }

        (own[0], own[1], own[2], own[3], own[4], own[5]) = (a0, a1, a2, b0, b1, b2);
        (own[6], own[7], own[8], own[9], own[10], own[11]) = (c0, c1, c2, d0, d1, d2);
        for (int i = 0; i < 4; i++)
        {
            NativeVector row = Row(place + i);
            Vector256<double>* next = own + 3 * i;
            for (int t = 0; t < i; t++)
                Subtract(row[place + t], own[3 * t], own[3 * t + 1], own[3 * t + 2], ref next[0], ref next[1], ref next[2]);
            for (int v = 0; v < 3; v++)
                next[v] *= 1 / row[place + i];
        }
    }

    [MethodImpl(Compile.Hot)]
    private void Forward(NativeVector values, int from)
    {
        for (int i = from; i < Count; i++)
            values[i] = (values[i] - Vectors.Dot(values.Slice(0, i), Row(i))) / Row(i)[i];
    }

    [MethodImpl(Compile.Inline)]
    private NativeVector Row(int i) => _lower.Slice(i * (i + 1) / 2, i + 1);
}
